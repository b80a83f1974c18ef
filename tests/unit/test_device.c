/* The CUDA driver under faults, and what a step costs it, on the stand-in. */
#include "support.h"

#include "../standin/standin.h"
#include "host/devices/agreement.h"

#include <dlfcn.h>
#include <stdlib.h>

enum { RUNS = 6 };

static standin_controls *controls;
static standin_controls defaults;
static fk_devices devices;
static fk_instance instance;

static fk_backend *open_device(void) {
    fk_backend *backend = NULL;
    assert_ok(fk_open_backend(&devices, 0, 1, &backend));
    return backend;
}

static int restore(__attribute__((unused)) void **state) {
    int leaked = controls->live_allocations;
    *controls = defaults;
    return leaked;
}

/* Gives each run's energy, or NaN if it failed. */
static fk_status optimise(int count, double *energies) {
    fk_backend *backend = open_device();
    fk_run runs[RUNS];
    fk_status status = run_adam(backend, &instance, 2, count, runs);
    for (int i = 0; i < count; i++) {
        energies[i] = runs[i].failed || !runs[i].answer.space ? NAN : runs[i].answer.verdict.energy;
        fk_run_reset(&runs[i]);
    }
    backend->close(backend);
    return status;
}

/* Of a later step, when the tables are on the device. */
static standin_controls cost_of_step(int count) {
    fk_backend *backend = open_device();
    fk_evaluation evaluations[RUNS];
    fk_evaluation *batch[RUNS];
    for (int i = 0; i < count; i++) {
        assert_ok(fk_probe_create(&instance.pool, backend, &instance, instance.space.start,
                                  &evaluations[i]));
        evaluations[i].slack = 1e-6;
        batch[i] = &evaluations[i];
    }
    assert_ok(fk_evaluate_now(backend, batch, count));
    controls->launches = controls->synchronisations = controls->copies = 0;
    controls->uploaded = controls->downloaded = 0;
    assert_ok(fk_evaluate_now(backend, batch, count));
    standin_controls cost = *controls;
    for (int i = 0; i < count; i++) {
        backend->detach(backend, evaluations[i].slot);
    }
    backend->close(backend);
    return cost;
}

TEST(a_step_sends_little_and_its_launches_do_not_grow) {
    standin_controls one = cost_of_step(1);
    standin_controls many = cost_of_step(RUNS);
    size_t knots = instance.space.shape.knot_count * sizeof(double);
    assert_int_equal(many.launches, one.launches);
    assert_int_equal(many.synchronisations, 1);
    assert_int_equal(many.copies, 2);
    assert_in_range(many.uploaded, RUNS * knots, RUNS * (knots + 600));
    assert_in_range(many.downloaded, RUNS * 2 * knots, RUNS * (2 * knots + sizeof(fk_verdict) + 8));
}

TEST(any_allocation_may_fail_without_changing_a_result) {
    double expected[RUNS];
    double energies[RUNS];
    assert_ok(optimise(2, expected));
    for (int nth = 1; controls->allocation_countdown == 0; nth++) {
        controls->allocation_countdown = nth;
        assert_ok(optimise(2, energies));
        assert_memory_equal(energies, expected, 2 * sizeof(double));
        assert_int_equal(controls->live_allocations, 0);
    }
}

TEST(batches_shrink_to_the_memory_and_only_a_lone_run_fails) {
    double expected[RUNS];
    double energies[RUNS];
    assert_ok(optimise(RUNS, expected));
    controls->memory = 600000;
    assert_ok(optimise(RUNS, energies));
    assert_memory_equal(energies, expected, sizeof expected);
    controls->memory = 20000;
    assert_ok(optimise(RUNS, energies));
    assert_true(isnan(energies[0]) && isnan(energies[RUNS - 1]));
}

TEST(any_launch_may_fail_and_is_reported) {
    double energies[RUNS];
    int failures = 0;
    for (int nth = 1; controls->launch_countdown == 0; nth++) {
        controls->launch_countdown = nth;
        fk_status status = optimise(1, energies);
        check_status(status, controls->launch_countdown == 0 ? FK_BACKEND_ERROR : FK_OK, "failed",
                     __FILE__, __LINE__);
        failures += status != FK_OK;
        assert_int_equal(controls->live_allocations, 0);
    }
    assert_true(failures > 20);
}

TEST(a_device_that_disagrees_is_refused) {
    fk_backend *backend = open_device();
    controls->corruption = 1e-8;
    check_status(fk_check_agreement(backend, false, NULL, NULL), FK_BACKEND_ERROR, "disagrees",
                 __FILE__, __LINE__);
    backend->close(backend);
}

/* The other tests use small blocks, which are far quicker here. */
TEST(full_blocks_agree_too) {
    double expected[1];
    double energies[1];
    assert_ok(optimise(1, expected));
    controls->block_threads = 1024;
    assert_ok(optimise(1, energies));
    assert_near(energies[0], expected[0], 1e-12 * fabs(expected[0]));
}

int main(void) {
    const char *module = getenv("FREEKNOT_CUDA_MODULE");
    controls = module && fk_find_devices("cuda", &devices) == FK_OK
                   ? dlsym(dlopen(module, RTLD_NOW), "standin")
                   : NULL;
    if (!controls ||
        fk_instance_create("{problem: {domain: [[0, 1], [0, 1]], source: 'exp(3*x)*y'}, space: "
                           "{degree: 1, layout: [2, 1], cells: 3}}",
                           &instance) != FK_OK) {
        return 1;
    }
    controls->memory = (size_t)1 << 24;
    defaults = *controls;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_step_sends_little_and_its_launches_do_not_grow, restore),
        cmocka_unit_test_teardown(any_allocation_may_fail_without_changing_a_result, restore),
        cmocka_unit_test_teardown(batches_shrink_to_the_memory_and_only_a_lone_run_fails, restore),
        cmocka_unit_test_teardown(any_launch_may_fail_and_is_reported, restore),
        cmocka_unit_test_teardown(a_device_that_disagrees_is_refused, restore),
        cmocka_unit_test_teardown(full_blocks_agree_too, restore)};
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    fk_instance_free(&instance);
    return failures;
}
