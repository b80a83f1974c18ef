/* Undoes the bisection of a table from the leaves up, wherever the projection on one piece is close
 * to the two halves. The breaks thus stay among those of other tables on the same domain. */
#include "host/field/coarsen.h"

#include "host/field/core.h"
#include "host/field/tabulate.h"

#include <string.h>

enum { TERMS = FK_PIECE_TERMS };

/* Widths that differ by less than this share are those of two halves. */
static const double SAME_WIDTH = 1e-9;

/* A break stays if the field jumps by this share of its norm, a tenth of what counts as a jump. */
static const double KEPT_JUMP = 1e-6;

/* A table that keeps more than this share of its pieces does not repay new decompositions. */
static const double MOST_KEPT = 0.85;

/* A node of the bisection. */
typedef struct {
    double width;
    int first;     /* of the old pieces in it */
    bool is_piece; /* it is one piece of the new table */
    double loss;   /* the square of the field's change on it */
} subtree;

typedef struct {
    double restriction[2 * TERMS][TERMS]; /* from the terms of a piece to those of its halves */
    double projection[TERMS][2 * TERMS];  /* and back */
    fk_factors table;                     /* the new pieces so far */
    double *weights; /* [column]: the square of the norm of its slice of the core */
    double *joined;  /* [TERMS][column] */
    double *halves;  /* [2 * TERMS][column] */
    double loss;
} coarsening;

static void fill_maps(coarsening *state) {
    const fk_rule *rule = &fk_gauss_rules()[TERMS];
    for (int node = 0; node < 2 * TERMS; node++) {
        int side = node / TERMS;
        double position = rule->nodes[node % TERMS];
        double on_half[TERMS];
        double on_whole[TERMS];
        fk_piece_legendre(position, on_half);
        fk_piece_legendre(0.5 * (position + 2 * side - 1), on_whole);

        for (int j = 0; j < TERMS; j++) {
            for (int k = 0; k < TERMS; k++) {
                double product = rule->weights[node % TERMS] * on_half[j] * on_whole[k];
                state->restriction[side * TERMS + j][k] += (j + 0.5) * product;
                state->projection[k][side * TERMS + j] += 0.5 * (k + 0.5) * product;
            }
        }
    }
}

/* Joins the last two pieces, each of this width, unless `loss` would pass `allowed`. */
static bool try_to_join(coarsening *state, double width, double allowed, double *loss) {
    fk_factors *table = &state->table;
    size_t columns = (size_t)table->columns;
    double *terms = table->terms + (size_t)(table->pieces - 2) * TERMS * columns;
    fk_matrix_product(TERMS, 2 * TERMS, table->columns, state->projection[0], terms, state->joined);
    fk_matrix_product(2 * TERMS, TERMS, table->columns, state->restriction[0], state->joined,
                      state->halves);

    double added = 0;
    for (int row = 0; row < 2 * TERMS; row++) {
        double sum = 0;
        for (size_t column = 0; column < columns; column++) {
            double gap = state->halves[row * columns + column] - terms[row * columns + column];
            sum += state->weights[column] * gap * gap;
        }
        added += sum * width / (2 * (row % TERMS) + 1);
    }
    if (!(*loss + added <= allowed)) {
        return false;
    }

    memcpy(terms, state->joined, TERMS * columns * sizeof(double));
    table->pieces--;
    table->breaks[table->pieces] = table->breaks[table->pieces + 1];
    *loss += added;
    state->loss += added;
    return true;
}

/* Each old piece brings `share` of the loss that is allowed. */
static void join_pieces(coarsening *state, const fk_field *field, int axis, double share,
                        subtree *stack) {
    const fk_factors *old = &field->axes[axis];
    fk_factors *table = &state->table;
    size_t size = (size_t)TERMS * old->columns;
    int depth = 0;

    for (int piece = 0; piece < old->pieces; piece++) {
        memcpy(table->terms + table->pieces * size, old->terms + piece * size,
               size * sizeof(double));
        table->breaks[++table->pieces] = old->breaks[piece + 1];
        subtree right = {
            .width = old->breaks[piece + 1] - old->breaks[piece], .first = piece, .is_piece = true};

        while (depth > 0 &&
               fabs(stack[depth - 1].width - right.width) <= SAME_WIDTH * right.width) {
            subtree left = stack[--depth];
            subtree both = {.width = left.width + right.width,
                            .first = left.first,
                            .loss = left.loss + right.loss};
            both.is_piece =
                left.is_piece && right.is_piece &&
                fk_field_jump(field, axis, right.first) <= KEPT_JUMP &&
                try_to_join(state, right.width, share * (piece + 1 - left.first), &both.loss);
            right = both;
        }
        stack[depth++] = right;
    }
}

static bool has_least_piece(const fk_factors *factors, fk_interval domain) {
    for (int piece = 0; piece < factors->pieces; piece++) {
        if (fk_is_least_piece(domain, fk_factors_piece(factors, piece))) {
            return true;
        }
    }
    return false;
}

/* Leaves the new table, whose factors are no longer orthonormal, in the state. */
static fk_status coarsen_axis(fk_pool *pool, coarsening *state, const fk_field *field, int axis,
                              double allowed_loss) {
    const fk_factors *old = &field->axes[axis];
    size_t columns = (size_t)old->columns;
    state->table = *old;
    FK_TRY(fk_factors_move(pool, &state->table));
    state->table.pieces = 0;

    const double *slices = fk_unfold(pool, &field->core, axis);
    subtree *stack = FK_NEW(pool, subtree, old->pieces);
    state->weights = FK_NEW(pool, double, columns);
    state->joined = FK_NEW(pool, double, (TERMS * columns));
    state->halves = FK_NEW(pool, double, (2 * columns * TERMS));
    FK_TRY(fk_pool_status(pool));

    /* After truncation the slices are orthogonal, so the columns' changes add in squares. */
    size_t size = fk_tensor_size(&field->core) / columns;
    for (size_t column = 0; column < columns; column++) {
        for (size_t i = column * size; i < (column + 1) * size; i++) {
            state->weights[column] += slices[i] * slices[i];
        }
    }

    join_pieces(state, field, axis, allowed_loss / old->pieces, stack);
    return FK_OK;
}

fk_status fk_coarsen(fk_pool *pool, const fk_interval *domain, double allowed, fk_field *field,
                     double *change) {
    const fk_field fine = *field;
    *change = 0;
    bool changed = false;
    for (int axis = 0; axis < fine.dimension; axis++) {
        if (fine.axes[axis].pieces == 1 || has_least_piece(&fine.axes[axis], domain[axis])) {
            continue;
        }
        coarsening state = {0};
        fill_maps(&state);
        FK_TRY(coarsen_axis(pool, &state, &fine, axis, allowed * allowed / fine.dimension));
        if (state.table.pieces <= MOST_KEPT * fine.axes[axis].pieces) {
            double *old_in_new = NULL;
            FK_TRY(fk_orthonormalise_by_qr(pool, &state.table, &old_in_new));
            FK_TRY(fk_mode_product(pool, &field->core, axis, old_in_new, state.table.columns));
            field->axes[axis] = state.table;
            *change = hypot(*change, sqrt(state.loss));
            changed = true;
        }
    }

    return changed ? fk_field_truncate(pool, field, 0) : FK_OK;
}
