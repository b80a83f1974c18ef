#include "host/measure/enrich.h"

#include <string.h>

enum { LEAST_CELLS = 4 };

/* In 2D and 3D, cells below the second width cost fast diagonalisation its low modes and so CG
 * its speed. They are kept only where one patch has them itself. */
static const double NARROWEST = 5e-13;
static const double NARROW = 2e-7;
static const int AFFORDABLE_KNOTS[FK_AXES] = {20000, 200, 48};

/* Ascending, strictly inside the domain. */
typedef struct {
    int count;
    double *points;
} point_list;

static void add_inner(point_list *list, double x) {
    if (fabs(x) < 1 - NARROWEST) {
        list->points[list->count++] = x;
    }
}

/* Cuts a cell into equal parts, except where one of the first `sorted` points already cuts it well.
 */
static void split_cell(point_list *list, int sorted, double left, double right, int parts) {
    fk_interval cell = {fk_greater(left, -1), fk_lesser(right, 1)};
    double leeway = 0.25 * (cell.high - cell.low) / parts;
    for (int cut = 1; cut < parts && cell.low < cell.high; cut++) {
        double x = fk_from_reference(cell, 2.0 * cut / parts - 1);
        int next = fk_count_below(list->points, sorted, x - leeway, false);
        if (next == sorted || list->points[next] > x + leeway) {
            add_inner(list, x);
        }
    }
}

static void tidy(point_list *list, double narrowest) {
    list->count = (int)fk_sort_unique(list->points, (size_t)list->count, narrowest);
}

/* At optimal knots the error is orthogonal to the splines with each knot doubled, and so nearly to
 * those with each cell halved. Thirds see it whole, and are taken where they are affordable. */
static void gather_knots(const fk_spline *spline, int axis, point_list *list) {
    const fk_shape *shape = &spline->shape;
    for (int pass = 0; pass < 2; pass++) {
        int sorted = list->count;
        int parts = 3 * sorted < AFFORDABLE_KNOTS[shape->dimension - 1] ? 3 : 2;
        for (int patch = 0; patch < shape->patch_count; patch++) {
            const fk_knot_vector *vector = fk_vector_at(shape, patch, axis);
            const double *t = spline->knots + vector->first;
            for (int j = pass; j < vector->count; j++) {
                if (pass == 0) {
                    add_inner(list, t[j]);
                } else {
                    split_cell(list, sorted, t[j - 1], t[j], parts);
                }
            }
        }
        tidy(list, shape->patch_count > 1 && shape->dimension > 1 ? NARROW : NARROWEST);
    }
}

static void gather_breaks(const fk_problem *problem, int axis, point_list *list) {
    double narrowest = problem->domain.dimension > 1 ? NARROW : NARROWEST;
    for (int index = 0; index < problem->form.load_count; index++) {
        const fk_table *table = &problem->form.tables[problem->form.loads[index].tables[axis]];
        const double *breaks = problem->data + table->positions;
        for (int piece = 0, sorted = list->count; !table->point_masses && piece < table->count;
             piece++) {
            if (breaks[piece + 1] - breaks[piece] > 4 * narrowest) {
                split_cell(list, sorted, breaks[piece], breaks[piece + 1], 2);
            }
        }
        tidy(list, NARROWEST);
    }
    for (int i = 0, sorted = list->count; i < LEAST_CELLS; i++) {
        split_cell(list, sorted, 2.0 * i / LEAST_CELLS - 1, 2.0 * (i + 1) / LEAST_CELLS - 1, 2);
    }
    tidy(list, NARROWEST);
}

/* Repeats the points at which the spline, or the solution of a jumping diffusion, is less smooth.
 */
static void add_kinks(const fk_domain *domain, const fk_spline *spline, int axis, int degree,
                      point_list *list) {
    for (int patch = 0; patch < spline->shape.patch_count; patch++) {
        const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, axis);
        const double *t = spline->knots + vector->first;
        for (int j = 1; j < vector->count; j++) {
            if (t[j] == t[j - 1]) {
                add_inner(list, t[j]);
            }
        }
    }
    for (int i = 0; i < domain->jump_count[axis] * degree; i++) {
        add_inner(list, domain->jumps[axis][i / degree]);
    }
    fk_sort(list->points, (size_t)list->count);
    int kept = 0;
    for (int i = 0; i < list->count; i++) {
        double x = list->points[i];
        x = kept > 0 && x - list->points[kept - 1] < NARROWEST ? list->points[kept - 1] : x;
        if (kept < degree || list->points[kept - degree] < x) {
            list->points[kept++] = x;
        }
    }
    list->count = kept;
}

static fk_status enrich_axis(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                             int axis, int *degree, point_list *list) {
    const fk_shape *shape = &spline->shape;
    int longest = (int)pow(shape->dofs, 1.0 / shape->dimension);
    int capacity =
        4 * shape->knot_count + LEAST_CELLS + problem->domain.jump_count[axis] * FK_MAX_DEGREE;
    for (int patch = 0; patch < shape->patch_count; patch++) {
        *degree = fk_max(*degree, fk_vector_at(shape, patch, axis)->degree);
        longest = fk_max(longest, fk_vector_at(shape, patch, axis)->count);
    }
    for (int index = 0; index < problem->form.load_count; index++) {
        capacity += problem->form.tables[problem->form.loads[index].tables[axis]].count;
    }
    *list = (point_list){0, FK_NEW(pool, double, capacity)};
    FK_TRY(fk_pool_status(pool));
    gather_knots(spline, axis, list);
    gather_breaks(problem, axis, list);
    /* Thinning by rank keeps the density's shape. */
    int most = fk_max(AFFORDABLE_KNOTS[shape->dimension - 1],
                      (shape->patch_count > 1 ? 3 : 2) * longest + 16);
    for (int i = 0; list->count > most && i < most; i++) {
        list->points[i] = list->points[(int)((i + 0.5) * list->count / most)];
    }
    list->count = fk_min(list->count, most);
    add_kinks(&problem->domain, spline, axis, *degree, list);
    return FK_OK;
}

fk_status fk_enrich(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                    fk_space *space) {
    const fk_domain *domain = &problem->domain;
    point_list lists[FK_AXES] = {{0}};
    fk_knot_vector *vectors = FK_NEW(pool, fk_knot_vector, FK_AXES);
    FK_TRY(fk_pool_status(pool));
    *space =
        (fk_space){.shape = {.dimension = domain->dimension, .patch_count = 1, .vectors = vectors}};
    for (int axis = 0; axis < domain->dimension; axis++) {
        FK_TRY(enrich_axis(pool, problem, spline, axis, &vectors[axis].degree, &lists[axis]));
        vectors[axis].count = lists[axis].count + 2 * vectors[axis].degree + 2 -
                              domain->zero_trace[axis][0] - domain->zero_trace[axis][1];
    }
    FK_TRY(fk_space_allocate(pool, space));
    for (int axis = 0; axis < domain->dimension; axis++) {
        int before = vectors[axis].degree + 1 - domain->zero_trace[axis][0];
        for (int j = 0; j < vectors[axis].count; j++) {
            double end = j < before ? -1 : 1;
            space->start[vectors[axis].first + j] = j >= before && j < before + lists[axis].count
                                                        ? lists[axis].points[j - before]
                                                        : end;
            space->shape.fixed[vectors[axis].first + j] = true;
        }
    }
    return FK_OK;
}
