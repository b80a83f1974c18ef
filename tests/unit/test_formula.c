#include "support.h"

#include "host/formula/arctangent.h"
#include "host/formula/calculus.h"
#include "host/formula/drift.h"
#include "host/formula/parse.h"

#include <float.h>

static fk_graph graph;

static double value_at(fk_formula formula, double x) {
    fk_program program;
    assert_ok(fk_program_create(&graph.pool, &graph, &formula, 1, &program));
    return fk_program_probe(&program, &(fk_fibre){0, {x, 0.7}}, program.roots[0], x);
}

static fk_formula parse(const char *text) {
    fk_formula formula = FK_ZERO;
    assert_ok(fk_parse_formula(&graph, text, FK_NONE, &formula));
    return formula;
}

TEST(operators_bind_as_in_mathematics) {
    static const struct {
        const char *text;
        double value;
    } cases[] = {{"-x^2", -9},
                 {"2^3^2", 512},
                 {"2**-1", 0.5},
                 {"-2**2", -4},
                 {"1 - 2 - 3", -4},
                 {"12/3/2", 2},
                 {"2*-x", -6},
                 {"a*x + y", 150.7},
                 {".5e1 + 1.", 6},
                 {"max(x, 1, 5) + min(x, y)", 5.7},
                 {"step(x - 3) + sign(-x)", 0},
                 {"hypot(x, 4)", 5},
                 {"fmod(7, x)", 1},
                 {"log(e) + cos(pi)", 0},
                 {"pow(x, 2) + tan(pi/4)", 10},
                 {"atan2(0, -x)", M_PI},
                 {"sech(0)", 1}};
    for (int i = 0; i < COUNT(cases); i++) {
        assert_near(value_at(parse(cases[i].text), 3), cases[i].value, 1e-13);
    }
}

TEST(errors_point_at_the_column) {
    static const char *const cases[][2] = {{"sin(x", "expected ')' at column 6"},
                                           {"2x", "operator, such as '*', at column 2"},
                                           {"x + * 2", "at column 5\n    x + * 2\n        ^"},
                                           {"tnah(x)", "did you mean 'tanh'"},
                                           {"1 + z", "no axis for the variable 'z' at column 5"},
                                           {"0,5*x", "decimal mark"},
                                           {"sin x", "parentheses"},
                                           {"", "ends too early"},
                                           {"x)", "unmatched"},
                                           {"1e999", "too large"},
                                           {"max(x)", "second argument"},
                                           {"0x10", "column 2"}};
    fk_formula formula = FK_ZERO;
    for (int i = 0; i < COUNT(cases); i++) {
        assert_refused(fk_parse_formula(&graph, cases[i][0], FK_NONE, &formula), cases[i][1]);
    }
    static char deep[FK_MAX_FORMULA_LENGTH + 2];
    memset(deep, '(', FK_MAX_FORMULA_LENGTH);
    assert_refused(fk_parse_formula(&graph, deep, FK_NONE, &formula), "nested deeper");
    deep[FK_MAX_FORMULA_LENGTH] = '(';
    assert_refused(fk_parse_formula(&graph, deep, FK_NONE, &formula), "longer than the limit");
}

static void check_derivative(const char *text, double x) {
    fk_formula formula = parse(text);
    fk_formula derivative = FK_ZERO;
    assert_ok(fk_differentiate(&graph, formula, 0, &derivative));
    double difference = (value_at(formula, x + 1e-6) - value_at(formula, x - 1e-6)) / 2e-6;
    assert_near(value_at(derivative, x), difference, 1e-8 * (1 + fabs(difference)));
}

TEST(derivatives_match_differences) {
    for (const fk_math_function *function = fk_math_functions; function->name; function++) {
        char text[64];
        fk_format(text, sizeof text, "%s(x*x + %d)", function->name,
                  strcmp(function->name, "acosh") == 0);
        if (function->derivative) {
            check_derivative(text, 0.6);
        }
    }
    static const char *const others[] = {
        "x^x",         "2^x / (y + x)",       "tan(x*y)",       "atan2(x, 1 - x^2)",
        "hypot(x, y)", "max(x, y)*min(x, y)", "max(-x, 0)^0.6", "1/(1 + exp(5000*x))"};
    for (int i = 0; i < COUNT(others); i++) {
        check_derivative(others[i], 0.6);
    }
}

/* Every function, of an argument that takes both signs, and then every operation. */
static bool example_formula(int index, char *text, size_t size) {
    static const char *const others[] = {"x/y",
                                         "x^y",
                                         "(x - y)^3",
                                         "(x*y)^-2",
                                         "(x + y)^-3",
                                         "(x + y)^0.6",
                                         "2^(x*y)",
                                         "(x + 3)^-1.5",
                                         "atan2(y, x)",
                                         "hypot(x, y)",
                                         "tan(x - y)",
                                         "fmod(x, y)",
                                         "min(x, y, 0.3)",
                                         "max(x, 0)^0.5*y",
                                         "x^floor(y)",
                                         "1/max(0.1, 1 - x*y) + x*step(x)*min(y, x*x)"};
    int functions = 0;
    while (fk_math_functions[functions].name) {
        functions++;
    }

    if (index < functions) {
        fk_format(text, size, "%s(x + x*y)", fk_math_functions[index].name);
    } else if (index < functions + COUNT(others)) {
        fk_format(text, size, "%s", others[index - functions]);
    }
    return index < functions + COUNT(others);
}

