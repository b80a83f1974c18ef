/* Each rule bounds |f(t + z) - f(t)| for real t in an interval and complex |z| <= r, mostly by
 * integrating a bound of |f'| along the way. It is infinite, or NaN, if a singularity is in reach.
 */
#include "host/formula/drift.h"

/* An operand: its real values, and how far it moves from them. */
typedef struct {
    fk_interval range;
    double radius;
} operand;

/* The radius within which Cauchy's estimate bounds the slope of tgamma, if no pole is that near. */
static const double GAMMA_REACH = 0.25;

static double width_of(fk_interval a) { return a.high - a.low; }

/* For |f'| <= 1 / (the distance to a singularity). */
static double logarithmic(double distance, double r) {
    return r < distance ? -log1p(-r / distance) : INFINITY;
}

static double product(operand a, operand b) {
    return fk_chain(fk_magnitude(a.range), b.radius) + fk_chain(fk_magnitude(b.range), a.radius) +
           fk_chain(a.radius, b.radius);
}

static double quotient(operand a, operand b, fk_interval value) {
    double numerator = a.radius + fk_chain(fk_magnitude(value), b.radius);
    double clearance = fk_least_magnitude(b.range) - b.radius;
    if (numerator == 0) {
        return 0;
    }
    return clearance > 0 ? numerator / clearance : INFINITY;
}

static double fixed_power(operand a, double exponent) {
    double r = a.radius;
    double least = fk_least_magnitude(a.range);
    if (exponent == 2) {
        return r * (2 * fk_magnitude(a.range) + r);
    }

    bool polynomial = exponent > 0 && exponent == floor(exponent);
    if (!polynomial && !(r < least)) {
        return INFINITY;
    }
    if (exponent >= 1) {
        return r * exponent * pow(fk_magnitude(a.range) + r, exponent - 1);
    }
    return pow(least, exponent) * fabs(expm1(exponent * log1p(-r / least)));
}

/* a^b = exp(b log a) */
static double power(operand a, operand b, fk_interval value) {
    if (b.radius == 0 && b.range.low == b.range.high) {
        return fixed_power(a, b.range.low);
    }
    if (!(a.range.low > 0)) {
        return INFINITY;
    }

    operand logarithm = {.range = {.low = log(a.range.low), .high = log(a.range.high)},
                         .radius = logarithmic(a.range.low, a.radius)};
    return fk_magnitude(value) * expm1(product(logarithm, b));
}

/* atan2(y, x) = (log(x + i y) - log(x - i y)) / 2i */
static double angle(operand y, operand x, fk_interval value) {
    if (value.low == value.high) {
        return 0;
    }
    if (fk_meets_cut(y.range, x.range)) {
        return INFINITY;
    }
    double distance = hypot(fk_least_magnitude(x.range), fk_least_magnitude(y.range));
    return logarithmic(distance, x.radius + y.radius);
}

/* f(t + z) = f(t) cos z + f'(t) sin z */
static double wave(double r, fk_interval value) {
    double least = fk_least_magnitude(value);
    double half = sinh(0.5 * r);
    return 2 * half * (fk_magnitude(value) * half + sqrt((1 - least * least) * (1 + half * half)));
}

static double exponential(double high, double r) { return -exp(high + r) * expm1(-r); }

/* The largest |sech|, from |cosh(x + i y)|^2 = sinh(x)^2 + cos(y)^2. */
static double largest_sech(double least, double r) {
    return 1 / hypot(sinh(fk_greater(least - r, 0)), r < M_PI_2 ? cos(r) : 0);
}

/* |gamma(x + i y)| <= |gamma(x)| */
static double gamma_within(operand a, double reach) {
    fk_interval reached = {.low = a.range.low - reach, .high = a.range.high + reach};
    return fk_magnitude(fk_enclose_gamma(reached)) * a.radius / (reach - a.radius);
}

