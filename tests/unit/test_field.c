/* Tabulation and compression, against closed forms on the unit box. */
#include "support.h"

#include "host/field/range.h"

static const char *const BOXES[] = {"[[0, 1]]", "[[0, 1], [0, 1]]", "[[0, 1], [0, 1], [0, 1]]"};

/* Gives the integral of the square too. */
static double integral_of(const char *formula, int dimension, double *square, int *rank) {
    fk_instance instance;
    fk_instance one;
    make_instance(&instance, "problem: {domain: %s, target: '%s'}", BOXES[dimension - 1], formula);
    make_instance(&one, "problem: {domain: %s, target: 1}", BOXES[dimension - 1]);
    double integral = 0;
    assert_ok(
        fk_field_inner(&instance.problem->parts[0].exact, &one.problem->parts[0].exact, &integral));
    *square = pow(instance.problem->norm, 2);
    *rank = fk_field_rank(&instance.problem->parts[0].exact);
    fk_instance_free(&instance);
    fk_instance_free(&one);
    return ldexp(integral, -dimension);
}

static void check_integral(const char *formula, int dimension, double expected, double tolerance) {
    double square = 0;
    int rank = 0;
    print_message("%s\n", formula);
    assert_near(integral_of(formula, dimension, &square, &rank), expected,
                tolerance * fabs(expected));
}

TEST(rough_data_is_integrated_to_rounding) {
    check_integral("cos(3*x) + sech(2000*(x - 0.137))^2", 1, sin(3) / 3 + 1e-3, 1e-13);
    check_integral("x^2 + 0.05*step(x - 1/3)", 1, 1.0 / 3 + 0.1 / 3, 1e-14);
    check_integral("abs(x - 0.3)", 1, 0.29, 1e-14);
    check_integral("x^0.6", 1, 1 / 1.6, 1e-13);
    check_integral("log(x)", 1, -1, 1e-11);
    check_integral("sin(2*x - 1)/(2*x - 1)", 1, 0.946083070367183, 1e-14);
    check_integral("(1 - cos(x))/x^2", 1, 0.486385376235323, 1e-11);
    check_integral("floor(7*x)", 1, 3, 1e-11);
    check_integral("1 + step(x - 0.5)*step(0.50001 - x)", 1, 1.00001, 1e-14);
    check_integral("exp(-1e9*(x - 0.777)^2)", 1, sqrt(M_PI / 1e9), 1e-11);
    check_integral("1 + exp(-1e6*x)", 1, 1 + 1e-6, 1e-13);
}

TEST(spikes_and_jumps_are_found_anywhere) {
    uint64_t seed = 9;
    for (int i = 0; i < 40; i++) {
        double place = 0.01 + 0.98 * fk_random(&seed);
        double sharpness = pow(10, 3.5 + 2 * fk_random(&seed));
        char formula[200];
        fk_format(formula, sizeof formula,
                  "exp(x) + sech(%.17g*(x - %.17g))^2 + 1e-6*step(x^2 - %.17g)", sharpness, place,
                  place);
        check_integral(formula, 1, M_E - 1 + 2 / sharpness + 1e-6 * (1 - sqrt(place)), 1e-12);
    }
}

/* A thirtieth of this square's integral lies nearer to the singularity than doubles resolve. */
TEST(a_singular_tail_counts) {
    static const char *const formulas[] = {"x^-0.45", "(1 - x)^-0.45",
                                           "0.5^0.45*abs(x - 0.5)^-0.45"};
    for (int i = 0; i < COUNT(formulas); i++) {
        double square = 0;
        int rank = 0;
        assert_near(integral_of(formulas[i], 1, &square, &rank), 1 / 0.55, 1e-8);
        assert_near(square, 10, 1e-4);
    }
}

TEST(separable_formulas_get_their_true_rank) {
    static const struct {
        const char *formula;
        int dimension, rank;
    } cases[] = {{"exp(-9*(x^2 + y^2))", 2, 1},
                 {"sin(3*x + 5*y)", 2, 2},
                 {"(x + y)^3", 2, 4},
                 {"x*y + 2*x*y - y*x", 2, 1},
                 {"cos(x + y - z)", 3, 2}};
    for (int i = 0; i < COUNT(cases); i++) {
        double square = 0;
        int rank = 0;
        integral_of(cases[i].formula, cases[i].dimension, &square, &rank);
        assert_int_equal(rank, cases[i].rank);
    }
}