static void random_box(uint64_t *seed, fk_interval box[2]) {
    for (int axis = 0; axis < 2; axis++) {
        box[axis].low = fk_random(seed) < 0.1 ? 0 : 6 * fk_random(seed) - 3;
        box[axis].high = box[axis].low + pow(10, 0.7 - 4 * fk_random(seed));
    }
}

TEST(the_arctangent_is_right_to_rounding) {
    uint64_t seed = 5;
    for (int i = 0; i < 200000; i++) {
        double x = (8 * fk_random(&seed) - 4) * (i % 4 ? 1 : exp(80 * fk_random(&seed) - 40));
        assert_near(fk_arctangent(x), atan(x), 1.5 * DBL_EPSILON * fabs(atan(x)));
    }
    assert_true(fk_arctangent(-INFINITY) == -M_PI_2 && fk_arctangent(1) == M_PI_4);
    assert_true(isnan(fk_arctangent(NAN)) && signbit(fk_arctangent(-0.0)));
}

TEST(intervals_hold_every_value) {
    uint64_t seed = 3;
    char text[80];
    for (int index = 0; example_formula(index, text, sizeof text); index++) {
        fk_formula formula = parse(text);
        fk_program program;
        assert_ok(fk_program_create(&graph.pool, &graph, &formula, 1, &program));

        for (int trial = 0; trial < 500; trial++) {
            fk_interval box[2];
            random_box(&seed, box);
            fk_interval range = fk_program_range(&program, box);

            for (int i = 0; i < 20; i++) {
                double point[FK_AXES] = {0};
                for (int axis = 0; axis < 2; axis++) {
                    double within = fk_clamp(3 * fk_random(&seed) - 1.5, -1, 1);
                    point[axis] = fk_from_reference(box[axis], within);
                }
                double value = fk_program_at(&program, point, NULL);
                if (isfinite(value) && !(range.low <= value && value <= range.high)) {
                    fail_msg("%s is %g at %g, %g", text, value, point[0], point[1]);
                }
            }
        }
    }
}

/* The n-th difference with a step h is h^n times the n-th derivative somewhere between its points.
 * So Cauchy's estimate bounds it, and a wobble adds at most 2^n times itself. */
static void check_differences(const char *text, const fk_program *program, const fk_interval *box,
                              int axis, double reach, fk_drift drift) {
    enum { ORDERS = 6 };
    double step = (box[axis].high - box[axis].low) / ORDERS;
    double values[ORDERS + 1];
    double slack = drift.wobble;
    for (int i = 0; i <= ORDERS; i++) {
        double point[FK_AXES] = {fk_from_reference(box[0], 0.3), fk_from_reference(box[1], -0.7)};
        point[axis] = fk_from_reference(box[axis], 2.0 * i / ORDERS - 1);
        double noise = 0;
        values[i] = fk_program_at(program, point, &noise);
        slack = fk_greater(slack, drift.wobble + 8 * noise + 1e-15 * fabs(values[i]));
        if (!isfinite(values[i])) {
            return;
        }
    }

    double bound = drift.drift;
    for (int order = 1; order <= ORDERS; order++) {
        bound *= order * step / reach;
        for (int i = 0; i + order <= ORDERS; i++) {
            values[i] = values[i + 1] - values[i];
            if (!(fabs(values[i]) <= bound + ldexp(slack, order))) {
                fail_msg("%s, order %d, near %g, %g", text, order, box[0].low, box[1].low);
            }
        }
    }
}

TEST(drift_bounds_the_derivatives) {
    uint64_t seed = 4;
    char text[80];
    for (int index = 0; example_formula(index, text, sizeof text); index++) {
        fk_formula formula = parse(text);
        fk_program program;
        assert_ok(fk_program_create(&graph.pool, &graph, &formula, 1, &program));
        fk_drift *steps = FK_NEW(&graph.pool, fk_drift, program.count);

        int analytic = 0;
        for (int trial = 0; trial < 2000; trial++) {
            fk_interval box[2];
            random_box(&seed, box);
            int axis = trial % 2;
            double reach = (box[axis].high - box[axis].low) * pow(10, 2.5 * fk_random(&seed) - 0.5);

            fk_program_enclose(&program, box);
            fk_drift drift = fk_program_drift(&program, axis, reach, steps);
            check_differences(text, &program, box, axis, reach, drift);
            analytic += drift.wobble == 0;
        }
        assert_true(analytic > 100);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(operators_bind_as_in_mathematics),
                                       cmocka_unit_test(errors_point_at_the_column),
                                       cmocka_unit_test(derivatives_match_differences),
                                       cmocka_unit_test(the_arctangent_is_right_to_rounding),
                                       cmocka_unit_test(intervals_hold_every_value),
                                       cmocka_unit_test(drift_bounds_the_derivatives)};
    fk_symbol a = {.name = "a", .value = 50};
    int failures =
        fk_graph_create(&graph, 2, &a, 1) == FK_OK ? cmocka_run_group_tests(tests, NULL, NULL) : 1;
    fk_pool_free(&graph.pool);
    return failures;
}
