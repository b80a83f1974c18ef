#include "host/formula/interval.h"

#include <float.h>
#include <string.h>

enum {
    CASE_DEPTH = 4,    /* jumps whose cases are followed at once; each doubles the work */
    GAMMA_SHIFTS = 200 /* below minus this, tgamma underflows between its poles */
};

/* Outward rounding, relative: an operation rounds correctly, and libm is within a few ulps. */
static const double OPERATION_ROUNDING = DBL_EPSILON;
static const double FUNCTION_ROUNDING = 4 * DBL_EPSILON;

/* Where tgamma is least on the positive axis. */
static const double GAMMA_TURN = 1.4616321449683623;

static const fk_interval WHOLE_LINE = {.low = -INFINITY, .high = INFINITY};

static fk_interval point(double x) { return (fk_interval){.low = x, .high = x}; }

static bool holds_zero(fk_interval a) { return a.low <= 0 && a.high >= 0; }

/* Zero stays exact, so that a sign survives. An overflow says only that the value is large. */
static fk_interval widen(fk_interval a, double rounding) {
    double low = fk_lesser(a.low, DBL_MAX);
    double high = fk_greater(a.high, -DBL_MAX);
    return (fk_interval){.low = isnan(a.low) ? -INFINITY : low - rounding * fabs(low),
                         .high = isnan(a.high) ? INFINITY : high + rounding * fabs(high)};
}

/* The interval between two values, in either order. */
static fk_interval between(double a, double b) {
    if (isnan(a) || isnan(b)) {
        return WHOLE_LINE;
    }
    return fk_hull(point(a), point(b));
}

static fk_interval absolute(fk_interval a) {
    return (fk_interval){.low = fk_least_magnitude(a), .high = fabs(fk_magnitude(a))};
}

/* An infinite end stands for large finite values, so zero cancels it. */
static fk_interval multiply(fk_interval a, fk_interval b) {
    fk_interval by_low = fk_hull(point(fk_chain(a.low, b.low)), point(fk_chain(a.low, b.high)));
    fk_interval by_high = fk_hull(point(fk_chain(a.high, b.low)), point(fk_chain(a.high, b.high)));
    return widen(fk_hull(by_low, by_high), OPERATION_ROUNDING);
}

static fk_interval square(fk_interval a) { return multiply(absolute(a), absolute(a)); }

static fk_interval reciprocal(fk_interval a) {
    if (!holds_zero(a)) {
        return widen(between(1 / a.low, 1 / a.high), OPERATION_ROUNDING);
    }
    if (a.low == 0 && a.high > 0) {
        return widen(between(1 / a.high, INFINITY), OPERATION_ROUNDING);
    }
    if (a.high == 0 && a.low < 0) {
        return widen(between(1 / a.low, -INFINITY), OPERATION_ROUNDING);
    }
    return WHOLE_LINE;
}

/* For a base that is not negative, a power is monotone in each operand. */
static fk_interval power_of_positive(fk_interval base, fk_interval exponent) {
    fk_interval result = between(pow(base.low, exponent.low), pow(base.high, exponent.low));
    if (exponent.high > exponent.low) {
        result =
            fk_hull(result, between(pow(base.low, exponent.high), pow(base.high, exponent.high)));
    }
    return widen(result, FUNCTION_ROUNDING);
}

static fk_interval whole_power(fk_interval base, double exponent) {
    if (exponent == 2) {
        return square(base);
    }
    if (fmod(exponent, 2) == 0) {
        return power_of_positive(absolute(base), point(exponent));
    }

    double size = fabs(exponent);
    fk_interval odd = widen(between(pow(base.low, size), pow(base.high, size)), FUNCTION_ROUNDING);
    return exponent > 0 ? odd : reciprocal(odd);
}

