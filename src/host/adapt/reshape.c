#include "host/adapt/reshape.h"

#include "host/optimize/equidistribute.h"

/* From one outer cell to the next. */
static const double GRADING = 1.3;
/* A patch stays nested if its ends are this near its middle, and keeps clear of a face by this
 * share of the way there. */
static const double FARTHEST_END = 0.6;
static const double CLEARANCE = 0.02;

/* `t` is the innermost knot that stays, and `step` leads outward. */
static void widen_tail(double *t, int step, int cells, double middle) {
    double widths[FK_MAX_DEGREE];
    double width = fabs(t[0] - t[-step]);
    double length = 0;
    for (int cell = 0; cell < cells; cell++) {
        width = fk_greater(GRADING * width, fabs(t[(cell + 1) * step] - t[cell * step]));
        widths[cell] = width;
        length += width;
    }

    double room =
        fk_lesser((1 - CLEARANCE) * (1 - step * t[0]), FARTHEST_END - fabs(t[0] - middle));
    if (room <= fabs(t[cells * step] - t[0])) {
        return;
    }
    for (int cell = 0; cell < cells; cell++) {
        t[(cell + 1) * step] = t[cell * step] + step * widths[cell] * fk_lesser(room / length, 1);
    }
}

fk_status fk_widen_tails(fk_run *run, fk_space *space) {
    const fk_shape *shape = &space->shape;
    for (int number = shape->dimension; number < fk_vector_count(shape); number++) {
        const fk_knot_vector *vector = &shape->vectors[number];
        double *t = space->start + vector->first;
        int last = vector->count - 1;
        int cells = fk_min(vector->degree, last / 2 - 1);
        double middle = t[last / 2];

        bool are_free[2] = {true, true};
        for (int k = 0; k <= cells; k++) {
            are_free[0] = are_free[0] && fk_is_interior(shape, space->start, vector->first + k);
            are_free[1] =
                are_free[1] && fk_is_interior(shape, space->start, vector->first + last - k);
        }
        if (cells > 0 && are_free[0]) {
            widen_tail(t + cells, -1, cells, middle);
        }
        if (cells > 0 && are_free[1]) {
            widen_tail(t + last - cells, 1, cells, middle);
        }
    }
    return fk_settle_space(&run->pool, &run->problem->domain, run->spec.projection, space);
}

/* Repeats each repeated knot once more, and halves the cell at an end that has none. Returns the
 * count; with `knots` NULL it only counts. */
static int raise_vector(const fk_space *old, const fk_knot_vector *vector, double *knots,
                        bool *fixed) {
    const double *t = old->start + vector->first;
    int last = vector->count - 1;
    int count = 0;
    for (int k = 0; k <= last; k++) {
        bool is_fixed = old->shape.fixed[vector->first + k];
        bool ends_repeats = k > 0 && t[k] == t[k - 1] && (k == last || t[k + 1] > t[k]);
        bool halves = (k == 0 || k == last - 1) && t[k + 1] > t[k];

        double points[] = {t[k], t[k], halves ? 0.5 * (t[k] + t[k + 1]) : 0};
        bool present[] = {true, ends_repeats, halves};
        for (int i = 0; i < 3; i++) {
            if (present[i] && knots) {
                knots[count] = points[i];
                fixed[count] = is_fixed && i < 2;
            }
            count += present[i] ? 1 : 0;
        }
    }
    return count;
}

fk_status fk_raise_degree(fk_run *run, fk_space *space) {
    const fk_space old = *space;
    int count = fk_vector_count(&old.shape);
    fk_knot_vector *vectors = FK_NEW(&run->pool, fk_knot_vector, count);
    FK_TRY(fk_pool_status(&run->pool));
    for (int number = 0; number < count; number++) {
        const fk_knot_vector *vector = &old.shape.vectors[number];
        vectors[number] = (fk_knot_vector){.degree = vector->degree + 1,
                                           .count = raise_vector(&old, vector, NULL, NULL)};
    }

    space->shape.vectors = vectors;
    FK_TRY(fk_space_allocate(&run->pool, space));
    for (int number = 0; number < count; number++) {
        int first = vectors[number].first;
        (void)raise_vector(&old, &old.shape.vectors[number], space->start + first,
                           space->shape.fixed + first);
    }
    return fk_settle_space(&run->pool, &run->problem->domain, run->spec.projection, space);
}
