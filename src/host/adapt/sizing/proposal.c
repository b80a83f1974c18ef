#include "host/adapt/sizing/proposal.h"

#include "host/adapt/sizing/score.h"
#include "host/adapt/sizing/worth.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* Enough to show the shape of the residual in a cell, and to place a knot to a few per cent. */
    BINS_PER_CELL = 24,
    /* A round adds up to one knot for every so many that there are, or removes one. Fewer rounds
     * would skip sizes, and more only cost time. */
    GROWTH_PART = 3,
    PRUNING_PART = 20
};

/* An offer far below the best mostly sees the same misfit from afar. */
static const double LEAST_SHARE_OF_BEST = 0.05;
/* While a knot gains this many times its cost, the search for bumps, which visits every sample,
 * can wait. */
static const double PLAIN_GAIN = 10;

/* One axis as a 1D problem. The other axes' splines are made orthonormal on the samples, so that
 * each of them is a column of its own, and sums of squares add up over the columns. */
typedef struct {
    fk_mesh mesh;
    fk_series residuals;
    fk_series binned;
    fk_regression regression; /* of the binned residuals */
    double *coefficients;     /* [function][column] */
    double cost;              /* of a knot, in the sum of squares */
} axis_model;

fk_status fk_mesh_of(fk_pool *pool, const fk_spline *spline, int axis, fk_mesh *mesh) {
    const fk_knot_vector *vector = fk_vector_at(&spline->shape, 0, axis);
    int outer = vector->degree + 1;
    fk_list inner = {.count = vector->count - 2 * outer,
                     .values = spline->knots + vector->first + outer};
    return fk_mesh_create(pool, vector->degree, inner, mesh);
}

static fk_status samples_along(fk_pool *pool, const fk_grid *grid, int axis, fk_series *series) {
    fk_list x = grid->positions[axis];
    *series = (fk_series){.count = x.count, .x = x.values, .weights = grid->weights};
    if (!grid->weights) {
        double *ones = FK_NEW(pool, double, x.count);
        FK_TRY(fk_pool_status(pool));
        for (int i = 0; i < x.count; i++) {
            ones[i] = 1;
        }
        series->weights = ones;
    }
    return FK_OK;
}

/* With the Gram matrix L D L', the functions D^-1/2 L^-1 B are orthonormal on the samples, and a
 * spline's coefficients in them are D^1/2 L' c. */
static fk_status orthonormalise(fk_pool *pool, const fk_proposer *from, int axis,
                                fk_tensor *residuals, fk_tensor *coefficients) {
    fk_mesh mesh;
    fk_series samples;
    fk_regression regression;
    FK_TRY(fk_mesh_of(pool, from->spline, axis, &mesh));
    FK_TRY(samples_along(pool, &from->problem->grid, axis, &samples));
    FK_TRY(fk_regression_create(pool, &samples, &mesh, &regression));

    const fk_band *factors = &regression.factors;
    size_t size = (size_t)factors->size;
    double *functions = FK_NEW(pool, double, (samples.count * size));
    double *change = FK_NEW(pool, double, (size * size));
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < samples.count; i++) {
        const fk_basis *basis = &regression.bases[i];
        double *row = functions + i * size;
        memcpy(row + basis->first, basis->values[0], (size_t)basis->count * sizeof(double));
        fk_band_forward(factors, row);
        for (int k = 0; k < factors->size; k++) {
            row[k] /= sqrt(*fk_band_at(factors, k, k));
        }
    }
    for (int k = 0; k < factors->size; k++) {
        for (int j = k; j <= fk_min(k + factors->width, factors->size - 1); j++) {
            change[k * size + j] =
                sqrt(*fk_band_at(factors, k, k)) * (j == k ? 1 : *fk_band_at(factors, j, k));
        }
    }

    functions = fk_transposed(pool, functions, samples.count, factors->size);
    FK_TRY(fk_pool_status(pool));
    FK_TRY(fk_mode_product(pool, residuals, axis, functions, factors->size));
    return fk_mode_product(pool, coefficients, axis, change, factors->size);
}

/* The guard leaves a part of the residuals that the mesh could still take. It goes to the
 * coefficients, since the worth of a knot is reckoned from plain least squares. */
static fk_status remove_guard(fk_pool *pool, axis_model *model) {
    const fk_regression *regression = &model->regression;
    size_t columns = (size_t)model->binned.columns;
    double *change = FK_NEW(pool, double, regression->gram.size);
    FK_TRY(fk_pool_status(pool));

    for (size_t column = 0; column < columns; column++) {
        fk_regression_loads(regression, (int)column, change);
        fk_band_divide(&regression->factors, change);
        for (int i = 0; i < model->binned.count; i++) {
            model->binned.values[i * columns + column] -=
                fk_combine_basis(&regression->bases[i], change);
        }
        for (int k = 0; k < regression->gram.size; k++) {
            model->coefficients[k * columns + column] += change[k];
        }
    }
    return FK_OK;
}

