/* One suite for every back end, which its argument names. */
#include "support.h"

#include "host/devices/agreement.h"
#include "host/measure/distance.h"
#include "kernels/cpu/kernels.h"

#include <stdio.h>

extern const fk_cpu_kernels fk_kernels_eight_lanes;

static fk_backend *backend;

static const char *const DOMAINS[] = {"[[0, 1]]", "[[0, 1], [0, 1]]", "[[0, 1], [0, 1], [0, 1]]"};
static const char *const DATA[] = {"sin(9*x) + exp(x)", "sin(7*x + 3*y) + x*y^2",
                                   "sin(5*x + 3*y)*cos(4*z) + x*z"};

static double energy_at(fk_evaluation *evaluation) {
    assert_ok(fk_evaluate_now(backend, &evaluation, 1));
    assert_int_equal(evaluation->verdict.outcome, FK_SOLVED);
    return evaluation->verdict.energy;
}

/* Along a random direction, which tries every component at once. */
static void check_gradient(const fk_instance *instance, uint64_t seed, double shake) {
    const fk_shape *shape = &instance->space.shape;
    fk_pool pool = {0};
    double *knots = FK_NEW(&pool, double, shape->knot_count);
    double *direction = FK_NEW(&pool, double, shape->knot_count);
    fk_evaluation evaluation;
    assert_ok(fk_probe_create(&pool, backend, instance, knots, &evaluation));
    assert_ok(fk_shake_knots(&instance->space, seed, shake, knots));
    double energy = energy_at(&evaluation);
    double slope = 0;
    double size = 0;
    for (int k = 0; k < shape->knot_count; k++) {
        direction[k] = shape->fixed[k] || fabs(knots[k]) == 1 ? 0 : 2 * fk_random(&seed) - 1;
        slope += direction[k] * evaluation.gradient[k];
        size += fabs(direction[k] * evaluation.gradient[k]);
    }
    const double step = 2e-6;
    double difference = 0;
    for (int side = 0; side < 2; side++) {
        for (int k = 0; k < shape->knot_count; k++) {
            knots[k] += (side ? -2 : 1) * step * direction[k];
        }
        difference += (side ? -1 : 1) * energy_at(&evaluation);
    }
    double tolerance = 1e-5 * size + (evaluation.verdict.noise + 1e-15 * fabs(energy)) / step;
    assert_near(slope, difference / (2 * step), tolerance);
    assert_true(tolerance < 1e-2 * size); /* or the comparison would say nothing */
    backend->detach(backend, evaluation.slot);
    fk_pool_free(&pool);
}

static void append_random_patch(fk_buffer *yaml, int dimension, int degree, bool inside,
                                uint64_t *seed) {
    fk_print(yaml, "{degree: %d, knots: [", degree);
    for (int axis = 0; axis < dimension; axis++) {
        int count = degree + 2 + (int)(fk_random(seed) * (dimension == 3 ? 2 : 4));
        double low = 0.3 * fk_random(seed) + (inside || degree == 0 ? 0.01 : -0.1);
        double width = (0.99 - low - 0.25 * fk_random(seed)) / (count - 1);
        for (int j = 0; j < count; j++) {
            fk_print(yaml, "%s%.17g", j ? ", " : "[",
                     low +
                         width * (j + (j > 0 && j < count - 1 ? 0.6 * fk_random(seed) - 0.3 : 0)));
        }
        fk_append_text(yaml, "], ");
    }
    fk_append_text(yaml, "]}, ");
}

TEST(gradients_match_differences_on_random_overlapping_patches) {
    uint64_t seed = 7;
    for (int kind = 0; kind < 2 * FK_AXES; kind++) {
        int dimension = 1 + kind / 2;
        bool poisson = kind % 2;
        for (int degree = poisson; degree <= (dimension == 1 ? FK_MAX_DEGREE : 7); degree++) {
            fk_buffer patches = {0};
            for (int patch = 0; patch < 3; patch++) {
                bool mixed = patch == 2 && (degree + kind) % 2;
                append_random_patch(&patches, dimension, mixed ? poisson + degree % 3 : degree,
                                    poisson, &seed);
            }
            fk_instance instance;
            make_instance(&instance, "{problem: {domain: %s, %s: '%s'}, space: {patches: [%s]}}",
                          DOMAINS[dimension - 1], poisson ? "source" : "target",
                          DATA[dimension - 1], fk_buffer_text(&patches));
            check_gradient(&instance, seed, 0);
            fk_instance_free(&instance);
            fk_buffer_free(&patches);
        }
    }
}

#define PEAKS                                                                                      \
    "'exp(-900*((x - 0.2)^2 + y^2)) + exp(-900*((x - 0.3)^2 + (y - 0.1)^2)) + x*y + "              \
    "exp(-900*((x - 0.7)^2 + (y - 1)^2)) - exp(-900*((x - 0.5)^2 + (y - 1.9)^2)) + "               \
    "exp(-900*((x - 1)^2 + (y - 0.5)^2))'"