static fk_interval power(fk_interval base, fk_interval exponent) {
    if (exponent.low == exponent.high && exponent.low == floor(exponent.low)) {
        return whole_power(base, exponent.low);
    }

    /* A negative base has a power, of either sign, only where the exponent is whole. */
    if (base.low < 0 && floor(exponent.high) >= exponent.low) {
        double largest = power_of_positive(absolute(base), exponent).high;
        return between(-largest, largest);
    }
    if (base.high < 0) {
        return WHOLE_LINE;
    }
    return power_of_positive(between(base.low > 0 ? base.low : 0, fabs(base.high)), exponent);
}

/* Off the cut, the extreme angles of a rectangle are at its corners. */
static fk_interval angle(fk_interval y, fk_interval x) {
    if (fk_meets_cut(y, x)) {
        double widest = x.low < 0 ? M_PI : M_PI_2;
        return widen(between(-widest, widest), FUNCTION_ROUNDING);
    }

    fk_interval below = between(atan2(y.low, x.low), atan2(y.low, x.high));
    fk_interval above = between(atan2(y.high, x.low), atan2(y.high, x.high));
    return widen(fk_hull(below, above), FUNCTION_ROUNDING);
}

/* Whether the interval may hold phase + 2 pi k for a whole k. */
static bool holds_phase(fk_interval a, double phase) {
    double slack = FUNCTION_ROUNDING * (fk_magnitude(a) + M_PI);
    return floor((a.high + slack - phase) / (2 * M_PI)) >= (a.low - slack - phase) / (2 * M_PI);
}

static fk_interval wave(double (*evaluate)(double), double crest, fk_interval a) {
    if (!(a.high - a.low < 2 * M_PI)) {
        return between(-1, 1);
    }

    fk_interval ends = widen(between(evaluate(a.low), evaluate(a.high)), FUNCTION_ROUNDING);
    return (fk_interval){.low = holds_phase(a, crest + M_PI) ? -1 : fk_greater(ends.low, -1),
                         .high = holds_phase(a, crest) ? 1 : fk_lesser(ends.high, 1)};
}

fk_interval fk_enclose_gamma(fk_interval a) {
    if (a.low < -GAMMA_SHIFTS) {
        return WHOLE_LINE;
    }

    /* gamma(a) = gamma(a + 1) / a */
    fk_interval factor = point(1);
    while (a.low <= 0) {
        factor = multiply(factor, reciprocal(a));
        a = widen(between(a.low + 1, a.high + 1), OPERATION_ROUNDING);
    }

    fk_interval values = between(tgamma(a.low), tgamma(a.high));
    values = fk_hull(values, point(tgamma(fk_clamp(GAMMA_TURN, a.low, a.high))));
    return multiply(factor, widen(values, 4 * FUNCTION_ROUNDING));
}

static fk_interval domain_of(fk_family family) {
    switch (family) {
    case FK_ARCSINE:
    case FK_ATANH:
        return between(-1, 1);
    case FK_ACOSH:
        return between(1, INFINITY);
    case FK_LOG:
    case FK_SQRT:
        return between(0, INFINITY);
    case FK_LOG1P:
        return between(-1, INFINITY);
    default:
        return WHOLE_LINE;
    }
}

static fk_interval monotone(const fk_math_function *function, fk_interval a) {
    fk_interval domain = domain_of(function->family);
    double at_low = function->evaluate(fk_greater(a.low, domain.low));
    double at_high = function->evaluate(fk_lesser(a.high, domain.high));
    if (function->family == FK_STAIRS) {
        return between(at_low, at_high);
    }
    return widen(between(at_low, at_high), FUNCTION_ROUNDING);
}

static fk_interval call(const fk_math_function *function, fk_interval a) {
    switch (function->family) {
    case FK_SINE:
        return wave(sin, M_PI_2, a);
    case FK_COSINE:
        return wave(cos, 0, a);
    case FK_ABS:
        return absolute(a);
    case FK_COSH:
    case FK_SECH:
        return monotone(function, absolute(a));
    case FK_GAMMA:
        return fk_enclose_gamma(a);
    default:
        return monotone(function, a);
    }
}

