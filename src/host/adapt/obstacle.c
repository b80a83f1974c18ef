#include "host/adapt/obstacle.h"

/* Polishing stops short of a constraint, so a cell of up to this many least gaps is pressed. */
static const double PRESSED_GAPS = 1.5;
/* Knots that close in on a singularity have a next cell of no more than this many. Those that only
 * meet, as at many a minimum, have far wider neighbours. */
static const double GRADED_GAPS = 300;

/* Of the larger of a load's two values there. */
static const double CLEAR_JUMP = 0.1;

/* Pieces are told apart by the power of 2 of their width. */
enum { OCTAVES = 64 };

static fk_list breaks_of(const fk_problem *problem, const fk_table *table) {
    if (!table || table->point_masses) {
        return (fk_list){0};
    }
    return (fk_list){.count = table->count + 1, .values = problem->data + table->positions};
}

static int table_count_along(const fk_problem *problem, int axis) {
    return fk_load_total(problem) + problem->form.operator_count[axis];
}

/* Those of the loads, and then those of the operators. */
static fk_list breaks_along(const fk_problem *problem, int axis, int number) {
    int loads = fk_load_total(problem);
    if (number < loads) {
        return breaks_of(problem, fk_load_table(problem, number, axis));
    }
    int index = problem->form.operators[axis][number - loads].table;
    return breaks_of(problem, index == FK_NONE ? NULL : &problem->form.tables[index]);
}

/* The most pieces of about one width: many for an oscillation, and few for a singularity. */
static int most_alike(fk_list breaks) {
    int counts[OCTAVES] = {0};
    int most = 0;
    for (int i = 1; i < breaks.count; i++) {
        int octave = fk_min(1 - ilogb(breaks.values[i] - breaks.values[i - 1]), OCTAVES - 1);
        counts[octave]++;
        most = fk_max(most, counts[octave]);
    }
    return most;
}

/* The narrowest of the patches' cells around a point. */
static double cell_around(const fk_search *search, int axis, double x) {
    const fk_shape *shape = &search->space->shape;
    double narrowest = INFINITY;
    for (int patch = 0; patch < shape->patch_count; patch++) {
        const fk_knot_vector *vector = fk_vector_at(shape, patch, axis);
        const double *t = search->best.knots + vector->first;
        int next = fk_count_below(t, vector->count, x, true);
        if (next > 0 && next < vector->count) {
            narrowest = fk_lesser(narrowest, t[next] - t[next - 1]);
        }
    }
    return narrowest;
}

/* Whether one cell holds a whole feature. The pieces at a singularity are left out, since they
 * shrink to far below the least gap. */
static bool hides_feature(const fk_search *search, int axis, fk_list breaks) {
    double narrowest = INFINITY;
    double position = 0;
    for (int i = 1; i < breaks.count; i++) {
        if (breaks.values[i] - breaks.values[i - 1] < narrowest) {
            narrowest = breaks.values[i] - breaks.values[i - 1];
            position = breaks.values[i - 1] + narrowest / 2;
        }
    }
    return narrowest > search->space->gap[axis] && cell_around(search, axis, position) > narrowest;
}

bool fk_resolves_data(const fk_problem *problem, const fk_search *search) {
    const fk_shape *shape = &search->space->shape;
    for (int axis = 0; axis < shape->dimension; axis++) {
        int splines = 0;
        for (int patch = 0; patch < shape->patch_count; patch++) {
            splines += fk_vector_size(fk_vector_at(shape, patch, axis));
        }

        for (int number = 0; number < table_count_along(problem, axis); number++) {
            fk_list breaks = breaks_along(problem, axis, number);
            if (splines < 2 * most_alike(breaks) || hides_feature(search, axis, breaks)) {
                return false;
            }
        }
    }
    return true;
}

