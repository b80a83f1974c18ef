#include "host/measure/low_rank.h"

#include "host/base/namespace.h"

/* The factorisation costs a side times the square of the rank. */
enum { NODES_PER_PRODUCT = 4 };

/* Some B-splines of a vector, or nodes of an axis. */
typedef struct {
    int first;
    int end;
} index_range;

/* Those along y that may meet the grid. */
static index_range splines_on_grid(const fk_spline *spline, int patch, const fk_point_grid *grid) {
    const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, 1);
    const double *knots = spline->knots + vector->first;
    fk_list nodes = grid->nodes[1];
    int below = fk_count_below(knots, vector->count, nodes.values[0], false);
    int reached = fk_count_below(knots, vector->count, nodes.values[nodes.count - 1], true);
    return (index_range){.first = fk_max(below - 1 - vector->degree, 0),
                         .end = fk_min(reached, fk_vector_size(vector))};
}

int fk_rank_of_field(const fk_field *field) {
    return fk_field_is_zero(field) ? 0 : field->axes[1].columns;
}

int fk_rank_of_patches(const fk_patch_set *set, const fk_point_grid *grid) {
    int rank = 0;
    for (int i = 0; i < set->count; i++) {
        index_range splines = splines_on_grid(set->spline, set->patches[i], grid);
        rank += splines.end - splines.first;
    }
    return rank;
}

bool fk_low_rank_pays(const fk_point_grid *grid, int rank) {
    return rank > 0 &&
           rank <= fk_min(grid->nodes[0].count, grid->nodes[1].count) / NODES_PER_PRODUCT;
}

fk_status fk_low_rank_create(fk_pool *pool, const fk_point_grid *grid, int rank, fk_low_rank *sum) {
    *sum = (fk_low_rank){.grid = grid};
    for (int axis = 0; axis < 2; axis++) {
        sum->sides[axis] = FK_NEW(pool, double, ((size_t)rank * grid->nodes[axis].count));
    }
    return fk_pool_status(pool);
}

/* Of the product that comes `offset` after those so far. */
static double *new_side(const fk_low_rank *sum, int axis, int offset) {
    return sum->sides[axis] + (size_t)(sum->rank + offset) * sum->grid->nodes[axis].count;
}

/* The core goes with the factors along x. */
static fk_status add_field_side(fk_pool *pool, const fk_field *field, int axis, fk_interval span,
                                double scale, const fk_low_rank *sum) {
    fk_list nodes = sum->grid->nodes[axis];
    int first = fk_count_below(nodes.values, nodes.count, span.low, false);
    int count = fk_count_below(nodes.values, nodes.count, span.high, span.high == 1) - first;
    const double *values = fk_factors_values(pool, &field->axes[axis], nodes.values + first, count);
    FK_TRY(fk_pool_status(pool));
    if (axis == 0) {
        fk_tensor with_core = field->core;
        FK_TRY(fk_mode_product(pool, &with_core, 0, values, count));
        values = with_core.values;
    }

    int rank = fk_rank_of_field(field);
    for (int product = 0; product < rank; product++) {
        double *side = new_side(sum, axis, product) + first;
        for (int i = 0; i < count; i++) {
            side[i] = scale * values[(size_t)i * rank + product];
        }
    }
    return FK_OK;
}

fk_status fk_low_rank_add_field(fk_pool *pool, const fk_field *field, const fk_interval *box,
                                double scale, fk_low_rank *sum) {
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }
    FK_TRY(add_field_side(pool, field, 0, box[0], scale, sum));
    FK_TRY(add_field_side(pool, field, 1, box[1], 1, sum));
    sum->rank += fk_rank_of_field(field);
    return FK_OK;
}

/* Each B-spline along y makes one product, with all that multiplies it. */
static void add_patch(const fk_patch_set *set, int patch, int derivative, double scale,
                      fk_low_rank *sum) {
    const fk_spline *spline = set->spline;
    const fk_knot_vector *vectors = fk_vector_at(&spline->shape, patch, 0);
    const fk_list *nodes = sum->grid->nodes;
    index_range splines = splines_on_grid(spline, patch, sum->grid);

    fk_basis basis;
    for (int node = 0; node < nodes[1].count; node++) {
        double y = nodes[1].values[node];
        fk_evaluate_basis(&vectors[1], spline->knots, y, y >= 1, &basis);
        for (int k = 0; k < basis.count; k++) {
            new_side(sum, 1, basis.first + k - splines.first)[node] =
                scale * basis.values[derivative == 1][k];
        }
    }

    const double *coefficients = spline->coefficients + set->first_dofs[patch];
    size_t row_length = (size_t)fk_vector_size(&vectors[1]);
    for (int node = 0; node < nodes[0].count; node++) {
        double x = nodes[0].values[node];
        fk_evaluate_basis(&vectors[0], spline->knots, x, x >= 1, &basis);
        const double *rows = coefficients + basis.first * row_length;
        for (int j = splines.first; j < splines.end; j++) {
            double value = 0;
            for (int k = 0; k < basis.count; k++) {
                value += basis.values[derivative == 0][k] * rows[k * row_length + j];
            }
            new_side(sum, 0, j - splines.first)[node] = value;
        }
    }
    sum->rank += splines.end - splines.first;
}

void fk_low_rank_add_patches(const fk_patch_set *set, const fk_interval *box, int derivative,
                             double scale, fk_low_rank *sum) {
    if (derivative != FK_NONE) {
        scale /= 0.5 * (box[derivative].high - box[derivative].low);
    }
    for (int i = 0; i < set->count; i++) {
        add_patch(set, set->patches[i], derivative, scale, sum);
    }
}

/* The triangle[rank][rank] that takes the sides along y to an orthonormal basis of them. */
static fk_status find_triangle(fk_pool *pool, fk_low_rank *sum, double *triangle) {
    int rank = sum->rank;
    int count = sum->grid->nodes[1].count;
    double *reflectors = FK_NEW(pool, double, rank);
    double *work = FK_NEW(pool, double, rank);
    FK_TRY(fk_pool_status(pool));

    double *sides = sum->sides[1];
    for (int node = 0; node < count; node++) {
        double root = sqrt(sum->grid->weights[1][node]);
        for (size_t product = 0; product < (size_t)rank; product++) {
            sides[product * count + node] *= root;
        }
    }

    /* It reports only arguments that are illegal. */
    (void)fk_solvers()->LAPACKE_dgeqrf_work(LAPACK_COL_MAJOR, count, rank, sides, count, reflectors,
                                            work, rank);
    for (size_t row = 0; row < (size_t)rank; row++) {
        for (size_t product = row; product < (size_t)rank; product++) {
            triangle[row * rank + product] = sides[product * count + row];
        }
    }
    return FK_OK;
}

fk_status fk_low_rank_square(fk_pool *pool, fk_low_rank *sum, double *square) {
    int rank = sum->rank;
    double *triangle = FK_NEW(pool, double, ((size_t)rank * rank));
    FK_TRY(fk_pool_status(pool));
    FK_TRY(find_triangle(pool, sum, triangle));

    fk_list nodes = sum->grid->nodes[0];
    fk_tensor values = {.extents = {rank, nodes.count, 1}, .values = sum->sides[0]};
    FK_TRY(fk_mode_product(pool, &values, 0, triangle, rank));

    fk_point_grid modes = {.dimension = 2, .weights = {NULL, sum->grid->weights[0]}};
    *square = fk_sum_squares(&modes, &values, NULL);
    return FK_OK;
}