static bool is_zero(const fk_node *node) {
    return node->operation == FK_CONSTANT && node->value == 0;
}

static fk_interval enclose_step(const fk_program *program, const fk_interval *box, int step) {
    const fk_node *node = &program->steps[step];
    fk_interval a = node->left == FK_NONE ? WHOLE_LINE : program->ranges[node->left];
    fk_interval b = node->right == FK_NONE ? WHOLE_LINE : program->ranges[node->right];

    switch (node->operation) {
    case FK_CONSTANT:
        return between(node->value, node->value);
    case FK_VARIABLE:
        return box[node->index];
    case FK_ADD:
        return widen((fk_interval){.low = a.low + b.low, .high = a.high + b.high},
                     OPERATION_ROUNDING);
    case FK_SUBTRACT:
        return widen((fk_interval){.low = a.low - b.high, .high = a.high - b.low},
                     OPERATION_ROUNDING);
    case FK_MULTIPLY:
    case FK_CHAIN:
        return node->left == node->right ? square(a) : multiply(a, b);
    case FK_DIVIDE:
        return multiply(a, reciprocal(b));
    case FK_POWER:
        return power(a, b);
    case FK_ATAN2:
        if (is_zero(&program->steps[node->left])) { /* a trace that runs along the cut */
            return between(atan2(0, b.low), atan2(0, b.high));
        }
        return angle(a, b);
    case FK_CALL:
        return call(&fk_math_functions[node->index], a);
    default:
        return WHOLE_LINE;
    }
}

void fk_program_enclose(const fk_program *program, const fk_interval *box) {
    for (int step = 0; step < program->count; step++) {
        program->ranges[step] = enclose_step(program, box, step);
    }
}

static fk_interval follow_cases(const fk_program *program, const fk_interval *box, int first,
                                int depth);

/* Narrows the ranges of two steps to where `greater` is at least `lesser`. */
static void assume_order(fk_interval *greater, fk_interval *lesser) {
    greater->low = fk_clamp(lesser->low, greater->low, greater->high);
    lesser->high = fk_clamp(greater->high, lesser->low, lesser->high);
}

/* With step(a - b) known, so is the order of a and b. That keeps max(a, b) above both. */
static fk_interval follow_case(const fk_program *program, const fk_interval *box, int step,
                               double value, int depth) {
    const fk_node *node = &program->steps[step];
    program->ranges[step] = point(value);
    if (strcmp(fk_math_functions[node->index].name, "step") != 0) {
        return follow_cases(program, box, step + 1, depth);
    }

    const fk_node *argument = &program->steps[node->left];
    bool compares = argument->operation == FK_SUBTRACT;
    fk_interval zero = point(0);
    fk_interval *a = &program->ranges[compares ? argument->left : node->left];
    fk_interval *b = compares ? &program->ranges[argument->right] : &zero;
    const fk_interval saved[] = {*a, *b};

    assume_order(value > 0 ? a : b, value > 0 ? b : a);
    fk_interval range = follow_cases(program, box, step + 1, depth);
    *a = saved[0];
    *b = saved[1];
    return range;
}

/* The steps before `first` have their ranges. */
static fk_interval follow_cases(const fk_program *program, const fk_interval *box, int first,
                                int depth) {
    for (int step = first; step < program->count; step++) {
        fk_interval range = enclose_step(program, box, step);
        program->ranges[step] = range;

        /* Stairs take whole values, so these ends are all that there is. */
        if (depth > 0 && fk_is_stairs(&program->steps[step]) && range.high - range.low == 1) {
            fk_interval lower = follow_case(program, box, step, range.low, depth - 1);
            return fk_hull(lower, follow_case(program, box, step, range.high, depth - 1));
        }
    }
    return program->ranges[program->roots[0]];
}

fk_interval fk_program_range(const fk_program *program, const fk_interval *box) {
    return follow_cases(program, box, 0, CASE_DEPTH);
}
