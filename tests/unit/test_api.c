/* The public API, as a program that embeds the library uses it. */
#include "support.h"

#include <pthread.h>

static double solve_for(const fk_config *config, const char *column, double x, double *value) {
    fk_result *result = NULL;
    fk_solution *solution = NULL;
    assert_ok(fk_solve(config, &result));
    assert_string_equal(fk_result_text(result, "status"), "done");
    assert_ok(fk_result_solution(result, &solution));
    assert_ok(fk_solution_evaluate(solution, 1, (double[]){x, x}, value, NULL));
    double number = fk_result_number(result, column);
    fk_solution_destroy(solution);
    fk_result_destroy(result);
    return number;
}

static double ridge(const double *point, void *steepness) {
    return atan(*(double *)steepness * point[0] * point[1]);
}

TEST(a_callback_gives_what_its_formula_does) {
    fk_config *config = NULL;
    double steepness = 5;
    double values[2];
    assert_ok(fk_config_create(
        "{problem: {domain: [[0, 1], [0, 1]], target: 'atan(5*x*y)'}, optimizer: {method: none}}",
        &config));
    double error = solve_for(config, "error", 0.5, &values[0]);
    assert_ok(fk_config_set_function(config, "ridge", ridge, &steepness));
    assert_ok(fk_config_set(config, "problem.target", "ridge"));
    assert_near(solve_for(config, "error", 0.5, &values[1]), error, 1e-6 * error);
    assert_near(values[1], values[0], 1e-9);
    assert_near(values[1], atan(1.25), 1e-4);
    assert_refused(fk_config_set_function(config, "sin", ridge, NULL), "is taken");
    fk_config_destroy(config);
}

/* The weighted means at the two ends are 1 and 4, and the residual is 3 * 1 + 1 * 9. */
TEST(samples_are_fitted_with_their_weights) {
    fk_config *config = NULL;
    double value = 0;
    assert_ok(fk_config_create("space: {degree: 1, cells: 1}", &config));
    assert_ok(fk_config_set_samples(config, 1, 3, (double[]){2, 0, 0}, (double[]){4, 0, 4},
                                    (double[]){1, 3, 1}));
    assert_near(solve_for(config, "error", 1, &value), sqrt(12), 1e-12);
    assert_near(value, 2.5, 1e-12);
    fk_config_destroy(config);
}

TEST(a_solution_includes_its_boundary_data) {
    fk_config *config = NULL;
    double value = 0;
    assert_ok(fk_config_create(
        "{problem: {domain: [[0, 1], [0, 1]], exact: 'exp(x)*cos(y)'}, optimizer: {max_steps: 20}}",
        &config));
    assert_true(solve_for(config, "relative_error", 0.3, &value) < 1e-5);
    assert_near(value, exp(0.3) * cos(0.3), 1e-6);
    fk_config_destroy(config);
}

typedef struct {
    const fk_config *config;
    double energy;
} task;

static void *solve_in_thread(void *context) {
    task *own = context;
    fk_result *result = NULL;
    own->energy =
        fk_solve(own->config, &result) == FK_OK ? fk_result_number(result, "energy") : NAN;
    fk_result_destroy(result);
    return NULL;
}

TEST(threads_may_share_a_config) {
    fk_config *config = NULL;
    assert_ok(fk_config_create("{problem: {domain: [[0, 1]], exact: 'tanh(40*x - 9)'}, space: "
                               "{layout: 3, cells: 3, min_gap: 0.01}, "
                               "optimizer: {learning_rate: 0.3, max_steps: 60}}",
                               &config));
    double value = 0;
    assert_true(solve_for(config, "ipopt_calls", 0, &value) > 0);
    task tasks[4];
    pthread_t threads[4];
    for (int i = 0; i < COUNT(tasks); i++) {
        tasks[i].config = config;
        assert_int_equal(pthread_create(&threads[i], NULL, solve_in_thread, &tasks[i]), 0);
    }
    for (int i = 0; i < COUNT(tasks); i++) {
        pthread_join(threads[i], NULL);
        assert_near(tasks[i].energy, tasks[0].energy, 0);
    }
    fk_config_destroy(config);
}

static void cancel_once_started(const fk_job *job, void *own) {
    if (fk_job_count(job, "done") > 0) {
        fk_job_cancel(own);
    }
}

TEST(a_job_reports_progress_and_can_be_cancelled) {
    fk_config *config = NULL;
    fk_job *job = NULL;
    fk_result *result = NULL;
    assert_ok(fk_config_create("{problem: {domain: [[0, 1]], target: 'sin(9*x)'}, optimizer: "
                               "{method: adam, tolerance: 0}, "
                               "sweep: {optimizer.max_steps: [1, 1e9]}}",
                               &config));
    assert_refused(fk_solve(config, &result), "use a job");
    assert_ok(fk_job_create(config, &job));
    assert_refused(fk_job_set(job, "treads", "2"), "did you mean 'threads'");
    assert_refused(fk_job_set(job, "shard", "2/2"), "I from 0");
    assert_ok(fk_job_set(job, "backend", "cpu"));
    fk_job_set_callbacks(job, NULL, cancel_once_started, NULL, job);
    assert_int_equal(fk_job_run(job), FK_CANCELLED);
    assert_near(fk_job_count(job, "done"), 1, 0);
    assert_near(fk_job_count(job, "runs"), 2, 0);
    fk_job_destroy(job);
    fk_config_destroy(config);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_callback_gives_what_its_formula_does),
        cmocka_unit_test(samples_are_fitted_with_their_weights),
        cmocka_unit_test(a_solution_includes_its_boundary_data),
        cmocka_unit_test(threads_may_share_a_config),
        cmocka_unit_test(a_job_reports_progress_and_can_be_cancelled)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
