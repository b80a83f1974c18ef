#include "support.h"

#define PROBLEM "problem:\n  domain: [[0, 1]]\n  exact: x*sin(x)\n"

static fk_status check(const char *yaml, double *runs) {
    fk_config *config = NULL;
    fk_job *job = NULL;
    fk_status status = fk_config_create(yaml, &config);
    if (status == FK_OK) {
        assert_ok(fk_job_create(config, &job));
        assert_ok(fk_job_set(job, "dry_run", "true"));
        assert_ok(fk_job_set(job, "backend", "cpu"));
        status = fk_job_run(job);
        *runs = fk_job_count(job, "runs");
    }
    fk_job_destroy(job);
    fk_config_destroy(config);
    return status;
}

TEST(bad_configs_name_the_line_and_the_cause) {
    static const char *const cases[][2] = {
        {PROBLEM "space:\n  degre: 2",
         "config:5: unknown key 'space.degre' (did you mean 'space.degree'?)"},
        {PROBLEM "optimiser: {method: adam}",
         "config:4: unknown key 'optimiser' (did you mean 'optimizer'?)"},
        {PROBLEM "space: {learning_rate: 1}", "did you mean 'optimizer.learning_rate'"},
        {PROBLEM "  exact: x", "config:4: the key 'exact' is repeated; it first stands on line 3"},
        {PROBLEM "problem.exact: x", "config:4: the key 'problem.exact' is repeated"},
        {PROBLEM "  source: sin(x", "config:4: problem.source: expected ')' at column 6"},
        {PROBLEM "  target: x", "config:4: problem.target does not apply"},
        {PROBLEM "  diffusion: x - 0.5",
         "config:4: problem.diffusion: it is -0.5 near x = 0 but must be positive"},
        {PROBLEM "  diffusion: x", "not coercive"},
        {PROBLEM "  reaction: -1", "config:4: problem.reaction"},
        {PROBLEM "  boundary: {x_min: neumann, x_max: neumann}\n  source: 1",
         "config:4: problem.boundary: every face is Neumann"},
        {PROBLEM "  boundary: {y_min: neumann}", "no y axis"},
        {PROBLEM "space: {degree: 0}", "config:4: space: a Poisson problem needs degree 1"},
        {PROBLEM "space: {degree: 2.5}", "config:4: space.degree: 2.5 is not a whole number"},
        {PROBLEM "space: {degree: [1, 2]}", "list them under sweep"},
        {PROBLEM "space: {degree: 1, layout: 3, cells: 1}",
         "config:4: space: a patch would be empty"},
        {PROBLEM "space: {cells: 10, min_gap: 0.2}", "less than space.min_gap"},
        {PROBLEM "space: {pinned: {x: [2]}}", "not inside the domain"},
        {PROBLEM "space:\n  patches:\n  - {degree: 1, knots: [0, 0.5, 1]}\n  - {degree: 1, knots: "
                 "[0, 0.5, 0.4]}",
         "config:7: space.patches: the knots along x decrease"},
        {PROBLEM "space: {patches: [{degree: 1, knots: [0, 0, 0.5, 1]}]}", "stands 2 times"},
        {PROBLEM "space: {degree: 1, patches: [knots: [0, 0.5, 1], knots: [0, 0, 0.5, 1]]}",
         "stands 2 times"},
        {PROBLEM "space: {degree: 1, patches: [knots: [0, 0.5, 1], knots: [-1e-4, 0.5, 1]]}",
         "beyond a Dirichlet face"},
        {PROBLEM "space: {degree: 1, patches: [knots: [-1e-6, 0.5, 1]]}",
         "beyond a Dirichlet face"},
        {PROBLEM "space: {degree: 1, patches: [knots: [0, 0.5, 0.5000001, 1]]}",
         "less than space.min_gap"},
        {PROBLEM "space: {patches: [{degree: 11, knots: [0, 0.5, 1]}]}", "limit of 10"},
        {PROBLEM "space: {patches: [{degree: 16, knots: [0, 0.5, 1]}]}", "limit of 10"},
        {"problem: {domain: [[0, 1]], diffusion: 2}", "poisson needs problem.source"},
        {PROBLEM "optimizer:\n  learning_rate: 0,01",
         "config:5: optimizer.learning_rate: expected a number: a comma"},
        {PROBLEM "optimizer: {method: adma}", "did you mean 'adam'"},
        {PROBLEM "space:\n\tcells: 3", "config:5: the line is indented with a tab"},
        {PROBLEM "sweep:\n  space.cells: [2, 3,\n    -4]", "config:6: space.cells"},
        {PROBLEM "sweep: {problem.constants.b: [1, 2]}", "no formula uses"},
        {PROBLEM "sweep: {space.cells: {from: 1, to: 1e9}}", "limit of 1000000"},
        {PROBLEM "sweep: {space.cells: {from: 1, to: 1e5}, space.layout: {from: 1, to: 1e5}}",
         "runs are more than the limit"},
        {PROBLEM "---\n" PROBLEM, "second YAML document"},
        {"problem: {domain: [[0, 1], [0, 1]], boundary: {x_min: {dirichlet: 'step(y - 0.5)'}}}",
         "round the jump off"},
        {"problem: {domain: [[0, 1], [0, 1], [0, 1]], target: x}\nspace: {cells: 3000}",
         "limit of 20000000 DOFs"},
        {"problem: {domain: [[1, 0]], target: x}", "low < high"},
        {"a: [[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[", "levels of nesting"},
        {"a: &a [1,1,1,1,1,1,1,1,1]\nb: &b [*a,*a,*a,*a,*a,*a,*a,*a,*a]\nc: &c "
         "[*b,*b,*b,*b,*b,*b,*b,*b,*b]\nd: &d [*c,*c,*c,*c,*c,*c,*c,*c,*c]\n"
         "e: &e [*d,*d,*d,*d,*d,*d,*d,*d,*d]\nf: &f [*e,*e,*e,*e,*e,*e,*e,*e,*e]\ng: "
         "[*f,*f,*f,*f,*f,*f,*f,*f,*f]",
         "aliases count each time"},
        {"", "approximation needs"}};
    for (int i = 0; i < COUNT(cases); i++) {
        double runs = 0;
        assert_refused(check(cases[i][0], &runs), cases[i][1]);
    }
}

