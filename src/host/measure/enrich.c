#include "host/measure/enrich.h"

enum {
    /* Each of this many equal cells of the axis is cut, however coarse the spline and the loads. */
    LEAST_CELLS = 4,
    /* Beyond a multiple of the spline's own knots, room for those that mark what it has missed. */
    SPARE_KNOTS = 16,
    /* That multiple; the knots of several patches hold fewer cuts of each other's cells. */
    MULTIPLE = 2,
    MULTIPLE_OF_PATCHES = 3,
    /* Below this, one more degree gains too little. */
    LEAST_DEGREE = 3,
    /* Of its mean width, that a nested patch gains at each end. */
    OUTER_CELLS = 2
};

/* Knots nearer than this are told apart by little more than rounding. */
static const double NARROWEST = 5e-13;
/* In 2D and 3D, cells below this width cost fast diagonalisation its low modes and so CG its speed.
 * They are kept only where one patch has them itself. */
static const double NARROW = 2e-7;
/* A load's piece is halved only if it is this many times the least width, so that the new cells
 * stay clear of that. */
static const double LEAST_PIECE = 4;
/* A knot within this share of a new cell's width from a cut makes the cut needless. */
static const double LEEWAY = 0.25;
/* By dimension: knots that close in on a face or a jump, where a solution may be singular, and the
 * ratio of their distances. */
static const int GRADED_KNOTS[FK_AXES] = {4, 4, 2};
static const double GRADING = 0.25;
/* Knots along an axis, by dimension, with which the solve is cheap whatever the spline's size. */
static const int AFFORDABLE_KNOTS[FK_AXES] = {20000, 200, 48};

/* Strictly inside the domain, and ascending after each step. */
typedef struct {
    int count;
    double *points;
} point_list;

static void add_inner(point_list *list, double x) {
    if (fabs(x) < 1 - NARROWEST) {
        list->points[list->count++] = x;
    }
}

static void repeat_inner(point_list *list, double x, int times) {
    for (int copy = 0; copy < times; copy++) {
        add_inner(list, x);
    }
}

static void sort_and_merge(point_list *list, double narrowest) {
    list->count = (int)fk_sort_unique(list->points, (size_t)list->count, narrowest);
}

/* Halves a cell, unless one of the first `sorted` points does that well. */
static void split_cell(point_list *list, int sorted, double left, double right) {
    fk_interval cell = {.low = fk_greater(left, -1), .high = fk_lesser(right, 1)};
    if (!(cell.low < cell.high)) {
        return;
    }

    double leeway = LEEWAY * 0.5 * (cell.high - cell.low);
    double middle = fk_from_reference(cell, 0);
    int next = fk_count_below(list->points, sorted, middle - leeway, false);
    if (next == sorted || list->points[next] > middle + leeway) {
        add_inner(list, middle);
    }
}

static double narrowest_between_knots(const fk_shape *shape) {
    return shape->patch_count > 1 && shape->dimension > 1 ? NARROW : NARROWEST;
}

static void add_knots(const fk_spline *spline, int axis, point_list *list) {
    const fk_shape *shape = &spline->shape;
    for (int patch = 0; patch < shape->patch_count; patch++) {
        const fk_knot_vector *vector = fk_vector_at(shape, patch, axis);
        for (int j = 0; j < vector->count; j++) {
            add_inner(list, spline->knots[vector->first + j]);
        }
    }
    sort_and_merge(list, narrowest_between_knots(shape));
}

static void split_spline_cells(const fk_spline *spline, int axis, point_list *list) {
    const fk_shape *shape = &spline->shape;
    int sorted = list->count;
    for (int patch = 0; patch < shape->patch_count; patch++) {
        const fk_knot_vector *vector = fk_vector_at(shape, patch, axis);
        const double *t = spline->knots + vector->first;
        for (int j = 1; j < vector->count; j++) {
            split_cell(list, sorted, t[j - 1], t[j]);
        }
    }
    sort_and_merge(list, narrowest_between_knots(shape));
}

static void split_load_pieces(const fk_problem *problem, int axis, point_list *list) {
    double narrowest = problem->domain.dimension > 1 ? NARROW : NARROWEST;
    for (int load = 0; load < fk_load_total(problem); load++) {
        const fk_table *table = fk_load_table(problem, load, axis);
        if (table->point_masses) {
            continue;
        }

        const double *breaks = problem->data + table->positions;
        int sorted = list->count;
        for (int piece = 0; piece < table->count; piece++) {
            if (breaks[piece + 1] - breaks[piece] > LEAST_PIECE * narrowest) {
                split_cell(list, sorted, breaks[piece], breaks[piece + 1]);
            }
        }
        sort_and_merge(list, NARROWEST);
    }
}

static void split_even_cells(point_list *list) {
    int sorted = list->count;
    for (int i = 0; i < LEAST_CELLS; i++) {
        split_cell(list, sorted, 2.0 * i / LEAST_CELLS - 1, 2.0 * (i + 1) / LEAST_CELLS - 1);
    }
    sort_and_merge(list, NARROWEST);
}

