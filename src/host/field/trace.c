#include "host/field/trace.h"

#include "host/field/boxes.h"
#include "host/formula/calculus.h"
#include "host/formula/interval.h"

#include <float.h>

/* A survey looks for what holds on much of a face, so few points do. Their seed is fixed, so that
 * a problem is always set up alike. */
enum { SURVEY_POINTS = 64, SURVEY_SEED = 2 };

/* A limit is taken one rounding unit inside the face. At 0, which has no such unit, it is taken
 * this share of the axis inside, where powers of the step do not yet underflow. */
static const double LEAST_STEP = 1e-40;

/* A difference from the face's values is a jump if it is above this share of the formula's size,
 * and at least the second share of that from this many steps inside. A cusp's is less. */
static const double LEAST_JUMP = 1e-9;
static const double STAYS = 0.9;
static const double FAR_STEPS = 1e4;
/* A limit below this share of that size is what the step leaves of 0. */
static const double NEGLIGIBLE = 1e-14;

static double largest_at_random_points(const fk_tabulation *how, const fk_program *program) {
    uint64_t seed = SURVEY_SEED;
    double points[SURVEY_POINTS][FK_AXES] = {{0}};
    for (int i = 0; i < SURVEY_POINTS; i++) {
        for (int axis = 0; axis < how->graph->dimension; axis++) {
            points[i][axis] = fk_from_reference(how->box[axis], 2 * fk_random(&seed) - 1);
        }
        fk_program_expect_at(program, points[i]);
    }

    double largest = 0;
    for (int i = 0; i < SURVEY_POINTS; i++) {
        double value = fk_program_at(program, points[i], NULL);
        if (!isfinite(value)) {
            return NAN;
        }
        largest = fk_greater(largest, fabs(value));
    }
    return largest;
}

static double largest_by_intervals(const fk_tabulation *how, const fk_program *program) {
    fk_interval open[FK_AXES];
    fk_open_box(how->box, FK_WHOLE_BOX, how->graph->dimension, open);
    return fk_magnitude(fk_program_range(program, open));
}

static fk_status measure(const fk_tabulation *how, fk_formula formula,
                         double (*size_of)(const fk_tabulation *, const fk_program *),
                         double *size) {
    fk_pool scratch = {0};
    fk_program program;
    fk_status status = fk_program_create(&scratch, how->graph, &formula, 1, &program);
    if (status == FK_OK) {
        *size = size_of(how, &program);
    }
    fk_pool_free(&scratch);
    return status;
}

fk_status fk_survey(const fk_tabulation *how, fk_formula formula, double *largest) {
    return measure(how, formula, largest_at_random_points, largest);
}

fk_status fk_bound_on_box(const fk_tabulation *how, fk_formula formula, double *largest) {
    return measure(how, formula, largest_by_intervals, largest);
}

static fk_status at_depth(const fk_tabulation *how, fk_formula formula, int axis, int side,
                          double steps, fk_formula *result) {
    fk_interval interval = how->box[axis];
    double end = side ? interval.high : interval.low;
    double step = fk_greater(DBL_EPSILON * fabs(end), LEAST_STEP * (interval.high - interval.low));
    return fk_substitute(how->graph, formula, axis, end + (side ? -steps : steps) * step, result);
}

fk_status fk_trace(const fk_tabulation *how, fk_formula formula, int axis, int side,
                   fk_formula *trace) {
    *trace = formula;
    if (!fk_depends_on(&how->graph->nodes[formula], axis)) {
        return FK_OK;
    }

    double size = 0;
    FK_TRY(at_depth(how, formula, axis, side, 0, trace));
    FK_TRY(fk_survey(how, *trace, &size));
    return isnan(size) ? at_depth(how, formula, axis, side, 1, trace) : FK_OK;
}

fk_status fk_inner_trace(const fk_tabulation *how, fk_formula formula, int axis, int side,
                         fk_formula *trace) {
    FK_TRY(fk_trace(how, formula, axis, side, trace));
    if (*trace == formula) {
        return FK_OK;
    }

    fk_formula inside[2] = {FK_ZERO, FK_ZERO};
    double differences[2] = {0, 0};
    for (int far = 0; far < 2; far++) {
        FK_TRY(at_depth(how, formula, axis, side, far ? FAR_STEPS : 1, &inside[far]));
        fk_formula difference = fk_combine(how->graph, FK_SUBTRACT, inside[far], *trace);
        FK_TRY(fk_survey(how, difference, &differences[far]));
    }
    double size = 0;
    FK_TRY(fk_survey(how, formula, &size));
    if (differences[0] > fk_greater(LEAST_JUMP * size, STAYS * differences[1])) {
        *trace = inside[0];
    }

    double largest = 0;
    FK_TRY(fk_bound_on_box(how, *trace, &largest));
    if (largest <= NEGLIGIBLE * size) {
        *trace = FK_ZERO;
    }
    return FK_OK;
}
