/* Fails the library's allocations one after another. The linker sends them here. */
#include "support.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

static atomic_long countdown;
static atomic_long allocations;

static bool fails(void) {
    allocations++;
    return --countdown == 0;
}

// NOLINTBEGIN(bugprone-reserved-identifier)
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *old, size_t size);
void *__wrap_malloc(size_t size) { return fails() ? NULL : __real_malloc(size); }
void *__wrap_calloc(size_t count, size_t size) {
    return fails() ? NULL : __real_calloc(count, size);
}
void *__wrap_realloc(void *old, size_t size) { return fails() ? NULL : __real_realloc(old, size); }
// NOLINTEND(bugprone-reserved-identifier)

static char directory[] = "/tmp/freeknot-test-XXXXXX";

static const char *path_of(const char *name) {
    static char path[sizeof directory + 32];
    fk_format(path, sizeof path, "%s/%s", directory, name);
    return path;
}

static void clean_directory(void) {
    unlink(path_of("results.sqlite"));
    unlink(path_of("results.csv"));
    unlink(path_of("solution.json"));
}

/* From a config through the store and a file to a value; NaN if the run failed. */
static fk_status round_trip(const char *yaml, bool stored, double *value) {
    fk_config *config = NULL;
    fk_job *job = NULL;
    fk_result *result = NULL;
    fk_solution *solution = NULL;
    fk_status status = fk_config_create(yaml, &config);
    if (status == FK_OK && !strstr(yaml, "domain")) {
        status = fk_config_set_samples(config, 1, 4, (double[]){0, 0.4, 0.6, 1},
                                       (double[]){1, 3, 2, 5}, NULL);
    }
    if (stored) {
        status = status == FK_OK ? fk_job_create(config, &job) : status;
        status = status == FK_OK ? fk_job_set(job, "directory", directory) : status;
        status = status == FK_OK ? fk_job_set(job, "backend", "cpu") : status;
        status = status == FK_OK ? fk_job_run(job) : status;
        status = status == FK_OK && fk_job_count(job, "failed") > 0 ? FK_OUT_OF_MEMORY : status;
        status = status == FK_OK ? fk_store_solution(directory, NULL, &solution) : status;
        status = status == FK_OK ? fk_solution_save(solution, path_of("solution.json")) : status;
        fk_solution_destroy(solution);
        solution = NULL;
        status = status == FK_OK ? fk_solution_load(path_of("solution.json"), &solution) : status;
        clean_directory();
    } else {
        status = status == FK_OK ? fk_solve(config, &result) : status;
        status = status == FK_OK && fk_result_text(result, "note")
                     ? FK_FAIL(FK_OUT_OF_MEMORY, "%s", fk_result_text(result, "note"))
                     : status;
        status = status == FK_OK ? fk_result_solution(result, &solution) : status;
    }
    status = status == FK_OK ? fk_solution_evaluate(solution, 1, (double[]){0.3, 0.6}, value, NULL)
                             : status;
    fk_solution_destroy(solution);
    fk_result_destroy(result);
    fk_job_destroy(job);
    fk_config_destroy(config);
    return status;
}

static void fail_each(const char *yaml, bool stored, int stride) {
    double expected = 0;
    int reported = 0;
    countdown = 0;
    assert_ok(round_trip(yaml, stored, &expected));
    for (long nth = 1; nth == 1 || countdown <= 0; nth += stride) {
        double value = NAN;
        countdown = nth;
        fk_status status = round_trip(yaml, stored, &value);
        if (status == FK_OK) {
            assert_near(value, expected, 0);
        } else {
            check_status(status, FK_OUT_OF_MEMORY, "", __FILE__, __LINE__);
            reported++;
        }
    }
    countdown = 0;
    assert_true(reported > 20);
}

TEST(every_failure_is_an_error_and_no_wrong_answer) {
    fail_each("{problem: {domain: [[0, 1]], target: 'abs(x - 1/3)'}, space: {degree: 1, layout: 2, "
              "cells: 2}, optimizer: {max_steps: 40}}",
              false, 1);
    fail_each("{problem: {domain: [[0, 1]], exact: 'exp(x)', boundary: {x_max: {neumann: e}}}, "
              "optimizer: {target_error: 1e-8}}",
              false, 1);
    fail_each("{space: {degree: 1, cells: 2}, optimizer: {max_steps: 1}, pruning: halving, sweep: "
              "{optimizer.learning_rate: [0.1, 0.2]}, outputs: {u: {at: 0.5}, m: {integral: x}}}",
              true, 1);
    fail_each("{problem: {domain: [[0, 1], [0, 1]], target: '1/(9 + x + y)'}, space: {cells: 2}, "
              "optimizer: {method: none}}",
              false, 3 * STRIDE);
    fail_each("{problem: {domain: [[0, 1], [0, 1]], exact: 'x*y^3', diffusion: '1 + x'}, space: "
              "{degree: 1, cells: 2}, optimizer: {method: none}}",
              false, 3 * STRIDE);
    fail_each("{problem: {domain: [[0, 1], [0, 1]], source: 1, diffusion: '1 + step(y - 0.5)', "
              "boundary: {y_max: {dirichlet: 'min(x, 1 - x)'}}}, space: {degree: 1, cells: 2}, "
              "optimizer: {method: none}}",
              false, STRIDE > 1 ? 101 : 29);
}

TEST(a_step_allocates_nothing) {
    fk_instance instance;
    make_instance(&instance, "{problem: {domain: [[0, 1], [0, 1]], target: 'sin(9*x + 4*y)'}, "
                             "space: {degree: 1, layout: 2, cells: 3}, "
                             "optimizer: {projection: isotonic, tolerance: 0}}");
    fk_backend *backend = fk_cpu_open(NULL);
    long counts[2];
    for (int i = 0; i < 2; i++) {
        fk_run run;
        allocations = 0;
        assert_ok(run_adam(backend, &instance, i ? 1000 : 500, 1, &run));
        counts[i] = allocations;
        fk_run_reset(&run);
    }
    assert_in_range(counts[1], counts[0], counts[0] + 1); /* the history's buffer may double */
    backend->close(backend);
    fk_instance_free(&instance);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_failure_is_an_error_and_no_wrong_answer),
        cmocka_unit_test(a_step_allocates_nothing)};
    int failures = mkdtemp(directory) ? cmocka_run_group_tests(tests, NULL, NULL) : 1;
    rmdir(directory);
    return failures;
}