/* What is affordable anyway, or else a small multiple of the spline's own size along the axis. */
static int most_knots(const fk_shape *shape, int axis) {
    int longest = (int)pow(shape->dofs, 1.0 / shape->dimension);
    for (int patch = 0; patch < shape->patch_count; patch++) {
        longest = fk_max(longest, fk_vector_at(shape, patch, axis)->count);
    }

    int multiple = shape->patch_count > 1 ? MULTIPLE_OF_PATCHES : MULTIPLE;
    return fk_max(AFFORDABLE_KNOTS[shape->dimension - 1], multiple * longest + SPARE_KNOTS);
}

/* Thinning by rank keeps the density's shape. */
static void thin(point_list *list, int most) {
    if (list->count <= most) {
        return;
    }
    for (int i = 0; i < most; i++) {
        list->points[i] = list->points[(int)((i + 0.5) * list->count / most)];
    }
    list->count = most;
}

static void grade_toward(const fk_domain *domain, double corner, int sorted, point_list *list) {
    double narrowest = domain->dimension > 1 ? NARROW : NARROWEST;
    int below = fk_count_below(list->points, sorted, corner - NARROWEST, false);
    int above = fk_count_below(list->points, sorted, corner + NARROWEST, true);
    double neighbours[2] = {below > 0 ? list->points[below - 1] : -1,
                            above < sorted ? list->points[above] : 1};

    for (int side = 0; side < 2; side++) {
        double distance = neighbours[side] - corner;
        for (int i = 0; i < GRADED_KNOTS[domain->dimension - 1]; i++) {
            distance *= GRADING;
            if (fabs(distance) > narrowest) {
                add_inner(list, corner + distance);
            }
        }
    }
}

static void grade_toward_corners(const fk_domain *domain, int axis, point_list *list) {
    int sorted = list->count;
    grade_toward(domain, -1, sorted, list);
    grade_toward(domain, 1, sorted, list);
    for (int jump = 0; jump < domain->jump_count[axis]; jump++) {
        grade_toward(domain, domain->jumps[axis][jump], sorted, list);
    }
}

/* Repeats the points at which the spline, or the solution of a jumping diffusion, has a kink. */
static void add_kinks(const fk_domain *domain, const fk_spline *spline, int axis, int degree,
                      point_list *list) {
    for (int patch = 0; patch < spline->shape.patch_count; patch++) {
        const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, axis);
        const double *t = spline->knots + vector->first;
        for (int j = 1; j < vector->count; j++) {
            if (t[j] == t[j - 1]) {
                repeat_inner(list, t[j], degree - vector->degree + 1);
            }
        }
    }

    for (int jump = 0; jump < domain->jump_count[axis]; jump++) {
        repeat_inner(list, domain->jumps[axis][jump], degree);
    }
    fk_sort(list->points, (size_t)list->count);
}

/* Makes one knot of points that all but coincide, and keeps the space continuous there. */
static void limit_multiplicity(point_list *list, int degree) {
    int kept = 0;
    for (int i = 0; i < list->count; i++) {
        double x = list->points[i];
        if (kept > 0 && x - list->points[kept - 1] < NARROWEST) {
            x = list->points[kept - 1];
        }
        if (kept < degree || list->points[kept - degree] < x) {
            list->points[kept++] = x;
        }
    }
    list->count = kept;
}

static int most_points_added(const fk_problem *problem, const fk_shape *shape, int axis) {
    /* A knot brings itself, a cut of its cell and its repeats. */
    int count = (FK_MAX_DEGREE + 3) * shape->knot_count;
    for (int load = 0; load < fk_load_total(problem); load++) {
        count += fk_load_table(problem, load, axis)->count;
    }
    int corners = problem->domain.jump_count[axis] + 2;
    return count + LEAST_CELLS + corners * (FK_MAX_DEGREE + 2 * GRADED_KNOTS[0]);
}

static fk_status choose_inner_knots(fk_pool *pool, const fk_problem *problem,
                                    const fk_spline *spline, int axis, int degree, bool sees_loads,
                                    point_list *list) {
    int capacity = most_points_added(problem, &spline->shape, axis);
    *list = (point_list){.points = FK_NEW(pool, double, capacity)};
    FK_TRY(fk_pool_status(pool));

    add_knots(spline, axis, list);
    split_spline_cells(spline, axis, list);
    if (sees_loads) {
        split_load_pieces(problem, axis, list);
    }
    split_even_cells(list);
    thin(list, most_knots(&spline->shape, axis));

    grade_toward_corners(&problem->domain, axis, list);
    add_kinks(&problem->domain, spline, axis, degree, list);
    limit_multiplicity(list, degree);
    return FK_OK;
}