static double call(fk_family family, operand a, fk_interval value) {
    double r = a.radius;
    double least = fk_least_magnitude(a.range);
    switch (family) {
    case FK_SINE:
    case FK_COSINE:
        return wave(r, value);
    case FK_ARCSINE:
    case FK_ATANH:
        return logarithmic(1 - fk_magnitude(a.range), r);
    case FK_ARCTANGENT: {
        double distance = hypot(1, least);
        return r < distance ? r / (distance * (distance - r)) : INFINITY;
    }
    case FK_SINH:
    case FK_COSH:
        return cosh(fk_magnitude(a.range)) * expm1(r);
    case FK_TANH:
        return r * pow(largest_sech(least, r), 2);
    case FK_SECH: {
        double sech = largest_sech(least, r);
        return r * sech * (1 + sech);
    }
    case FK_ASINH:
        return logarithmic(hypot(1, least), r);
    case FK_ACOSH:
        return logarithmic(a.range.low - 1, r);
    case FK_EXP:
        return exponential(a.range.high, r);
    case FK_EXP2:
        return exponential(M_LN2 * a.range.high, M_LN2 * r);
    case FK_LOG:
        return M_LOG2E * logarithmic(a.range.low, r); /* that of log2 is the largest */
    case FK_LOG1P:
        return logarithmic(1 + a.range.low, r);
    case FK_SQRT:
        return r < a.range.low ? r / (sqrt(least) + sqrt(least - r)) : INFINITY;
    case FK_CBRT:
        return fixed_power(a, 1.0 / 3);
    case FK_ERF:
        return r * M_2_SQRTPI * exp(r * r - pow(fk_greater(least - r, 0), 2));
    case FK_GAMMA:
        return fk_lesser(gamma_within(a, 2 * r), gamma_within(a, 2 * r + GAMMA_REACH));
    case FK_ABS:
        return a.range.low >= 0 || a.range.high <= 0 ? r : INFINITY;
    case FK_STAIRS:
        return value.low == value.high ? 0 : INFINITY;
    }
    return INFINITY;
}

static double moved(const fk_node *node, operand a, operand b, fk_interval value) {
    if (a.radius == 0 && b.radius == 0) {
        return 0;
    }

    switch (node->operation) {
    case FK_ADD:
    case FK_SUBTRACT:
        return a.radius + b.radius;
    case FK_MULTIPLY:
    case FK_CHAIN:
        return product(a, b);
    case FK_DIVIDE:
        return quotient(a, b, value);
    case FK_POWER:
        return power(a, b, value);
    case FK_ATAN2:
        return angle(a, b, value);
    default:
        return call(fk_math_functions[node->index].family, a, value);
    }
}

static fk_drift drift_of_step(const fk_program *program, int step, const fk_drift *steps) {
    const fk_node *node = &program->steps[step];
    fk_interval value = program->ranges[step];
    fk_drift left = steps[node->left];
    fk_drift right = {0};
    operand a = {.range = program->ranges[node->left], .radius = left.drift};
    operand b = {0};
    if (node->right != FK_NONE) {
        right = steps[node->right];
        b = (operand){.range = program->ranges[node->right], .radius = right.drift};
    }

    fk_drift result = {.drift = moved(node, a, b, value),
                       .share = left.wobble > right.wobble ? left.share : right.share};
    if (!isfinite(result.drift)) {
        double share = (a.radius + b.radius) / (width_of(a.range) + width_of(b.range));
        return (fk_drift){.wobble = width_of(value),
                          .share = fk_greater(result.share, fk_clamp(share, 0, 1))};
    }

    /* A wobble moves an operand too, but never out of its range. */
    a.radius = left.wobble;
    b.radius = right.wobble;
    result.wobble = fk_lesser(moved(node, a, b, value), width_of(value));
    return result;
}

fk_drift fk_program_drift(const fk_program *program, int axis, double reach, fk_drift *steps) {
    for (int step = 0; step < program->count; step++) {
        const fk_node *node = &program->steps[step];
        if (!fk_depends_on(node, axis)) {
            steps[step] = (fk_drift){0};
        } else if (node->operation == FK_VARIABLE) {
            steps[step] = (fk_drift){.drift = reach};
        } else if (node->operation == FK_CALLBACK) {
            steps[step] = (fk_drift){.wobble = INFINITY, .share = 1};
        } else {
            steps[step] = drift_of_step(program, step, steps);
        }
    }
    return steps[program->roots[0]];
}
