#include "host/formula/summands.h"

#include "host/base/numeric.h"

/* Shared sums multiply as a graph unfolds into a tree. A larger tree is not unfolded. */
enum { MOST_BRANCHES = 1 << 17 };

/* A branch comes before its children. */
struct fk_branch {
    fk_formula formula;
    fk_formula factor; /* with which it enters the whole */
    int children[2];   /* [left, right]: FK_NONE for an operand that stays whole */
    int summand;       /* of a leaf; else FK_NONE */
};

static bool is_sum(const fk_node *node) {
    return node->operation == FK_ADD || node->operation == FK_SUBTRACT;
}

/* Which of a node's operands are taken apart: bit 0 for the left one, and bit 1 for the right. */
static unsigned opened_operands(const fk_node *node, const int *sizes) {
    if (!fk_is_multivariate(node)) {
        return 0;
    }
    if (is_sum(node)) {
        return 3;
    }

    bool is_product = node->operation == FK_MULTIPLY || node->operation == FK_CHAIN;
    if (is_product && sizes[node->right] > sizes[node->left]) {
        return 2;
    }
    return (is_product || node->operation == FK_DIVIDE) && sizes[node->left] > 1 ? 1 : 0;
}

/* Fills sizes[node] with the branches of its tree, up to the limit. */
static void count_branches(const fk_graph *graph, fk_formula root, int *sizes) {
    for (fk_formula formula = 0; formula <= root; formula++) {
        const fk_node *node = &graph->nodes[formula];
        unsigned opened = opened_operands(node, sizes);
        int left = opened & 1 ? sizes[node->left] : 0;
        int right = opened & 2 ? sizes[node->right] : 0;
        sizes[formula] = fk_min(1 + left + right, MOST_BRANCHES);
    }
}

static fk_formula factor_of_operand(fk_graph *graph, fk_node node, int side, fk_formula factor) {
    if (is_sum(&node)) {
        bool negated = side == 1 && node.operation == FK_SUBTRACT;
        return negated ? fk_combine(graph, FK_SUBTRACT, FK_ZERO, factor) : factor;
    }
    return fk_combine(graph, node.operation, factor, side == 0 ? node.right : node.left);
}

static void unfold(fk_graph *graph, const int *sizes, int index, fk_summands *sum) {
    struct fk_branch *branch = &sum->branches[index];
    fk_node node = graph->nodes[branch->formula];
    unsigned opened = sizes[branch->formula] < MOST_BRANCHES ? opened_operands(&node, sizes) : 0;
    branch->summand = FK_NONE;
    if (opened == 0) {
        branch->summand = sum->count;
        sum->formulas[sum->count++] = fk_combine(graph, FK_CHAIN, branch->factor, branch->formula);
    }

    for (int side = 0; side < 2; side++) {
        branch->children[side] = FK_NONE;
        if (opened & 1U << side) {
            branch->children[side] = sum->branch_count;
            sum->branches[sum->branch_count++] =
                (struct fk_branch){.formula = side == 0 ? node.left : node.right,
                                   .factor = factor_of_operand(graph, node, side, branch->factor)};
        }
    }
}

fk_status fk_find_summands(fk_pool *pool, fk_graph *graph, fk_formula formula,
                           fk_summands *summands) {
    int *sizes = FK_NEW(pool, int, formula + 1);
    FK_TRY(fk_pool_status(pool));
    count_branches(graph, formula, sizes);

    *summands = (fk_summands){.formulas = FK_NEW(pool, fk_formula, sizes[formula]),
                              .branch_count = 1,
                              .branches = FK_NEW(pool, struct fk_branch, sizes[formula])};
    FK_TRY(fk_pool_status(pool));
    summands->branches[0] = (struct fk_branch){.formula = formula, .factor = FK_ONE};
    for (int index = 0; index < summands->branch_count; index++) {
        unfold(graph, sizes, index, summands);
    }
    return fk_graph_status(graph);
}

fk_status fk_sum_without(fk_pool *scratch, fk_graph *graph, const fk_summands *summands,
                         const bool *omitted, fk_formula *rest) {
    fk_formula *images = FK_NEW(scratch, fk_formula, summands->branch_count);
    FK_TRY(fk_pool_status(scratch));

    for (int index = summands->branch_count - 1; index >= 0; index--) {
        const struct fk_branch *branch = &summands->branches[index];
        if (branch->summand != FK_NONE) {
            images[index] = omitted[branch->summand] ? FK_ZERO : branch->formula;
            continue;
        }

        fk_node node = graph->nodes[branch->formula];
        const int *children = branch->children;
        images[index] = fk_combine(graph, node.operation,
                                   children[0] == FK_NONE ? node.left : images[children[0]],
                                   children[1] == FK_NONE ? node.right : images[children[1]]);
    }
    *rest = images[0];
    return fk_graph_status(graph);
}