TEST(gradients_match_differences_for_each_kind_of_term) {
    static const char *const configs[] = {
        "domain: [[0, 1]], exact: 'atan(20*x - 9)', diffusion: '1 + x^2', reaction: '3 + x'}, "
        "space: {degree: 1, layout: 2, cells: 4",
        "domain: [[0, 1]], source: 'cos(19*x)', diffusion: '1 + 9*step(x - 0.5)', boundary: "
        "{x_max: {neumann: 0.1}}}, space: {degree: 2, cells: 6, pinned: {x: [0.5]}",
        "domain: [[0, 1], [0, 2]], exact: 'sin(5*x + 3*y)', diffusion: '2 + x*y', boundary: "
        "{y_min: neumann}}, space: {degree: [1, 2], cells: 4",
        "domain: [[0, 1], [0, 2]], source: 'sin(9*x)*y', boundary: {x_max: {neumann: "
        "'sin(7*y)'}}}, space: {degree: 2, cells: 4, decoupled: true",
        "domain: [[0, 1], [0, 2]], target: 'atan(9*x*y)'}, space: {degree: 0, layout: 2, cells: 3",
        "domain: [[0, 1], [0, 2]], exact: " PEAKS "}, space: {degree: [1, 3], layout: 2, cells: 4",
        "domain: [[0, 1], [0, 2]], target: " PEAKS "}, space: {degree: [0, 2], layout: 6, cells: 2",
        "domain: [[0, 1]], target: 'sin(300*x)'}, space: {degree: 3, cells: 90"};
    for (int i = 0; i < COUNT(configs); i++) {
        fk_instance instance;
        make_instance(&instance, "{problem: {%s}}", configs[i]);
        check_gradient(&instance, (uint64_t)i, 0.3);
        fk_instance_free(&instance);
    }
}

/* With few samples the guard weighs most, and many give the tree of condensed masses several
 * levels.
 */
TEST(gradients_match_differences_for_samples) {
    static const struct {
        int dimension;
        int count;
        const char *space;
    } fits[] = {
        {1, 1500, "degree: 3, layout: 2, cells: 3"},    {1, 23, "degree: 3, cells: 9"},
        {1, 23, "degree: 1, layout: 2, cells: 3"},      {1, 23, "degree: 0, cells: 5"},
        {2, 17, "degree: [2, 1], layout: 2, cells: 3"}, {3, 13, "degree: [2, 0, 3], cells: 3"}};
    for (int i = 0; i < COUNT(fits); i++) {
        char yaml[80];
        fk_instance instance;
        fk_format(yaml, sizeof yaml, "space: {%s}", fits[i].space);
        assert_ok(fk_instance_of_samples(yaml, fits[i].dimension, fits[i].count, &instance));
        check_gradient(&instance, (uint64_t)i, 0.3);
        fk_instance_free(&instance);
    }
}

/* Adds c (u_x v_y + u_y v_x) to the form. */
static void add_mixed_terms(fk_form *form, double c) {
    for (int side = 0; side < 2; side++) {
        fk_term *term = &form->terms[form->term_count++];
        term->scale = c;
        for (int axis = 0; axis < 2; axis++) {
            int order = axis == side ? 1 : 0;
            fk_operator op = {.table = FK_NONE, .test_order = order, .trial_order = 1 - order};
            term->operators[axis] = fk_operator_index(form, axis, op);
        }
    }
    form->model.exact = false;
}

/* u = x(1 - x) y(1 - y) solves -u_xx - u_xy - u_yy = f. The mixed terms add nothing to its energy
 * of -1/90, but without them the minimum for this f would be lower. */
TEST(mixed_derivatives_give_the_known_answer_and_their_gradient) {
    static const char *const source = "2*x*(1 - x) + 2*y*(1 - y) - (1 - 2*x)*(1 - 2*y)";
    fk_instance instance;
    fk_evaluation evaluation;
    make_instance(&instance, "{problem: {domain: %s, source: '%s'}, space: {degree: [2, 3]}}",
                  DOMAINS[1], source);
    add_mixed_terms(&instance.problem->form, 0.5);
    assert_ok(
        fk_probe_create(&instance.pool, backend, &instance, instance.space.start, &evaluation));
    assert_near(energy_at(&evaluation), -1.0 / 90, 1e-15);
    backend->detach(backend, evaluation.slot);
    fk_instance_free(&instance);

    for (int degree = 1; degree <= 3; degree++) {
        make_instance(
            &instance,
            "{problem: {domain: %s, source: '%s'}, space: {degree: %d, layout: 2, cells: 2}}",
            DOMAINS[1], DATA[1], degree);
        add_mixed_terms(&instance.problem->form, 0.5);
        check_gradient(&instance, (uint64_t)degree, 0.3);
        fk_instance_free(&instance);
    }
}

