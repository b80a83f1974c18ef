/* The CUDA driver under faults, and what a step costs it, on the stand-in. */
#include "support.h"

#include "../standin/libraries.h"
#include "../standin/standin.h"
#include "host/devices/agreement.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdlib.h>

enum { RUNS = 6 };

static standin_controls *controls;
static standin_controls defaults;
static standin_library_controls *libraries;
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
    libraries->fault = STANDIN_SOUND;
    return leaked;
}

/* Gives each run's energy, or NaN if it failed. */
static fk_status optimise_space(const fk_instance *space, int count, double *energies) {
    fk_backend *backend = open_device();
    fk_run runs[RUNS];
    fk_status status = run_adam(backend, space, 2, count, runs);
    for (int i = 0; i < count; i++) {
        energies[i] = runs[i].failed || !runs[i].answer.space ? NAN : runs[i].answer.verdict.energy;
        fk_run_reset(&runs[i]);
    }
    backend->close(backend);
    return status;
}

static fk_status optimise(int count, double *energies) {
    return optimise_space(&instance, count, energies);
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

static bool always(__attribute__((unused)) void *context) { return true; }

TEST(a_long_solve_goes_in_rounds_and_hears_an_interrupt) {
    fk_instance space;
    make_instance(
        &space, "{problem: {domain: [[0, 1]], source: 'exp(9*x)'}, space: {degree: 1, cells: 60}}");
    fk_backend *backend = open_device();
    fk_evaluation evaluation;
    fk_evaluation *batch[] = {&evaluation};
    assert_ok(fk_probe_create(&space.pool, backend, &space, space.space.start, &evaluation));
    evaluation.plain_iterations = 20000;

    backend->stopping = always;
    assert_true(backend->submit(backend, 0, batch, 1) && backend->wait(backend, 0));
    assert_int_equal(evaluation.verdict.outcome, FK_NO_ROOM);

    backend->stopping = NULL;
    controls->synchronisations = 0;
    assert_ok(fk_evaluate_now(backend, batch, 1));
    assert_int_equal(evaluation.verdict.outcome, FK_SOLVED);
    assert_in_range(controls->synchronisations, 2, evaluation.verdict.iterations / 4);

    backend->detach(backend, evaluation.slot);
    backend->close(backend);
    fk_instance_free(&space);
}

/* Its matrix would take 75 MB, of a card that has 16. */
TEST(a_dense_matrix_takes_no_room_until_it_is_needed) {
    fk_instance space;
    make_instance(&space, "{problem: {domain: [[0, 1], [0, 1]], source: 1}, space: {degree: 1, "
                          "layout: [2, 1], cells: 38}}");
    assert_in_range(space.space.shape.dofs, 2600, 3000);
    fk_backend *backend = open_device();
    fk_evaluation evaluation;
    assert_ok(fk_probe_create(&space.pool, backend, &space, space.space.start, &evaluation));

    evaluation.slack = 1e-3;
    assert_ok(fk_evaluate_now(backend, (fk_evaluation *[]){&evaluation}, 1));
    assert_int_equal(evaluation.verdict.outcome, FK_SOLVED);

    backend->detach(backend, evaluation.slot);
    backend->close(backend);
    fk_instance_free(&space);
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

/* A small space that needs the routine. */
static void make_instance_for(standin_routine routine, fk_instance *result) {
    static const char *const spaces[STANDIN_ROUTINES] = {
        [STANDIN_PRODUCTS] = "degree: 2, cells: 3",
        [STANDIN_JACOBI] = "degree: 2, cells: 3",
        [STANDIN_LARGE_EIGENSOLVER] = "degree: 1, cells: [2, 34]",
        [STANDIN_CHOLESKY] = "degree: 1, layout: [2, 1], cells: 3",
        [STANDIN_BANDS] = "degree: 2, cells: 300"};
    const char *problem = routine == STANDIN_BANDS
                              ? "domain: [[0, 1]], source: 'sin(200*x)'"
                              : "domain: [[0, 1], [0, 1]], source: 'exp(3*x)*y'";
    make_instance(result, "{problem: {%s}, space: {%s}}", problem, spaces[routine]);
}

static void inject(standin_routine routine, standin_fault fault, int first, int end) {
    libraries->routine = routine;
    libraries->fault = fault;
    libraries->first = first;
    libraries->end = end;
    libraries->calls[routine] = 0;
}

/* Gives the routine's calls in a sound optimisation, of which there must be some. */
static int count_calls(standin_routine routine, const fk_instance *space, int runs,
                       double *energies) {
    inject(routine, STANDIN_SOUND, 0, 0);
    assert_ok(optimise_space(space, runs, energies));
    assert_true(energies[0] < 0 && libraries->calls[routine] > 0);
    return libraries->calls[routine];
}

/* A run may lose steps to the fault. If it ends well, it has solved the space that it ends with. */
static void check_solved_or_failed(const fk_instance *space) {
    fk_backend *backend = open_device();
    fk_backend *reference = fk_cpu_open("baseline");
    fk_run run;
    fk_run sound;
    assert_ok(run_adam(backend, space, 2, 1, &run));
    assert_ok(run_adam(reference, space, 2, 1, &sound));

    if (!run.failed) {
        fk_pool pool = {0};
        fk_evaluation truth;
        assert_ok(fk_probe_create(&pool, reference, space, run.answer.spline.knots, &truth));
        assert_ok(fk_evaluate_now(reference, (fk_evaluation *[]){&truth}, 1));
        assert_near(run.answer.verdict.energy, truth.verdict.energy,
                    1e-8 * fabs(truth.verdict.energy));
        if (!isnan(run.answer.estimate)) {
            assert_near(run.answer.estimate, sound.answer.estimate, 0.5 * sound.answer.estimate);
        }
        reference->detach(reference, truth.slot);
        fk_pool_free(&pool);
    }
    fk_run_reset(&run);
    fk_run_reset(&sound);
    reference->close(reference);
    backend->close(backend);
}

TEST(a_nan_from_a_library_never_passes_for_a_solution) {
    for (standin_routine routine = 0; routine < STANDIN_ROUTINES; routine++) {
        fk_instance space;
        double energy = 0;
        make_instance_for(routine, &space);
        int calls = count_calls(routine, &space, 1, &energy);
        bool has_values = routine == STANDIN_JACOBI || routine == STANDIN_LARGE_EIGENSOLVER;

        for (int first = 0; first < calls; first += STRIDE) {
            inject(routine, STANDIN_NAN, first, first + 1);
            check_solved_or_failed(&space);
        }
        inject(routine, STANDIN_NAN, 0, INT_MAX);
        check_solved_or_failed(&space);
        if (has_values) {
            inject(routine, STANDIN_NAN_IN_VALUES, 0, INT_MAX);
            check_solved_or_failed(&space);
        }
        fk_instance_free(&space);
    }
}

TEST(a_library_may_find_no_memory_without_changing_a_result) {
    for (standin_routine routine = 0; routine < STANDIN_ROUTINES; routine++) {
        fk_instance space;
        double expected[2];
        double energies[2];
        make_instance_for(routine, &space);
        count_calls(routine, &space, 2, expected);

        /* One refusal is tried again at once; after two the runs start again. */
        for (int refusals = 1; refusals <= 2; refusals++) {
            inject(routine, STANDIN_NO_MEMORY, 0, refusals);
            assert_ok(optimise_space(&space, 2, energies));
            assert_memory_equal(energies, expected, sizeof expected);
        }
        inject(routine, STANDIN_NO_MEMORY, 0, INT_MAX);
        assert_ok(optimise_space(&space, 2, energies));
        assert_true(isnan(energies[0]) && isnan(energies[1]));
        fk_instance_free(&space);
    }
}

/* The stand-in's products and eigenvalues depend on the count of their call. */
TEST(a_run_has_the_same_bits_in_any_batch) {
    controls->block_threads = 3; /* as sums depend on the team */
    for (standin_routine routine = STANDIN_JACOBI; routine <= STANDIN_LARGE_EIGENSOLVER;
         routine++) {
        fk_instance space;
        double few[1];
        double many[RUNS];
        make_instance_for(routine, &space);
        assert_ok(optimise_space(&space, 1, few));
        assert_ok(optimise_space(&space, RUNS, many));
        assert_memory_equal(few, many, sizeof(double));
        fk_instance_free(&space);
    }
}

/* The sanitizers see the whole selftest in another suite, and take long over it. */
TEST(the_selftest_notices_bits_that_depend_on_the_batch) {
    if (STRIDE > 1) {
        skip();
    }
    controls->memory = (size_t)1 << 30;
    fk_backend *backend = open_device();
    inject(STANDIN_CHOLESKY, STANDIN_BITS_BY_COUNT, 0, INT_MAX);
    check_status(fk_check_agreement(backend, true, NULL, NULL), FK_BACKEND_ERROR,
                 "other bits alone", __FILE__, __LINE__);
    backend->close(backend);
}

TEST(the_check_at_start_calls_every_routine) {
    fk_backend *backend = open_device();
    for (standin_routine routine = 0; routine < STANDIN_ROUTINES; routine++) {
        libraries->calls[routine] = 0;
    }
    assert_ok(fk_check_agreement(backend, false, NULL, NULL));
    for (standin_routine routine = 0; routine < STANDIN_ROUTINES; routine++) {
        assert_true(libraries->calls[routine] > 0);
    }
    backend->close(backend);
}

/* A job of one run, which is interrupted while the back end waits. */
static struct {
    fk_group *group;
    bool (*wait)(fk_backend *, int);
    bool interrupted;
    bool abandoned;
} lone;

static fk_group *take_lone(__attribute__((unused)) void *context,
                           __attribute__((unused)) bool wait) {
    fk_group *group = lone.group;
    lone.group = NULL;
    return group;
}

static void give_lone(__attribute__((unused)) void *context, fk_group *group, bool finished) {
    lone.abandoned = !finished && !group->runs->failed;
}

static bool is_interrupted(__attribute__((unused)) void *context) { return lone.interrupted; }

static fk_run lone_run;

static bool give_up(fk_backend *backend, int queue) {
    bool sound = lone.wait(backend, queue);
    lone.interrupted = true;
    assert_true(backend->stopping(backend->stopping_context));
    lone_run.searches[0]->evaluation.verdict.outcome = FK_NO_ROOM;
    return sound;
}

TEST(a_wait_that_gives_up_fails_no_run) {
    fk_backend *backend = open_device();
    fk_group group = {.count = 1, .runs = &lone_run};
    lone_run = (fk_run){
        .problem = instance.problem, .space = &instance.space, .spec = instance.settings.optimizer};
    lone.group = &group;
    lone.wait = backend->wait;
    backend->wait = give_up;

    assert_ok(fk_run_batches(
        backend, &(fk_feed){.take = take_lone, .give = give_lone, .cancelled = is_interrupted}));
    assert_true(lone.abandoned && !backend->stopping);
    fk_run_reset(&lone_run);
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
    libraries = dlsym(dlopen(module, RTLD_NOW), "standin_libraries");
    controls->memory = (size_t)1 << 24;
    defaults = *controls;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_step_sends_little_and_its_launches_do_not_grow, restore),
        cmocka_unit_test_teardown(a_long_solve_goes_in_rounds_and_hears_an_interrupt, restore),
        cmocka_unit_test_teardown(a_dense_matrix_takes_no_room_until_it_is_needed, restore),
        cmocka_unit_test_teardown(any_allocation_may_fail_without_changing_a_result, restore),
        cmocka_unit_test_teardown(batches_shrink_to_the_memory_and_only_a_lone_run_fails, restore),
        cmocka_unit_test_teardown(any_launch_may_fail_and_is_reported, restore),
        cmocka_unit_test_teardown(a_device_that_disagrees_is_refused, restore),
        cmocka_unit_test_teardown(a_nan_from_a_library_never_passes_for_a_solution, restore),
        cmocka_unit_test_teardown(a_library_may_find_no_memory_without_changing_a_result, restore),
        cmocka_unit_test_teardown(a_run_has_the_same_bits_in_any_batch, restore),
        cmocka_unit_test_teardown(the_selftest_notices_bits_that_depend_on_the_batch, restore),
        cmocka_unit_test_teardown(the_check_at_start_calls_every_routine, restore),
        cmocka_unit_test_teardown(a_wait_that_gives_up_fails_no_run, restore),
        cmocka_unit_test_teardown(full_blocks_agree_too, restore)};
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    fk_instance_free(&instance);
    return failures;
}