TEST(grids_ranges_and_skips_are_counted) {
    static const struct {
        const char *yaml;
        double runs;
    } cases[] = {
        {PROBLEM, 1},
        {PROBLEM "sweep: {space.degree: [1, 2], optimizer.learning_rate: {from: 1e-4, to: 0.1, "
                 "count: 4, scale: log}}",
         8},
        {PROBLEM "sweep: [{space.cells: {from: 2, to: 11, step: 3}}, {space: {degree: [1, 2, 3]}}]",
         7},
        {PROBLEM "sweep: {space.degree: [1, 3], space.layout: 3, space.cells: [1, 2]}", 3},
        {PROBLEM "sweep: [&first {space.degree: [1, 2], space.cells: 4}, {<<: *first, space.cells: "
                 "[5, 6]}]",
         6}};
    for (int i = 0; i < COUNT(cases); i++) {
        double runs = 0;
        assert_ok(check(cases[i].yaml, &runs));
        assert_near(runs, cases[i].runs, 0);
    }
}

TEST(numbers_may_be_quoted_pasted_or_computed) {
    fk_instance instance;
    make_instance(&instance,
                  "\xef\xbb\xbfproblem:\r\n  constants: {a: 2, b: a^2}\r\n  domain: [[\xe2\x88\x92"
                  "1, b*pi]]\r\n  target: \xe2\x80\x9cx\xe2\x80\x9d\r\n"
                  "space: {cells: '1e1', degree:\t\"2\"}\r\n");
    assert_near(instance.problem->domain.box[0].low, -1, 0);
    assert_near(instance.problem->domain.box[0].high, 4 * M_PI, 0);
    assert_int_equal(instance.space.shape.dofs, 12);
    fk_instance_free(&instance);
}

TEST(neighbours_in_a_layout_share_degree_plus_one_knots) {
    fk_instance instance;
    make_instance(&instance, PROBLEM "space: {degree: 2, layout: 2, cells: 2}");
    const double expected[] = {-1, -1, -0.5, 0, 0.5, -0.5, 0, 0.5, 1, 1};
    assert_int_equal(instance.space.shape.knot_count, COUNT(expected));
    assert_int_equal(instance.space.free_knots, 6);
    assert_memory_equal(instance.space.start, expected, sizeof expected);
    fk_instance_free(&instance);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_configs_name_the_line_and_the_cause),
        cmocka_unit_test(grids_ranges_and_skips_are_counted),
        cmocka_unit_test(numbers_may_be_quoted_pasted_or_computed),
        cmocka_unit_test(neighbours_in_a_layout_share_degree_plus_one_knots)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
