/* Tabulation and compression, against closed forms on the unit box. */
#include "support.h"

#include "host/field/create.h"
#include "host/field/ledger.h"
#include "host/field/pivots.h"
#include "host/field/range.h"
#include "host/formula/parse.h"

static const char *const BOXES[] = {"[[0, 1]]", "[[0, 1], [0, 1]]", "[[0, 1], [0, 1], [0, 1]]"};

/* Gives the integral of the square too. */
static double integral_of(const char *formula, int dimension, double *square, int *rank) {
    fk_instance instance;
    fk_instance one;
    make_instance(&instance, "problem: {domain: %s, target: '%s'}", BOXES[dimension - 1], formula);
    make_instance(&one, "problem: {domain: %s, target: 1}", BOXES[dimension - 1]);
    double integral = 0;
    assert_ok(fk_field_inner(&instance.problem->parts[0].exact.whole,
                             &one.problem->parts[0].exact.whole, &integral));
    *square = pow(instance.problem->norm, 2);
    *rank = fk_field_rank(&instance.problem->parts[0].exact.whole);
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
        assert_ok(fk_field_range(&problem->graph, problem->domain.box,
                                 &problem->parts[0].exact.whole, box, &range));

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

/* A field on the unit box, made without a problem. */
typedef struct {
    fk_graph graph;
    fk_field field;
} specimen;

static fk_status make_specimen(specimen *made, const char *text, int dimension, fk_use use,
                               double tolerance) {
    print_message("%s\n", text);
    fk_formula formula = FK_ZERO;
    assert_ok(fk_graph_create(&made->graph, dimension, NULL, 0));
    assert_ok(fk_parse_formula(&made->graph, text, FK_NONE, &formula));

    fk_tabulation how = {.graph = &made->graph,
                         .box = {{0, 1}, {0, 1}, {0, 1}},
                         .tolerance = tolerance,
                         .setter = FK_SET_BY_TARGET,
                         .max_rank = 100,
                         .use = use};
    return fk_field_create(&made->graph.pool, &how, formula, &made->field);
}

/* By the midpoint rule on parts of each piece, with points that the certificate does not use. */
static fk_defect measure_defect(specimen *made, int parts) {
    fk_pool *pool = &made->graph.pool;
    const fk_field *field = &made->field;
    const int dimension = field->dimension;
    fk_list positions[FK_AXES] = {{.count = 1}, {.count = 1}, {.count = 1}};
    for (int axis = 0; axis < dimension; axis++) {
        int count = parts * field->axes[axis].pieces;
        double *values = FK_NEW(pool, double, count);
        for (int i = 0; i < count; i++) {
            fk_interval piece = fk_factors_piece(&field->axes[axis], i / parts);
            values[i] = fk_from_reference(piece, (2.0 * (i % parts) + 1) / parts - 1);
        }
        positions[axis] = (fk_list){.count = count, .values = values};
    }

    fk_tensor values;
    fk_program program;
    assert_ok(fk_field_on_grid(pool, field, positions, &values));
    assert_ok(fk_program_create(pool, &made->graph, &field->formula, 1, &program));

    const fk_interval unit = {.low = 0, .high = 1};
    fk_defect found = {0};
    for (size_t entry = 0; entry < fk_tensor_size(&values); entry++) {
        double point[FK_AXES] = {0};
        double volume = 1;
        double share = 1; /* with which l43 counts the piece */
        int rest = (int)entry;
        for (int axis = dimension - 1; axis >= 0; axis--) {
            FK_ASSUME(axis < FK_AXES);
            int i = rest % positions[axis].count;
            rest /= positions[axis].count;
            fk_interval piece = fk_factors_piece(&field->axes[axis], i / parts);
            point[axis] = 0.5 * (positions[axis].values[i] + 1);
            volume *= (piece.high - piece.low) / parts;
            if (fk_is_least_piece(unit, piece)) {
                share = fk_limit_share(fk_least_piece_width(unit), field->dimension);
            }
        }

        double noise = 0;
        double truth = fk_program_at(&program, point, &noise);
        double gap = fk_greater(0, fabs(truth - values.values[entry]) - 4 * noise);
        found.l2 += volume * gap * gap;
        found.l43 += volume * pow(share * gap, 4.0 / 3);
        found.largest = fk_greater(found.largest, gap);
        found.relative = fk_greater(found.relative, gap > 0 ? gap / fabs(truth) : 0);
    }
    found.l2 = sqrt(found.l2);
    found.l43 = pow(found.l43, 0.75);
    return found;
}

static void check_defect(specimen *made) {
    static const int parts[] = {500, 13, 7};
    fk_defect found = measure_defect(made, parts[made->field.dimension - 1]);
    fk_defect bound = made->field.defect;
    assert_near(found.l2, 0, bound.l2);
    assert_near(found.l43, 0, bound.l43);
    assert_near(found.largest, 0, bound.largest);
    assert_true(found.relative <= bound.relative);
}

TEST(defects_are_true_and_small) {
    static const struct {
        const char *formula;
        int dimension;
        fk_use use;
        double tolerance;
        double most; /* of the figure that the use needs; the norms are relative to the field's */
    } cases[] = {
        {"cos(3*x) + sech(2000*(x - 0.137))^2", 1, FK_FOR_NORM, 1e-10, 1e-13},
        {"floor(7*x) + step(1e-7 - abs(x - 0.31234))", 1, FK_FOR_NORM, 1e-10, 1e-13},
        {"x + 1/(1 + exp(5000*(x - 0.3)))", 1, FK_FOR_NORM, 1e-10, 1e-13},
        {"(1 - cos(x))/x^2", 1, FK_FOR_NORM, 1e-10, 1e-9}, /* its own values lose digits */
        {"sqrt(x)*(1 - x)", 1, FK_FOR_TRACE, 1e-10, 1e-6},
        {"x^-0.4", 1, FK_FOR_LOAD, 1e-10, 2e-4},
        {"1 + 1e12*step(x - 0.3)", 1, FK_FOR_DIFFUSION, 1e-10, 1e-13},
        {"1 + 1e6*step(x - 0.5)*step(y - 0.3)", 2, FK_FOR_DIFFUSION, 1e-10, 1e-8},
        {"1/(0.001 + x + y)", 2, FK_FOR_DIFFUSION, 1e-4, 1e-4},
        {"sin(9*x + 5*y) + x*exp(-1000*((x - 0.5)^2 + (y - 0.1)^2))", 2, FK_FOR_NORM, 1e-10, 1e-13},
        {"atan(20*(hypot(x + 0.05, y + 0.05) - 0.7))", 2, FK_FOR_NORM, 1e-3, 3e-3},
        {"1/(0.1 + x + y)", 2, FK_FOR_NORM, 1e-13, 3e-13},
        {"abs(x - 0.3)/(1 + x*y) + step(y - 0.4)", 2, FK_FOR_NORM, 1e-10, 3e-10},
        {"abs(x - y)^3", 2, FK_FOR_NORM, 1e-4, 1e-3},
        {"(x^2 + y^2)^(-1/6)*sin(atan2(y, x)/3)", 2, FK_FOR_NORM, 1e-4, 3e-4},
        {"1/hypot(x, y)", 2, FK_FOR_LOAD, 1e-5, 3e-5},
        {"exp(-1/max(1e-300, 1 - 9*((x - 0.5)^2 + (y - 0.5)^2)))", 2, FK_FOR_NORM, 1e-4, 3e-4},
        {"1 + hypot(x - 0.5, y - 0.5)", 2, FK_FOR_DIFFUSION, 1e-4, 1e-4},
        {"tanh(4*(x*y - z))", 3, FK_FOR_NORM, 1e-6, 3e-6}};
    for (int i = 0; i < COUNT(cases); i++) {
        specimen made;
        assert_ok(make_specimen(&made, cases[i].formula, cases[i].dimension, cases[i].use,
                                cases[i].tolerance));
        check_defect(&made);

        fk_defect defect = made.field.defect;
        double norm = fk_field_norm(&made.field);
        const double figures[] = {[FK_FOR_TRACE] = defect.largest,
                                  [FK_FOR_NORM] = defect.l2 / norm,
                                  [FK_FOR_LOAD] = defect.l43 / norm,
                                  [FK_FOR_DIFFUSION] = defect.relative};
        assert_near(figures[cases[i].use], 0, cases[i].most);
        fk_pool_free(&made.graph.pool);
    }
}

TEST(a_table_has_no_more_pieces_than_its_tolerance_needs) {
    /* Fibres that pass the centre closely are steep, but count for little. */
    specimen made;
    assert_ok(make_specimen(&made, "(x - 0.5)/hypot(x - 0.5, y - 0.5)", 2, FK_FOR_NORM, 1e-4));
    check_defect(&made);
    assert_near(made.field.defect.l2, 0, 3e-4 * fk_field_norm(&made.field));
    assert_true(made.field.axes[0].pieces <= 32 && made.field.axes[1].pieces <= 32);
    fk_pool_free(&made.graph.pool);
}

TEST(pivots_reveal_the_rank_across_batches) {
    enum { ROWS = 150, COLUMNS = 91, RANK = 70 };
    fk_pool pool = {0};
    double *matrix = FK_NEW(&pool, double, ((size_t)ROWS * COLUMNS));
    assert_non_null(matrix);
    uint64_t seed = 3;
    for (int term = 0; term < RANK; term++) {
        double row[COLUMNS];
        for (int k = 0; k < COLUMNS; k++) {
            row[k] = fk_random(&seed) - 0.5;
        }
        for (int i = 0; i < ROWS; i++) {
            double multiple = (fk_random(&seed) - 0.5) * pow(0.9, term);
            for (int k = 0; k < COLUMNS; k++) {
                matrix[i * COLUMNS + k] += multiple * row[k];
            }
        }
    }

    fk_pivots pivots;
    assert_ok(fk_find_pivots(&pool, matrix, ROWS, COLUMNS, 1e-12, COLUMNS, &pivots));
    assert_int_equal(pivots.count, RANK);
    fk_pool_free(&pool);
}

TEST(a_reaction_may_vanish_to_rounding) {
    specimen made;
    assert_ok(
        make_specimen(&made, "max(x - 0.5, 0)*y^2 + step(y - 0.7)", 2, FK_FOR_REACTION, 1e-10));
    assert_near(made.field.defect.relative, 0, 1e-12);
    fk_pool_free(&made.graph.pool);
}

/* The exponent of a needle at `centre`: a square of each of some oblique coordinates. In 1D, a
 * product of two such squares, whose zeros are too near for a scan to tell apart. */
static void write_needle(char *text, size_t size, int dimension, const double *centre, double width,
                         uint64_t *seed) {
    double tilt = 0.3 + 0.5 * fk_random(seed);
    char x[40];
    char y[40];
    char z[40];
    fk_format(x, sizeof x, "(x - %.17g)", centre[0]);
    fk_format(y, sizeof y, "(y - %.17g)", centre[1]);
    fk_format(z, sizeof z, "(z - %.17g)", centre[2]);

    if (dimension == 1) {
        fk_format(text, size, "(%s*(%s - 1e-5)*1e5/%g)^2", x, x, width);
    } else if (dimension == 2) {
        fk_format(text, size, "((%s + %g*%s)^2 + (%s - %s)^2)/%g^2", x, tilt, y, x, y, width);
    } else {
        fk_format(text, size, "((%s + %g*%s)^2 + (%s - %s)^2 + (%s + %s/9)^2)/%g^2", x, tilt, y, x,
                  y, z, x, width);
    }
}

TEST(needles_are_captured_anywhere) {
    static const int trials[] = {20, 8, 1};
    static const double widest[] = {1e-7, 1e-3, 3e-3};
    uint64_t seed = 13;
    for (int dimension = 1; dimension <= FK_AXES; dimension++) {
        for (int trial = 0; trial < trials[dimension - 1]; trial++) {
            double centre[FK_AXES];
            double position[FK_AXES];
            for (int axis = 0; axis < FK_AXES; axis++) {
                centre[axis] = 0.05 + 0.9 * fk_random(&seed);
                position[axis] = 2 * centre[axis] - 1;
            }
            double width = widest[dimension - 1] * pow(0.01, fk_random(&seed) / dimension);
            char needle[400];
            char formula[500];
            write_needle(needle, sizeof needle, dimension, centre, width, &seed);
            fk_format(formula, sizeof formula, "%d*cos(x) + exp(-%s)", trial % 2, needle);

            specimen made;
            double value = 0;
            assert_ok(make_specimen(&made, formula, dimension, FK_FOR_NORM,
                                    dimension == 3 ? 1e-5 : 1e-9));
            assert_ok(fk_field_at(&made.field, position, &value));
            assert_near(value, trial % 2 * cos(centre[0]) + 1, 1e-3);
            check_defect(&made);
            fk_pool_free(&made.graph.pool);
        }
    }
}

TEST(what_cannot_be_captured_is_refused_at_its_place) {
    static const char *const cases[][2] = {
        {"x + step(1e-7 - abs(x + y - 0.9))*step(0.01 - abs(x - y))", "feature near x = 0.4"},
        {"step(0.002 - hypot(x + y - 0.9, x - y + 0.2))", "near x = 0.3"},
        {"1/(x^2 + y^2)", "not integrable near x = 0, y = 0"}};
    for (int i = 0; i < COUNT(cases); i++) {
        specimen made;
        assert_refused(make_specimen(&made, cases[i][0], 2, FK_FOR_NORM, 1e-6), cases[i][1]);
        fk_pool_free(&made.graph.pool);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rough_data_is_integrated_to_rounding),
        cmocka_unit_test(spikes_and_jumps_are_found_anywhere),
        cmocka_unit_test(a_singular_tail_counts),
        cmocka_unit_test(separable_formulas_get_their_true_rank),
        cmocka_unit_test(other_formulas_are_compressed),
        cmocka_unit_test(hopeless_data_is_refused),
        cmocka_unit_test(ranges_are_true_and_tight),
        cmocka_unit_test(defects_are_true_and_small),
        cmocka_unit_test(a_table_has_no_more_pieces_than_its_tolerance_needs),
        cmocka_unit_test(pivots_reveal_the_rank_across_batches),
        cmocka_unit_test(a_reaction_may_vanish_to_rounding),
        cmocka_unit_test(needles_are_captured_anywhere),
        cmocka_unit_test(what_cannot_be_captured_is_refused_at_its_place),
        cmocka_unit_test(a_coefficient_has_its_sign_everywhere)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
