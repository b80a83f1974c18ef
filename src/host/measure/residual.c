#include "host/measure/residual.h"

#include "host/base/parallel.h"
#include "host/measure/residual/balance.h"
#include "host/measure/residual/modes.h"
#include "host/measure/residual/products.h"

#include <float.h>

/* Coefficients that vary by this much loosen the norm by a fifth at most. */
static const double SHARP_CONTRAST = 1.44;
/* Each product of the residual may be off by this share of its size, before they cancel. */
static const double ROUNDING = 4 * DBL_EPSILON;
/* The residual in the modes is formed in slices of about this many entries. */
enum { SLICE_ENTRIES = 1 << 18 };

/* The squares that the boxes add up. */
typedef struct {
    double carried;    /* the cost of the fluxes and densities */
    double unbalanced; /* the L2 norm of the even densities that no box could carry away */
    double rounding;
} costs;

static void add_costs(const costs *parts, int count, costs *sum) {
    for (int i = 0; i < count; i++) {
        sum->carried += parts[i].carried;
        sum->unbalanced += parts[i].unbalanced;
        sum->rounding += parts[i].rounding;
    }
}

/* The cost of one box. Unused axes have one mode, of no stiffness. */
typedef struct {
    const fk_box_residual *residual;
    const fk_material *material;
    fk_modes modes[FK_AXES];
    bool drains; /* whether its lowest mode is better carried away here than by the whole domain */
} box_cost;

bool fk_residual_is_sharp(const fk_problem *problem, const fk_shape *shape) {
    return problem->materials.contrast <= SHARP_CONTRAST && !problem->materials.exchanges &&
           fk_fits_one_box(problem, shape);
}

/* Some rows of the coordinates of a product's columns, as [row][column]. */
static double *coordinates_of(fk_pool *pool, const fk_matrix *coordinates, int first_row, int rows,
                              int first_column, int columns) {
    double *part = FK_NEW(pool, double, ((size_t)rows * columns));
    if (!part) {
        return NULL;
    }
    for (int column = 0; column < columns; column++) {
        const double *all = fk_column_of(coordinates, first_column + column) + first_row;
        for (size_t row = 0; row < (size_t)rows; row++) {
            part[row * columns + column] = all[row];
        }
    }
    return part;
}

static fk_status add_to_slice(fk_pool *pool, const box_cost *box,
                              const fk_residual_product *product, int first_row, fk_tensor *slice) {
    fk_tensor expanded = product->core;
    for (int axis = 0; axis < box->residual->dimension; axis++) {
        int rows = slice->extents[axis];
        const double *matrix =
            coordinates_of(pool, &box->modes[axis].coordinates, axis == 0 ? first_row : 0, rows,
                           product->first[axis], product->core.extents[axis]);
        FK_TRY(fk_mode_product(pool, &expanded, axis, matrix, rows));
    }

    for (size_t i = 0; i < fk_tensor_size(slice); i++) {
        slice->values[i] += expanded.values[i];
    }
    return FK_OK;
}

/* A rough coordinate can be carried only along its own axis. No product has two. */
static double conductance_of(const box_cost *box, const int *index) {
    const fk_material *material = box->material;
    double sum = material->mass;
    FK_ASSUME(box->residual->dimension <= FK_AXES);
    for (int axis = 0; axis < box->residual->dimension; axis++) {
        if (index[axis] >= box->modes[axis].count) {
            return material->stiffness[axis];
        }
        FK_ASSUME(box->modes[axis].stiffness);
        sum += material->stiffness[axis] * box->modes[axis].stiffness[index[axis]];
    }
    return sum;
}

static void charge_slice(const box_cost *box, const fk_tensor *slice, int first_row, costs *sum) {
    const double *entry = slice->values;
    for (int i = first_row; i < first_row + slice->extents[0]; i++) {
        for (int j = 0; j < slice->extents[1]; j++) {
            for (int k = 0; k < slice->extents[2]; k++, entry++) {
                if (i + j + k == 0 && !box->drains) {
                    sum->unbalanced += *entry * *entry;
                } else {
                    sum->carried += *entry * *entry / conductance_of(box, (int[]){i, j, k});
                }
            }
        }
    }
}

static fk_status charge_rows(fk_pool *pool, const box_cost *box, int first_row, int rows,
                             costs *sum) {
    int extents[FK_AXES] = {rows, box->modes[1].coordinates.rows, box->modes[2].coordinates.rows};
    fk_tensor slice;
    FK_TRY(fk_tensor_create(pool, extents, &slice));

    for (int i = 0; i < box->residual->count; i++) {
        fk_pool scratch = {0};
        fk_status status =
            add_to_slice(&scratch, box, &box->residual->products[i], first_row, &slice);
        fk_pool_free(&scratch);
        FK_TRY(status);
    }
    charge_slice(box, &slice, first_row, sum);
    return FK_OK;
}

typedef struct {
    const box_cost *box;
    int rows;     /* of each slice but the last */
    costs *parts; /* [slice] */
} slicing;