TEST(other_formulas_are_compressed) {
    check_integral("1/(1 + x + y)", 2, log(27.0 / 16), 1e-10);
    check_integral("sqrt(x^2 + y^2)", 2, (M_SQRT2 + asinh(1)) / 3, 1e-9);
    check_integral("exp(900*x + 900*y - 1800)", 2, 1 / 810000.0, 1e-9);
    check_integral("1 + sech(1e6*((x - 0.137)^2 + (y - 0.61)^2))^2", 2, 1 + M_PI * 1e-6, 1e-10);
    check_integral("1/(1 + x + y + z)", 3, 22 * M_LN2 - 13.5 * log(3), 1e-10);
}

TEST(hopeless_data_is_refused) {
    static const char *const cases[][2] = {
        {"domain: [[0, 1]], target: 1/x", "not integrable near x = 0"},
        {"domain: [[0, 1]], target: '(x - 0.3)^-2'", "not integrable near x = 0.3"},
        {"domain: [[0, 2]], source: tan(x)", "not integrable near x = 1.57"},
        {"domain: [[0, 1]], target: x^-0.6", "square is not integrable"},
        {"domain: [[0, 1]], exact: sqrt(x)", "derivative by x: its square is not integrable"},
        {"domain: [[0, 1]], exact: 'x*(1 - x)*step(x - 0.4)'", "jumps near x = 0.4"},
        {"domain: [[-1, 1]], target: sqrt(x)", "not finite"},
        {"domain: [[0, 1]], target: 0/0", "not finite"},
        {"domain: [[0, 1]], target: sin(1e6*x)", "limit of"},
        {"domain: [[0, 1]], target: sin(1/x)", "oscillates"},
        {"domain: [[0, 1], [0, 1]], target: step(x - y), max_rank: 30", "problem.max_rank"},
        {"domain: [[0, 1], [0, 1]], target: 'y/(x - 0.5)'", "not integrable"}};
    for (int i = 0; i < COUNT(cases); i++) {
        char yaml[200];
        fk_instance instance;
        fk_format(yaml, sizeof yaml, "problem: {%s}", cases[i][0]);
        assert_refused(fk_instance_create(yaml, &instance), cases[i][1]);
        fk_instance_free(&instance);
    }
}

TEST(ranges_are_true_and_tight) {
    static const struct {
        const char *formula;
        fk_interval along_x, range;
    } cases[] = {{"1 + 1e15*step(x - 0.3)", {-1, -0.4}, {1, 1}},
                 {"1e-15*step(0.3 - x) + step(x - 0.3)", {-1, 1}, {1e-15, 1}},
                 {"max(1e-9, x - 0.5)", {-1, 1}, {1e-9, 0.5}},
                 {"1.01 + sin(40*x)*sin(40*y)", {-1, 1}, {0.01, 2.01}},
                 {"1 + x*x - x*y + y*y", {0, 1}, {1.1875, 2}},
                 {"1/(1 + x + y)", {-1, 0}, {0.4, 1}}};
    for (int i = 0; i < COUNT(cases); i++) {
        fk_instance instance;
        make_instance(&instance, "problem: {domain: %s, target: '%s'}", BOXES[1], cases[i].formula);
        const fk_problem *problem = instance.problem;
        fk_interval box[] = {cases[i].along_x, {-1, 1}};
        fk_interval range;
        assert_ok(fk_field_range(&problem->graph, problem->domain.box, &problem->parts[0].exact,
                                 box, &range));

        print_message("%s\n", cases[i].formula);
        assert_near(range.low / cases[i].range.low, 0.9, 0.1 + 1e-9);
        assert_near(range.high / cases[i].range.high, 1.1, 0.1 + 1e-9);
        fk_instance_free(&instance);
    }
}

TEST(a_coefficient_has_its_sign_everywhere) {
    static const char *const refused[] = {"1 - 2*exp(-1e9*(x - 0.3137)^2)", "(x - 0.3137)^2", "x",
                                          "sin(pi*(1 + x)/2)"};
    for (int i = 0; i < COUNT(refused); i++) {
        char yaml[200];
        fk_instance instance;
        fk_format(yaml, sizeof yaml, "problem: {domain: [[0, 1]], source: 1, diffusion: '%s'}",
                  refused[i]);
        assert_refused(fk_instance_create(yaml, &instance), "not coercive");
        fk_instance_free(&instance);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(rough_data_is_integrated_to_rounding),
                                       cmocka_unit_test(spikes_and_jumps_are_found_anywhere),
                                       cmocka_unit_test(a_singular_tail_counts),
                                       cmocka_unit_test(separable_formulas_get_their_true_rank),
                                       cmocka_unit_test(other_formulas_are_compressed),
                                       cmocka_unit_test(hopeless_data_is_refused),
                                       cmocka_unit_test(ranges_are_true_and_tight),
                                       cmocka_unit_test(a_coefficient_has_its_sign_everywhere)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