static int highest_degree(const fk_shape *shape, int axis) {
    int degree = 0;
    for (int patch = 0; patch < shape->patch_count; patch++) {
        degree = fk_max(degree, fk_vector_at(shape, patch, axis)->degree);
    }
    return degree;
}

/* With one knot fewer at an end, the splines vanish there. */
static int end_knots(const fk_domain *domain, int axis, int side, int degree) {
    return domain->zero_trace[axis][side] ? degree : degree + 1;
}

static int finer_degree(const fk_shape *shape, int axis) {
    return fk_min(fk_max(highest_degree(shape, axis) + 1, LEAST_DEGREE), FK_MAX_DEGREE);
}

/* A knot vector of the finer space. */
typedef struct {
    int degree;
    int ends[2]; /* [side]: the knots on that face */
    point_list inner;
} finer_vector;

static fk_status refine_whole(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                              int axis, bool sees_loads, finer_vector *finer) {
    for (int side = 0; side < 2; side++) {
        finer->ends[side] = end_knots(&problem->domain, axis, side, finer->degree);
    }
    return choose_inner_knots(pool, problem, spline, axis, finer->degree, sees_loads,
                              &finer->inner);
}

/* A nested patch also reaches farther, to see what its ends cut off. */
static fk_status refine_nested(fk_pool *pool, const fk_domain *domain, const fk_spline *spline,
                               int number, finer_vector *finer) {
    const fk_knot_vector *vector = &spline->shape.vectors[number];
    const double *t = spline->knots + vector->first;
    int last = vector->count - 1;
    point_list *list = &finer->inner;
    list->points = FK_NEW(pool, double, (2 * (vector->count + OUTER_CELLS)));
    FK_TRY(fk_pool_status(pool));

    for (int j = 0; j <= last; j++) {
        add_inner(list, t[j]);
        if (j < last && t[j + 1] - t[j] > 2 * NARROW) {
            add_inner(list, 0.5 * (t[j] + t[j + 1]));
        }
    }

    for (int side = 0; side < 2; side++) {
        double end = t[side == 0 ? 0 : last];
        double width = (2 * side - 1) * (t[last] - t[0]) / last;
        for (int cell = 1; cell <= OUTER_CELLS; cell++) {
            add_inner(list, end + cell * width);
        }
        if (fabs(end + OUTER_CELLS * width) >= 1 - NARROWEST) {
            finer->ends[side] = end_knots(domain, number % domain->dimension, side, finer->degree);
        }
    }
    fk_sort(list->points, (size_t)list->count);
    limit_multiplicity(list, finer->degree);
    return FK_OK;
}

static fk_status make_space(fk_pool *pool, const finer_vector *finer, fk_space *space) {
    fk_shape *shape = &space->shape;
    shape->vectors = FK_NEW(pool, fk_knot_vector, fk_vector_count(shape));
    FK_TRY(fk_pool_status(pool));
    for (int number = 0; number < fk_vector_count(shape); number++) {
        const finer_vector *own = &finer[number];
        shape->vectors[number] = (fk_knot_vector){
            .degree = own->degree, .count = own->ends[0] + own->inner.count + own->ends[1]};
    }
    FK_TRY(fk_space_allocate(pool, space));

    for (int number = 0; number < fk_vector_count(shape); number++) {
        const finer_vector *own = &finer[number];
        const fk_knot_vector *vector = &shape->vectors[number];
        for (int j = 0; j < vector->count; j++) {
            int inner = j - own->ends[0];
            double face = inner < 0 ? -1 : 1;
            bool is_inner = inner >= 0 && inner < own->inner.count;
            space->start[vector->first + j] = is_inner ? own->inner.points[inner] : face;
            shape->fixed[vector->first + j] = true;
        }
    }
    return FK_OK;
}

fk_status fk_enrich(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                    fk_space *space) {
    int dimension = problem->domain.dimension;
    bool nested = dimension > 1 && problem->domain.room_count == 0 &&
                  fk_is_nested(&spline->shape, spline->knots);
    *space = (fk_space){
        .shape = {.dimension = dimension, .patch_count = nested ? spline->shape.patch_count : 1}};
    finer_vector *finer = FK_NEW(pool, finer_vector, fk_vector_count(&space->shape));
    FK_TRY(fk_pool_status(pool));

    /* Under nested patches, the first need not follow the data that they resolve. */
    fk_spline whole = *spline;
    if (nested) {
        whole.shape.patch_count = 1;
        whole.shape.dofs = fk_patch_dofs(&whole.shape, 0);
    }

    for (int axis = 0; axis < dimension; axis++) {
        finer[axis].degree = finer_degree(&spline->shape, axis);
        FK_TRY(refine_whole(pool, problem, &whole, axis, !nested, &finer[axis]));
    }
    for (int number = dimension; number < fk_vector_count(&space->shape); number++) {
        finer[number].degree = finer[number % dimension].degree;
        FK_TRY(refine_nested(pool, &problem->domain, spline, number, &finer[number]));
    }
    return make_space(pool, finer, space);
}