static fk_status model_axis(const fk_proposer *from, int axis, axis_model *model) {
    fk_pool *pool = from->pool;
    const fk_shape *shape = &from->spline->shape;
    fk_tensor residuals = *from->residuals;
    fk_tensor coefficients = {.extents = {1, 1, 1}, .values = from->spline->coefficients};
    for (int other = 0; other < shape->dimension; other++) {
        coefficients.extents[other] = fk_vector_size(fk_vector_at(shape, 0, other));
    }
    for (int other = 0; other < shape->dimension; other++) {
        if (other != axis) {
            FK_TRY(orthonormalise(pool, from, other, &residuals, &coefficients));
        }
    }

    FK_TRY(fk_mesh_of(pool, from->spline, axis, &model->mesh));
    FK_TRY(samples_along(pool, &from->problem->grid, axis, &model->residuals));
    model->residuals.columns = shape->dofs / fk_mesh_size(&model->mesh);
    model->residuals.values = axis == 0 ? residuals.values : fk_unfold(pool, &residuals, axis);
    model->coefficients = fk_unfold(pool, &coefficients, axis);
    model->cost = from->variance * fk_knot_cost(&from->problem->grid, model->residuals.columns);
    FK_TRY(fk_pool_status(pool));

    FK_TRY(
        fk_bin_series(pool, &model->residuals, model->mesh.knots, BINS_PER_CELL, &model->binned));
    FK_TRY(fk_regression_create(pool, &model->binned, &model->mesh, &model->regression));
    return remove_guard(pool, model);
}

/* Knots that an axis would take, and what the best of them is worth beside its cost. */
typedef struct {
    int count;
    double *knots; /* with room for the mesh's inner knots after them */
    double merit;
} additions;

typedef struct {
    fk_offer offer;
    int cell;
} ranked_offer;

static int by_worth(const void *left, const void *right) {
    const ranked_offer *a = left;
    const ranked_offer *b = right;
    if (a->offer.worth != b->offer.worth) {
        return a->offer.worth > b->offer.worth ? -1 : 1;
    }
    return a->cell - b->cell;
}

/* Neighbouring cells would both answer the same misfit, so only one of them gets a knot. */
static fk_status offer_knots(fk_pool *pool, const axis_model *model, bool eager, int most,
                             additions *added) {
    int cells = model->mesh.knots.count - 1;
    ranked_offer *offers = FK_NEW(pool, ranked_offer, cells);
    bool *taken = FK_NEW(pool, bool, cells + 2);
    double *sums = FK_NEW(pool, double, model->binned.columns);
    FK_TRY(fk_pool_status(pool));
    for (int cell = 0; cell < cells; cell++) {
        offers[cell] = (ranked_offer){.offer = fk_best_insertion(&model->regression, cell, sums),
                                      .cell = cell};
    }
    qsort(offers, (size_t)cells, sizeof *offers, by_worth);

    double best = offers[0].offer.worth;
    double least = LEAST_SHARE_OF_BEST * best;
    if (!eager) {
        least = fk_lesser(fk_greater(least, model->cost), best);
    }
    added->merit = best / model->cost;
    for (int i = 0; i < cells && added->count < most && offers[i].offer.worth >= least && best > 0;
         i++) {
        bool *own = taken + 1 + offers[i].cell;
        if (!own[-1] && !own[1]) {
            *own = true;
            added->knots[added->count++] = offers[i].offer.position;
        }
    }
    return FK_OK;
}

/* The knots of a whole B-spline on a bump, if each of them is worth more than the best single one.
 */
static fk_status offer_bump(fk_pool *pool, const axis_model *model, int room, additions *added) {
    int count = model->mesh.degree + 2;
    fk_bump bump;
    FK_TRY(fk_find_bump(pool, &model->residuals, &bump));
    double merit = bump.worth / (count * model->cost);
    if (count > room || !(merit > added->merit) || merit < 1) {
        return FK_OK;
    }

    const double *x = model->residuals.x;
    int last = bump.first + bump.count - 1;
    double centre = 0.5 * (x[bump.first] + x[last]);
    double reach = x[fk_min(last + 1, model->residuals.count - 1)] - x[fk_max(bump.first - 1, 0)];
    *added = (additions){.knots = added->knots, .merit = merit};
    for (int k = 0; k < count; k++) {
        double knot = centre + reach * (2.0 * k / (count - 1) - 1);
        if (knot > x[0] && knot < x[model->residuals.count - 1]) {
            added->knots[added->count++] = knot;
        }
    }
    return FK_OK;
}