/* x(1 - x) y(1 - y) lies in the space; its energy is -1/90. The second patch repeats the first. */
TEST(a_semidefinite_system_gives_the_known_answer) {
    fk_instance instance;
    make_instance(&instance,
                  "{problem: {domain: [[0, 1], [0, 1]], source: '2*x*(1 - x) + 2*y*(1 - y)'}, "
                  "space: {patches: "
                  "[&one {degree: 2, knots: [[0, 0, 0.3, 0.6, 1, 1], [0, 0, 0.5, 1, 1]]}, *one]}}");
    fk_evaluation evaluation;
    double coefficients[2 * 4 * 3];
    double value[1 + FK_AXES];
    assert_ok(
        fk_probe_create(&instance.pool, backend, &instance, instance.space.start, &evaluation));
    assert_near(energy_at(&evaluation), -1.0 / 90, 1e-15);
    assert_true(backend->fetch(backend, evaluation.slot, coefficients));
    fk_spline spline = {instance.space.shape, instance.space.start, coefficients};
    fk_spline_at(&spline, (fk_interval[]){{-1, 1}, {-1, 1}}, (double[]){0.5, -0.5}, value);
    assert_near(value[0], 9.0 / 256, 1e-12);
    backend->detach(backend, evaluation.slot);
    fk_instance_free(&instance);
}

TEST(a_solve_that_breaks_down_fails_its_run) {
    for (int dimension = 1; dimension <= FK_AXES; dimension++) {
        fk_instance instance;
        make_instance(&instance, "{problem: {domain: %s, target: '1 + x'}, space: {cells: 2}}",
                      DOMAINS[dimension - 1]);
        instance.problem->form.terms[0].scale = -1;
        fk_run run;
        assert_ok(run_adam(backend, &instance, 3, 1, &run));
        assert_true(run.failed);
        fk_run_reset(&run);
        fk_instance_free(&instance);
    }
}

TEST(it_agrees_with_the_portable_kernels) {
    assert_ok(fk_check_agreement(backend, true, NULL, NULL));
}

TEST(a_short_optimisation_agrees_and_ignores_its_batch) {
    static const char *const spaces[] = {
        "space: {degree: 2, layout: 2, cells: 3}",
        "space: {degree: 2, cells: 6, decoupled: true}, optimizer: {projection: patchwise}",
        "space: {degree: 2, cells: 4}, solver: {method: cg}"};
    fk_backend *reference = fk_cpu_open("baseline");
    for (int i = 0; i < COUNT(spaces); i++) {
        fk_instance instance;
        make_instance(&instance,
                      "{problem: {domain: [[0, 1], [0, 1]], exact: 'x*(1 - x)*y*(1 - y)*tanh(9*x - "
                      "4)*exp(y)'}, %s}",
                      spaces[i]);
        fk_run runs[5];
        assert_ok(run_adam(reference, &instance, 12, 1, &runs[0]));
        assert_ok(run_adam(backend, &instance, 12, 1, &runs[1]));
        assert_ok(run_adam(backend, &instance, 12, 3, &runs[2]));
        assert_true(runs[1].answer.error < 0.95 * runs[1].start.error);
        assert_near(runs[1].answer.error, runs[0].answer.error, 1e-6 * runs[0].answer.error);
        assert_near(runs[1].answer.estimate, runs[0].answer.estimate,
                    1e-6 * runs[0].answer.estimate);
        assert_memory_equal(runs[1].answer.spline.coefficients, runs[2].answer.spline.coefficients,
                            instance.space.shape.dofs * sizeof(double));
        for (int k = 0; k < COUNT(runs); k++) {
            fk_run_reset(&runs[k]);
        }
        fk_instance_free(&instance);
    }
    reference->close(reference);
}

int main(int count, char **words) {
    const char *name = count > 1 ? words[1] : "baseline";
    fk_devices devices;
    bool cuda = strcmp(name, "cuda") == 0;
    if (fk_find_devices(cuda ? "cuda" : "cpu", &devices) != FK_OK) {
        printf("skipped: %s\n", fk_last_error());
        return SKIPPED;
    }
    if (cuda && fk_open_backend(&devices, 0, 1, &backend) != FK_OK) {
        printf("%s\n", fk_last_error());
        return 1;
    }
    if (!cuda) {
        backend = strcmp(name, "eight_lanes") == 0 ? fk_cpu_open_with(&fk_kernels_eight_lanes)
                                                   : fk_cpu_open(name);
    }
    if (!backend) {
        printf("skipped: this processor lacks %s\n", name);
        return SKIPPED;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gradients_match_differences_on_random_overlapping_patches),
        cmocka_unit_test(gradients_match_differences_for_each_kind_of_term),
        cmocka_unit_test(gradients_match_differences_for_samples),
        cmocka_unit_test(mixed_derivatives_give_the_known_answer_and_their_gradient),
        cmocka_unit_test(a_semidefinite_system_gives_the_known_answer),
        cmocka_unit_test(a_solve_that_breaks_down_fails_its_run),
        cmocka_unit_test(it_agrees_with_the_portable_kernels),
        cmocka_unit_test(a_short_optimisation_agrees_and_ignores_its_batch)};
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    backend->close(backend);
    return failures;
}
