#include "host/space/on_grid.h"

#include <string.h>

/* The B-splines of one axis that meet some ascending points. */
typedef struct {
    int first;
    int count;
    int size;        /* of the whole basis */
    fk_basis *bases; /* [point] */
} window;

/* What is taken of the B-splines of one axis. */
typedef struct {
    int order; /* of the derivative */
    double scale;
} axis_term;

fk_status fk_zeros_on_grid(fk_pool *pool, const fk_point_grid *grid, fk_tensor *values) {
    int extents[FK_AXES] = {grid->nodes[0].count, grid->nodes[1].count, grid->nodes[2].count};
    return fk_tensor_create(pool, extents, values);
}

fk_status fk_all_patches(fk_pool *pool, const fk_spline *spline, fk_patch_set *set) {
    const fk_shape *shape = &spline->shape;
    int *patches = FK_NEW(pool, int, shape->patch_count);
    size_t *first_dofs = FK_NEW(pool, size_t, shape->patch_count + 1);
    FK_TRY(fk_pool_status(pool));

    for (int patch = 0; patch < shape->patch_count; patch++) {
        patches[patch] = patch;
        first_dofs[patch + 1] = first_dofs[patch] + (size_t)fk_patch_dofs(shape, patch);
    }
    *set = (fk_patch_set){.spline = spline,
                          .first_dofs = first_dofs,
                          .count = shape->patch_count,
                          .patches = patches};
    return FK_OK;
}

static fk_status open_window(fk_pool *pool, const fk_knot_vector *vector, const double *knots,
                             fk_list nodes, window *view) {
    *view = (window){.size = fk_vector_size(vector), .bases = FK_NEW(pool, fk_basis, nodes.count)};
    FK_TRY(fk_pool_status(pool));

    for (int i = 0; i < nodes.count; i++) {
        fk_basis *basis = &view->bases[i];
        bool at_upper_end = nodes.values[i] >= 1;
        fk_evaluate_basis(vector, knots, nodes.values[i], at_upper_end, basis);

        if (view->count == 0) {
            view->first = basis->first;
        }
        if (basis->count > 0) {
            view->count = basis->first + basis->count - view->first;
        }
    }
    return FK_OK;
}

/* The block of a patch's coefficients that lies in the windows. */
static fk_status copy_block(fk_pool *pool, const double *coefficients, const window *views,
                            fk_tensor *block) {
    const window *x = &views[0];
    const window *y = &views[1];
    const window *z = &views[2];
    FK_TRY(fk_tensor_create(pool, (int[]){x->count, y->count, z->count}, block));

    double *target = block->values;
    for (int i = x->first; i < x->first + x->count; i++) {
        for (int j = y->first; j < y->first + y->count; j++) {
            const double *fibre = coefficients + ((size_t)i * y->size + j) * z->size;
            memcpy(target, fibre + z->first, (size_t)z->count * sizeof(double));
            target += z->count;
        }
    }
    return FK_OK;
}

/* Along one axis, turns coefficients into values at the window's points, and adds them to `out`. */
static void expand_axis(const fk_tensor *in, int axis, const window *view, axis_term term,
                        fk_tensor *out) {
    size_t before = 1;
    size_t after = 1;
    for (int other = 0; other < axis; other++) {
        before *= (size_t)in->extents[other];
    }
    for (int other = axis + 1; other < FK_AXES; other++) {
        after *= (size_t)in->extents[other];
    }

    for (size_t outer = 0; outer < before; outer++) {
        for (int point = 0; point < out->extents[axis]; point++) {
            const fk_basis *basis = &view->bases[point];
            double *restrict target = out->values + (outer * out->extents[axis] + point) * after;
            for (int k = 0; k < basis->count; k++) {
                int function = basis->first - view->first + k;
                const double *source = in->values + (outer * in->extents[axis] + function) * after;
                double weight = term.scale * basis->values[term.order][k];
                for (size_t i = 0; i < after; i++) {
                    target[i] += weight * source[i];
                }
            }
        }
    }
}

static fk_status add_patch(fk_pool *pool, const fk_patch_set *set, int patch,
                           const fk_point_grid *grid, const axis_term *terms, fk_tensor *values) {
    const fk_spline *spline = set->spline;
    int dimension = spline->shape.dimension;
    FK_ASSUME(dimension >= 1 && dimension <= FK_AXES);

    const window unused = {.count = 1, .size = 1};
    window views[FK_AXES] = {unused, unused, unused};
    for (int axis = 0; axis < dimension; axis++) {
        const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, axis);
        FK_TRY(open_window(pool, vector, spline->knots, grid->nodes[axis], &views[axis]));
    }

    fk_tensor partial;
    FK_TRY(copy_block(pool, spline->coefficients + set->first_dofs[patch], views, &partial));

    for (int axis = dimension - 1; axis > 0; axis--) {
        int extents[FK_AXES] = {partial.extents[0], partial.extents[1], partial.extents[2]};
        extents[axis] = grid->nodes[axis].count;
        fk_tensor expanded;
        FK_TRY(fk_tensor_create(pool, extents, &expanded));
        expand_axis(&partial, axis, &views[axis], terms[axis], &expanded);
        partial = expanded;
    }
    expand_axis(&partial, 0, &views[0], terms[0], values);
    return FK_OK;
}

fk_status fk_add_on_grid(const fk_patch_set *set, const fk_point_grid *grid, const fk_interval *box,
                         int derivative, double scale, fk_tensor *values) {
    axis_term terms[FK_AXES] = {{.scale = scale}, {.scale = 1}, {.scale = 1}};
    if (derivative != FK_NONE) {
        terms[derivative].order = 1;
        terms[derivative].scale /= 0.5 * (box[derivative].high - box[derivative].low);
    }

    for (int i = 0; i < set->count; i++) {
        fk_pool scratch = {0};
        fk_status status = add_patch(&scratch, set, set->patches[i], grid, terms, values);
        fk_pool_free(&scratch);
        FK_TRY(status);
    }
    return FK_OK;
}

double fk_sum_squares(const fk_point_grid *grid, const fk_tensor *values, const double *density) {
    int last = grid->dimension - 1;
    size_t length = (size_t)values->extents[last];
    const double *weights = grid->weights[last];

    double sum = 0;
    for (size_t fibre = 0; fibre < fk_tensor_size(values) / length; fibre++) {
        const double *row = values->values + fibre * length;
        double fibre_sum = 0;
        for (size_t i = 0; i < length; i++) {
            double square = row[i] * row[i];
            if (weights) {
                square *= weights[i];
            }
            if (density) {
                square *= density[fibre * length + i];
            }
            fibre_sum += square;
        }

        int rest = (int)fibre;
        for (int axis = last - 1; axis >= 0; axis--) {
            if (grid->weights[axis]) {
                fibre_sum *= grid->weights[axis][rest % values->extents[axis]];
            }
            rest /= values->extents[axis];
        }
        sum += fibre_sum;
    }
    return sum;
}