static fk_status offer_along(const fk_proposer *from, int axis, bool eager, int most_knots,
                             additions *added) {
    axis_model model;
    FK_TRY(model_axis(from, axis, &model));
    int knots = fk_inner_knots(&model.mesh).count;
    int room = fk_min(model.residuals.count - fk_mesh_size(&model.mesh), most_knots - knots);
    *added = (additions){.knots = FK_NEW(from->pool, double, 2 * model.mesh.knots.count + 1)};
    FK_TRY(fk_pool_status(from->pool));
    if (room <= 0) {
        return FK_OK;
    }

    FK_TRY(offer_knots(from->pool, &model, eager, fk_min(room, 1 + knots / GROWTH_PART), added));
    if (added->merit > PLAIN_GAIN) {
        return FK_OK;
    }
    return offer_bump(from->pool, &model, room, added);
}

fk_status fk_propose_more(const fk_proposer *from, bool eager, int most_knots, fk_mesh *meshes) {
    int dimension = from->spline->shape.dimension;
    additions added[FK_AXES];
    double best = 0;
    for (int axis = 0; axis < dimension; axis++) {
        FK_TRY(fk_mesh_of(from->pool, from->spline, axis, &meshes[axis]));
        FK_TRY(offer_along(from, axis, eager, most_knots, &added[axis]));
        best = fk_greater(best, added[axis].merit);
    }

    for (int axis = 0; axis < dimension; axis++) {
        additions *own = &added[axis];
        if (own->merit == best || own->merit > fk_greater(1, LEAST_SHARE_OF_BEST * best)) {
            fk_list old = fk_inner_knots(&meshes[axis]);
            fk_list inner = {.count = own->count + old.count, .values = own->knots};
            memcpy(own->knots + own->count, old.values, (size_t)old.count * sizeof(double));
            fk_sort(own->knots, (size_t)inner.count);
            FK_TRY(fk_mesh_create(from->pool, meshes[axis].degree, inner, &meshes[axis]));
        }
    }
    return FK_OK;
}

/* Beside their cost; infinite for pinned ones. */
static fk_status weigh_knots(const fk_proposer *from, int axis, double **merits) {
    axis_model model;
    FK_TRY(model_axis(from, axis, &model));
    int count = fk_inner_knots(&model.mesh).count;
    *merits = FK_NEW(from->pool, double, count);
    FK_TRY(fk_pool_status(from->pool));

    const fk_shape *shape = &from->spline->shape;
    const bool *fixed = shape->fixed + fk_vector_at(shape, 0, axis)->first + model.mesh.degree + 1;
    for (int j = 0; j < count; j++) {
        double worth =
            fk_worth_of_knot(&model.regression, model.coefficients, model.binned.columns, j);
        (*merits)[j] = fixed[j] ? INFINITY : worth / model.cost;
    }
    return FK_OK;
}

fk_status fk_propose_fewer(const fk_proposer *from, fk_mesh *meshes) {
    int idlest = FK_NONE;
    double least = INFINITY;
    double *merits[FK_AXES];
    for (int axis = 0; axis < from->spline->shape.dimension; axis++) {
        FK_TRY(fk_mesh_of(from->pool, from->spline, axis, &meshes[axis]));
        FK_TRY(weigh_knots(from, axis, &merits[axis]));
        for (int j = 0; j < fk_inner_knots(&meshes[axis]).count; j++) {
            if (merits[axis][j] < least) {
                least = merits[axis][j];
                idlest = axis;
            }
        }
    }
    if (idlest == FK_NONE) {
        return FK_OK;
    }

    fk_mesh old = meshes[idlest];
    int most = 1 + fk_inner_knots(&old).count / PRUNING_PART;
    return fk_drop_idle_knots(from->pool, &old, merits[idlest], most, &meshes[idlest]);
}

/* The knots lie on the inner samples for an odd degree, and between them for an even one. */
fk_status fk_propose_interpolation(const fk_proposer *from, fk_mesh *meshes) {
    for (int axis = 0; axis < from->spline->shape.dimension; axis++) {
        fk_list x = from->problem->grid.positions[axis];
        int p = fk_vector_at(&from->spline->shape, 0, axis)->degree;
        int count = fk_max(x.count - p - 1, 0);
        double *knots = FK_NEW(from->pool, double, count);
        FK_TRY(fk_pool_status(from->pool));

        for (int j = 0; j < count; j++) {
            knots[j] = 0.5 * (x.values[j + (p + 1) / 2] + x.values[j + p / 2 + 1]);
        }
        FK_TRY(fk_mesh_create(from->pool, p, (fk_list){.count = count, .values = knots},
                              &meshes[axis]));
    }
    return FK_OK;
}
