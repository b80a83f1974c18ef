/* The norm of a residual against the true error, with no finer solve to help it. A known solution
 * without a source makes a load that fits any coefficients. An argument multiplies the trials. */
#include "support.h"

#include "host/measure/distance.h"
#include "host/measure/residual.h"

#include <stdlib.h>

static const char *const DOMAINS[] = {"[[0, 1]]", "[[0, 1], [0, 0.5]]", "[[0, 1], [0, 2], [0, 1]]"};
static const char *const SOLUTIONS[][3] = {
    {"sin(7*x)", "abs(x - 0.3)^1.5", "tanh(30*(x - 0.6))"},
    {"sin(7*x)*cos(5*y)", "abs(x - 0.3)^1.5*(1 + y)", "tanh(30*(x - 0.6))*y + x*exp(3*y)"},
    {"sin(4*x)*cos(2*y)*z", "x*y + z^3", "exp(-9*x*x)*sin(y + z)"}};

static int repeats = 1;

static int pick(uint64_t *seed, int count) { return (int)(fk_random(seed) * count); }

/* The first is constant. */
static void append_diffusion(fk_buffer *yaml, int dimension, int kind, uint64_t *seed) {
    const char *last = dimension == 1 ? "x" : "y";
    double contrast = pow(10, pick(seed, 7));
    fk_print(yaml, ", diffusion: '");
    if (kind == 0) {
        fk_print(yaml, "%g", 1 / contrast);
    } else if (kind == 1) {
        fk_print(yaml, "1 + %g*step(x - 0.25)*step(0.4 - %s)", contrast, last);
    } else if (kind == 2) {
        fk_print(yaml, "1 + %g*(1 - step(x - 0.5)*step(%s - 0.125))", contrast, last);
    } else if (kind == 3) {
        fk_print(yaml, "2 + sin(%d*x)", 5 + pick(seed, 40));
    } else {
        fk_print(yaml, "exp(%d*%s)", pick(seed, 12), last);
    }
    fk_print(yaml, "'");
}

/* Returns whether the coefficients are constant. */
static bool append_problem(fk_buffer *yaml, int dimension, uint64_t *seed) {
    static const char *const REACTIONS[] = {"0", "1", "1e5", "100*step(x - 0.7)", "x^2"};
    int kind = pick(seed, 5);
    int reaction = pick(seed, COUNT(REACTIONS));
    fk_print(yaml, "{problem: {domain: %s, exact: '%s', reaction: '%s'", DOMAINS[dimension - 1],
             SOLUTIONS[dimension - 1][pick(seed, 3)], REACTIONS[reaction]);
    append_diffusion(yaml, dimension, kind, seed);

    fk_print(yaml, ", boundary: {");
    for (int face = 0; face < 2 * dimension; face++) {
        bool neumann = pick(seed, 3) > 0 && (face > 0 || reaction > 0);
        fk_print(yaml, "%c_%s: %s, ", fk_axis_name(face / 2), face % 2 ? "max" : "min",
                 neumann ? "neumann" : "dirichlet");
    }
    fk_print(yaml, "}}");
    return kind == 0 && reaction < 3;
}

/* With `shake`, of a spline that solves nothing, so that no part of its residual vanishes. */
static double norm_over_error(fk_backend *backend, fk_instance *instance, double shake,
                              uint64_t *seed) {
    fk_evaluation evaluation;
    fk_evaluation *batch = &evaluation;
    fk_spline spline = {.shape = instance->space.shape, .knots = instance->space.start};
    spline.coefficients = FK_NEW(&instance->pool, double, spline.shape.dofs);
    assert_ok(fk_probe_create(&instance->pool, backend, instance, spline.knots, &evaluation));
    assert_ok(fk_evaluate_now(backend, &batch, 1));
    assert_true(backend->fetch(backend, evaluation.slot, spline.coefficients));
    backend->detach(backend, evaluation.slot);
    for (int i = 0; i < spline.shape.dofs; i++) {
        spline.coefficients[i] += shake * (1 + fk_random(seed));
    }

    const fk_verdict by_quadrature = {.noise = INFINITY};
    double error = 0;
    fk_residual_norm residual;
    assert_ok(fk_true_error(instance->problem, &spline, &by_quadrature, &error));
    assert_ok(fk_measure_residual(instance->problem, &spline, &residual));
    double rounding = residual.rounding + instance->problem->omissions.load;
    return error > 1e3 * rounding ? (residual.norm + rounding) / error : 1;
}

TEST(it_is_never_below_the_error_and_sharp_where_it_says_so) {
    static const int MOST_CELLS[] = {200, 30, 5};
    fk_backend *backend = fk_cpu_open(NULL);
    for (int trial = 0; trial < 60 * repeats; trial += STRIDE) {
        uint64_t seed = (uint64_t)trial;
        int dimension = 1 + trial % 5 / 2;
        int layout = 1 + pick(&seed, 4) / 3;
        fk_buffer yaml = {0};
        bool constant = append_problem(&yaml, dimension, &seed);
        fk_print(&yaml, ", space: {degree: %d, layout: %d, cells: %d}}", 1 + pick(&seed, 4), layout,
                 2 + pick(&seed, MOST_CELLS[dimension - 1] / layout));

        fk_instance instance;
        make_instance(&instance, "%s", yaml.bytes);
        double ratio = norm_over_error(backend, &instance, trial % 2 ? 0.01 : 0, &seed);
        bool sharp = constant && fk_residual_is_sharp(instance.problem, &instance.space.shape);
        if (!(ratio > 1 - 1e-6 && ratio < (sharp ? 1.1 : 6))) {
            fail_msg("trial %d, %s: the norm is %.9g times the error", trial, yaml.bytes, ratio);
        }
        fk_instance_free(&instance);
        fk_buffer_free(&yaml);
    }
    backend->close(backend);
}

int main(int count, char **words) {
    if (count > 1) {
        repeats = (int)strtol(words[1], NULL, 10);
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_is_never_below_the_error_and_sharp_where_it_says_so)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