static fk_status charge_one_slice(void *context, int slice) {
    const slicing *slices = context;
    int first = slice * slices->rows;
    int rows = fk_min(slices->rows, slices->box->modes[0].coordinates.rows - first);

    costs part = {0};
    fk_pool scratch = {0};
    fk_status status = charge_rows(&scratch, slices->box, first, rows, &part);
    fk_pool_free(&scratch);
    slices->parts[slice] = part;
    return status;
}

static fk_status charge_modes(fk_pool *pool, const box_cost *box, costs *sum) {
    int each = box->modes[1].coordinates.rows * box->modes[2].coordinates.rows;
    slicing slices = {.box = box, .rows = fk_max(SLICE_ENTRIES / each, 1)};
    int count = (box->modes[0].coordinates.rows + slices.rows - 1) / slices.rows;
    slices.parts = FK_NEW(pool, costs, count);
    FK_TRY(fk_pool_status(pool));

    FK_TRY(fk_parallel_for(count, charge_one_slice, &slices));
    add_costs(slices.parts, count, sum);
    return FK_OK;
}

/* Rounding is charged as if it all fell on the softest mode that the box carries. */
static double least_conductance(const box_cost *box) {
    if (box->drains) {
        return conductance_of(box, (int[]){0, 0, 0});
    }
    double least = INFINITY;
    for (int axis = 0; axis < box->residual->dimension; axis++) {
        int index[FK_AXES] = {0};
        index[axis] = 1;
        least = fk_lesser(least, conductance_of(box, index));
    }
    return least;
}

static fk_status charge_box(fk_pool *pool, const fk_problem *problem, const fk_residual_box *box,
                            costs *sum) {
    fk_box_residual residual;
    FK_TRY(fk_gather_residual(pool, problem, box, &residual));

    box_cost cost = {.residual = &residual, .material = box->material};
    cost.drains = box->material->mass * pow(problem->materials.value_constant, 2) > 0.5;
    for (int axis = 0; axis < FK_AXES; axis++) {
        const fk_extent *extent = &box->extents[axis];
        cost.modes[axis] = (fk_modes){.count = 1, .coordinates.rows = 1};
        if (axis < residual.dimension) {
            FK_TRY(fk_find_modes(pool, &residual.columns[axis], extent, &cost.modes[axis]));
            cost.drains = cost.drains || extent->grounded[0] || extent->grounded[1];
        }
    }

    double size = 0;
    FK_TRY(fk_sum_products(pool, &residual, true, &size));
    sum->rounding += ROUNDING * ROUNDING * size / least_conductance(&cost);
    return charge_modes(pool, &cost, sum);
}

static fk_status total_in_box(fk_pool *pool, const fk_problem *problem, const fk_residual_box *box,
                              double *total) {
    fk_box_residual residual;
    FK_TRY(fk_gather_residual(pool, problem, box, &residual));
    return fk_sum_products(pool, &residual, false, total);
}

typedef struct {
    const fk_problem *problem;
    fk_partition boxes;
    double *totals; /* [box] */
    costs *parts;   /* [box] */
} account;

static fk_status total_one_box(void *context, int box) {
    const account *all = context;
    fk_pool scratch = {0};
    fk_status status =
        total_in_box(&scratch, all->problem, &all->boxes.items[box], &all->totals[box]);
    fk_pool_free(&scratch);
    return status;
}

static fk_status charge_one_box(void *context, int box) {
    const account *all = context;
    fk_pool scratch = {0};
    fk_status status = charge_box(&scratch, all->problem, &all->boxes.items[box], &all->parts[box]);
    fk_pool_free(&scratch);
    return status;
}

static fk_status charge_boxes(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                              costs *sum) {
    account all = {.problem = problem};
    FK_TRY(fk_cut_boxes(pool, problem, spline, &all.boxes));
    int count = all.boxes.count;
    all.totals = FK_NEW(pool, double, count);
    all.parts = FK_NEW(pool, costs, count);
    FK_TRY(fk_pool_status(pool));

    if (count > 1 || problem->materials.exchanges) {
        FK_TRY(fk_parallel_for(count, total_one_box, &all));
        FK_TRY(fk_balance_boxes(pool, problem->domain.dimension, &all.boxes, all.totals,
                                &sum->carried));
    }
    FK_TRY(fk_parallel_for(count, charge_one_box, &all));
    add_costs(all.parts, count, sum);
    return FK_OK;
}

fk_status fk_measure_residual(const fk_problem *problem, const fk_spline *spline,
                              fk_residual_norm *result) {
    costs sum = {0};
    fk_pool scratch = {0};
    fk_status status = charge_boxes(&scratch, problem, spline, &sum);
    fk_pool_free(&scratch);

    double unbalanced = problem->materials.value_constant * sqrt(sum.unbalanced);
    *result =
        (fk_residual_norm){.norm = sqrt(sum.carried) + unbalanced, .rounding = sqrt(sum.rounding)};
    return status;
}