static bool data_breaks_in(const fk_problem *problem, int axis, fk_interval span) {
    for (int number = 0; number < table_count_along(problem, axis); number++) {
        fk_list breaks = breaks_along(problem, axis, number);
        int next = fk_count_below(breaks.values, breaks.count, span.low, false);
        if (next > 0 && next + 1 < breaks.count && breaks.values[next] <= span.high) {
            return true;
        }
    }
    return false;
}

static double end_value(const fk_problem *problem, const fk_table *table, int piece, int column,
                        double end) {
    const double *terms =
        problem->data + table->values + ((size_t)piece * table->columns + column) * FK_PIECE_TERMS;
    double value = 0;
    for (int power = table->degree; power >= 0; power--) {
        value = value * end + terms[power];
    }
    return value;
}

/* The columns have a size of about 1, so one that has faded makes no clear jump. */
bool fk_load_jumps_in(const fk_problem *problem, int axis, fk_interval span) {
    for (int load = 0; load < fk_load_total(problem); load++) {
        const fk_table *table = fk_load_table(problem, load, axis);
        fk_list breaks = breaks_of(problem, table);
        if (breaks.count == 0) {
            continue;
        }

        int next = fk_max(fk_count_below(breaks.values, breaks.count, span.low, true), 1);
        for (; next + 1 < breaks.count && breaks.values[next] < span.high; next++) {
            double before = end_value(problem, table, next - 1, 0, 1);
            double after = end_value(problem, table, next, 0, -1);
            if (fabs(after - before) > CLEAR_JUMP * (1 + fk_greater(fabs(before), fabs(after)))) {
                return true;
            }
        }
    }
    return false;
}

/* Whether knots first to last, which are pressed together, would come nearer if they could: since
 * their neighbours close in on them, or since the data jumps or kinks among them. */
static bool is_held_back(const fk_problem *problem, int axis, fk_list knots, int first, int last,
                         double gap) {
    const double *t = knots.values;
    if (t[last] == t[first]) {
        return false;
    }
    bool graded = (first > 0 && t[first] - t[first - 1] < GRADED_GAPS * gap) ||
                  (last + 1 < knots.count && t[last + 1] - t[last] < GRADED_GAPS * gap);
    fk_interval span = {.low = t[first] - gap, .high = t[last] + gap};
    return graded || data_breaks_in(problem, axis, span);
}

/* The middle of knots first to last, or the face that they lean on. */
static double place_of(fk_list knots, int first, int last) {
    if (knots.values[first] <= -1 || knots.values[last] >= 1) {
        return knots.values[first] <= -1 ? -1 : 1;
    }
    return knots.values[(first + last) / 2];
}

static void add_pressure(const fk_problem *problem, const fk_search *search, int number,
                         double *worst, fk_pressure *pressure) {
    const fk_knot_vector *vector = &search->space->shape.vectors[number];
    fk_list knots = {.count = vector->count, .values = search->best.knots + vector->first};
    int axis = number % problem->domain.dimension;
    double gap = search->space->gap[axis];

    double error = 0;
    int first = 0;
    for (int j = 0; j < knots.count; j++) {
        error += fk_knot_error(&search->best, vector, j);
        if (j + 1 < knots.count && knots.values[j + 1] - knots.values[j] < PRESSED_GAPS * gap) {
            continue;
        }

        if (error > 0 && is_held_back(problem, axis, knots, first, j, gap)) {
            pressure->share += error / search->best.indicator;
            if (error > *worst) {
                *worst = error;
                pressure->axis = axis;
                pressure->position = place_of(knots, first, j);
            }
        }
        error = 0;
        first = j + 1;
    }
}

fk_pressure fk_find_pressure(const fk_problem *problem, const fk_search *search) {
    fk_pressure pressure = {0};
    double worst = 0;
    for (int number = 0; number < fk_vector_count(&search->space->shape); number++) {
        add_pressure(problem, search, number, &worst, &pressure);
    }
    return pressure;
}
