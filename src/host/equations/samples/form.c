#include "host/equations/samples/form.h"

#include "host/equations/samples/curve.h"

/* Singular values below this share of the largest are rounding. */
static const double NEGLIGIBLE = 2e-15;

/* Functions at the samples of one axis, of which the data is a sum of products. */
typedef struct {
    int count;
    double *values; /* [column][sample] */
} columns;

/* The columns are the data's singular vectors. `core` holds the data, and is left with its
 * coefficients in them. */
static fk_status find_columns(fk_pool *scratch, int axis, fk_tensor *core, columns *found) {
    int samples = core->extents[axis];
    double *unfolded = fk_unfold(scratch, core, axis);
    FK_TRY(fk_pool_status(scratch));

    fk_svd svd;
    FK_TRY(fk_decompose(scratch, unfolded, samples, (int)(fk_tensor_size(core) / samples), &svd));
    int rank = 1;
    while (rank < svd.rank && svd.values[rank] > NEGLIGIBLE * svd.values[0]) {
        rank++;
    }

    *found =
        (columns){.count = rank, .values = fk_transposed(scratch, svd.left, samples, svd.rank)};
    FK_TRY(fk_pool_status(scratch));
    return fk_mode_product(scratch, core, axis, found->values, rank);
}

/* A deviation across a gap between samples costs about as much as one at a sample does. */
static double guard_weight(const fk_curve *curve, int piece, int order) {
    double width = curve->breaks.values[piece + 1] - curve->breaks.values[piece];
    return order == 0 ? curve->weights[piece] / width : curve->weights[piece] * curve->gaps[piece];
}

static fk_status add_guard_weights(fk_builder *builder, const fk_curve *curve, int order,
                                   int *table) {
    double *monomials = NULL;
    FK_TRY(fk_add_pieces(builder, curve->breaks, 1, 0, table, &monomials));
    for (int piece = 0; piece + 1 < curve->breaks.count; piece++) {
        monomials[piece * FK_PIECE_TERMS] = guard_weight(curve, piece, order);
    }
    return FK_OK;
}

static fk_status add_guard_pulls(fk_pool *scratch, fk_builder *builder, const fk_curve *curve,
                                 columns data, int samples, int order, int *table) {
    int pieces = curve->breaks.count - 1;
    double(*cubics)[FK_CUBIC_TERMS] = fk_allocate(scratch, (size_t)pieces, sizeof *cubics);
    FK_TRY(fk_pool_status(scratch));
    double *monomials = NULL;
    FK_TRY(fk_add_pieces(builder, curve->breaks, data.count, FK_CUBIC_TERMS - 1 - order, table,
                         &monomials));

    for (int column = 0; column < data.count; column++) {
        fk_curve_through(curve, data.values + (size_t)column * samples, cubics);
        for (int piece = 0; piece < pieces; piece++) {
            double half = 0.5 * (curve->breaks.values[piece + 1] - curve->breaks.values[piece]);
            double *terms = monomials + ((size_t)piece * data.count + column) * FK_PIECE_TERMS;
            for (int power = order; power < FK_CUBIC_TERMS; power++) {
                double chain = order == 0 ? 1 : power / half;
                terms[power - order] =
                    guard_weight(curve, piece, order) * chain * cubics[piece][power];
            }
        }
    }
    return FK_OK;
}

static fk_status add_guard(fk_pool *scratch, fk_builder *builder, const fk_grid *grid, int axis,
                           columns data) {
    fk_guard *guard = &builder->form->guards[axis];
    fk_curve curve;
    FK_TRY(fk_curve_create(scratch, grid, builder->form->dimension, axis, &curve));

    for (int order = 0; order < 2; order++) {
        FK_TRY(add_guard_weights(builder, &curve, order, &guard->weights[order]));
        FK_TRY(add_guard_pulls(scratch, builder, &curve, data, grid->positions[axis].count, order,
                               &guard->pulls[order]));
    }
    return FK_OK;
}

/* The axis's one operator, and its table for the one load. The columns are left weighted. */
static fk_status add_masses(fk_pool *scratch, fk_builder *builder, const fk_grid *grid, int axis,
                            columns data, int *table) {
    fk_list positions = grid->positions[axis];
    double *weights = FK_NEW(scratch, double, positions.count);
    FK_TRY(fk_pool_status(scratch));

    /* Only 1D has weights, and there the data is one column. */
    for (int i = 0; i < positions.count; i++) {
        weights[i] = grid->weights ? grid->weights[i] : 1;
        data.values[i] *= weights[i];
    }

    fk_operator op = {0};
    FK_TRY(fk_add_masses(builder, positions.count, positions.values, 1, weights, &op.table));
    fk_operator_index(builder->form, axis, op);
    return fk_add_masses(builder, positions.count, positions.values, data.count, data.values,
                         table);
}

static fk_status build(fk_pool *scratch, fk_builder *builder, const fk_grid *grid) {
    fk_form *form = builder->form;
    form->guarded = true;
    form->terms[form->term_count++] = (fk_term){.scale = 1, .operators = {0, 0, 0}};

    fk_tensor core = grid->values;
    int tables[FK_AXES] = {0};
    for (int axis = 0; axis < form->dimension; axis++) {
        columns data;
        FK_TRY(find_columns(scratch, axis, &core, &data));
        FK_TRY(add_guard(scratch, builder, grid, axis, data));
        FK_TRY(add_masses(scratch, builder, grid, axis, data, &tables[axis]));
    }
    return fk_add_load(builder, tables, FK_NONE, &core, 1);
}

fk_status fk_form_of_samples(fk_builder *builder, const fk_grid *grid, int dimension) {
    fk_form_start(builder->form, dimension);
    fk_pool scratch = {0};
    fk_status status = build(&scratch, builder, grid);
    fk_pool_free(&scratch);
    return status;
}
