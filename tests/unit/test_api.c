/* The public API, as a program that embeds the library uses it. */
#include "support.h"

#include "host/base/text.h"
#include "host/results/store.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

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

static void append_text(const char *text, void *buffer) { fk_append_text(buffer, text); }

TEST(a_solution_shows_its_parts_and_survives_as_text) {
    fk_config *config = NULL;
    fk_result *result = NULL;
    fk_solution *solved = NULL;
    fk_solution *solution = NULL;
    fk_buffer json = {0};
    assert_ok(fk_config_create(
        "{problem: {domain: [[0, 2], [0, 1]], source: 1, holes: [{box: [[1, "
        "2], [0, 0.5]]}]}, space: {degree: [2, 3], cells: 4}, optimizer: {method: none}}",
        &config));
    assert_ok(fk_solve(config, &result));
    assert_ok(fk_result_solution(result, &solved));
    assert_ok(fk_solution_export(solved, "json", append_text, &json));
    assert_refused(fk_solution_parse("{", &solution), "not valid JSON");
    assert_ok(fk_solution_parse(fk_buffer_text(&json), &solution));

    double box[4];
    fk_solution_domain(solution, box);
    assert_memory_equal(box, ((double[]){0, 2, 0, 1}), sizeof box);
    assert_int_equal(fk_solution_hole_count(solution), 1);
    assert_ok(fk_solution_hole(solution, 0, box));
    assert_memory_equal(box, ((double[]){1, 2, 0, 0.5}), sizeof box);
    assert_refused(fk_solution_hole(solution, 1, box), "no hole 1");

    unsigned char inside[4];
    fk_solution_contains(solution, 4, (double[]){1, 0.2, 1.5, 0.2, 3, 0.2, NAN, 0}, inside);
    assert_memory_equal(inside, ((unsigned char[]){1, 0, 0, 0}), sizeof inside);

    size_t dofs = 1;
    size_t count = 0;
    int degree = 0;
    const double *knots = NULL;
    assert_int_equal(fk_solution_patch_count(solution), 1);
    for (int axis = 0; axis < 2; axis++) {
        assert_ok(fk_solution_knots(solution, 0, axis, &degree, &count, &knots));
        assert_int_equal(degree, 2 + axis);
        assert_near(knots[count - 1], 2 - axis, 0);
        dofs *= count - (size_t)degree - 1;
    }
    assert_refused(fk_solution_knots(solution, 0, 2, &degree, &count, &knots), "no axis 2");
    const double *coefficients = fk_solution_coefficients(solution, &count);
    assert_int_equal(count, dofs);
    assert_memory_equal(coefficients, fk_solution_coefficients(solved, &count),
                        dofs * sizeof(double));

    fk_buffer_free(&json);
    fk_solution_destroy(solution);
    fk_solution_destroy(solved);
    fk_result_destroy(result);
    fk_config_destroy(config);
}

enum { MOST_KEPT = 8 };

/* By their place in the sweep. */
typedef struct {
    int count;
    fk_result *results[MOST_KEPT];
} kept;

static void keep(const fk_result *result, void *context) {
    kept *all = context;
    fk_result **place = &all->results[(int)fk_result_number(result, "sequence")];
    assert_null(*place);
    assert_ok(fk_result_keep(result, place));
    all->count++;
}

static void forget(kept *all) {
    for (int i = 0; i < MOST_KEPT; i++) {
        fk_result_destroy(all->results[i]);
    }
    *all = (kept){0};
}

static fk_status run_and_keep(const fk_config *config, const char *directory, kept *all) {
    fk_job *job = NULL;
    assert_ok(fk_job_create(config, &job));
    assert_ok(fk_job_set(job, "backend", "cpu"));
    assert_ok(fk_job_set(job, "replay", "true"));
    if (directory) {
        assert_ok(fk_job_set(job, "directory", directory));
    }
    fk_job_set_callbacks(job, keep, NULL, NULL, all);
    fk_status status = fk_job_run(job);
    fk_job_destroy(job);
    return status;
}

static void remove_store(const char *directory) {
    static const char *const names[] = {"results.csv", "results.sqlite"};
    for (int i = 0; i < COUNT(names); i++) {
        char path[FK_MESSAGE_SIZE];
        fk_format(path, sizeof path, "%s/%s", directory, names[i]);
        assert_int_equal(remove(path), 0);
    }
    assert_int_equal(rmdir(directory), 0);
}

static void add_run(fk_store *store, const char *id) {
    fk_result *result = fk_result_create();
    assert_non_null(result);
    fk_result_set_text(result, FK_COLUMN_ID, id);
    assert_ok(fk_store_add(store, NULL, result));
    fk_result_destroy(result);
}

static bool has_run(fk_store *store, const char *id) {
    fk_stored_run run;
    assert_ok(fk_store_begin_reading(store));
    assert_ok(fk_store_end_reading(store, fk_store_find(store, id, &run)));
    return run.found;
}

TEST(a_job_in_a_new_store_finds_its_own_runs_and_those_of_others) {
    char directory[] = "api-store-XXXXXX";
    assert_non_null(mkdtemp(directory));
    fk_store *own = NULL;
    fk_store *other = NULL;
    assert_ok(fk_store_open(directory, FK_STORE_TO_WRITE, &own));
    assert_ok(fk_store_open(directory, FK_STORE_TO_WRITE, &other));
    assert_ok(fk_store_begin_job(own, &(fk_config_record){.id = "", .text = ""}));

    assert_false(has_run(own, "own"));
    add_run(own, "own");
    assert_true(has_run(own, "own"));
    add_run(other, "other");
    assert_true(has_run(own, "other"));
    assert_false(has_run(own, "neither"));

    assert_ok(fk_store_write_csv(own));
    fk_store_close(own);
    fk_store_close(other);
    remove_store(directory);
}

static void assert_columns_of_csv(const fk_result *result, const char *directory) {
    char path[FK_MESSAGE_SIZE];
    fk_format(path, sizeof path, "%s/results.csv", directory);
    fk_buffer csv = {0};
    fk_buffer header = {0};
    assert_ok(fk_read_text(path, SIZE_MAX / 2, &csv));

    int count = fk_result_column_count(result);
    for (int i = 0; i < count; i++) {
        fk_print(&header, "%s%c", fk_result_column(result, i, NULL), i + 1 < count ? ',' : '\n');
    }
    assert_null(fk_result_column(result, count, NULL));
    assert_null(fk_result_column(result, -1, NULL));
    assert_memory_equal(csv.bytes, header.bytes, header.size);
    fk_buffer_free(&csv);
    fk_buffer_free(&header);
}

static void assert_swept_run(const fk_result *result, const char *directory, double a) {
    assert_columns_of_csv(result, directory);
    assert_near(fk_result_number(result, "problem.constants.a"), a, 0);
    assert_string_equal(fk_result_text(result, "problem.target"), "max(a*x,-1)");
    assert_string_equal(fk_result_text(result, "problem.domain"), "[[0,1]]");
    assert_near(fk_result_number(result, "half"), a / 2, 1e-12);
}

TEST(a_resumed_job_and_its_store_show_every_run_with_its_columns) {
    char directory[] = "api-store-XXXXXX";
    assert_non_null(mkdtemp(directory));
    fk_config *config = NULL;
    kept all = {0};
    assert_ok(fk_config_create(
        "{optimizer: {method: none}, sweep: {problem.target: ['max(a*x, -1)'], "
        "problem.domain: [[[0, 1]]], problem.constants.a: [2.5], space.degree: [1]}}",
        &config));
    assert_ok(run_and_keep(config, directory, &all));
    forget(&all);

    fk_result *best = NULL;
    assert_ok(fk_store_result(directory, NULL, &best));
    assert_near(fk_result_number(best, "problem.constants.a"), 2.5, 0);
    fk_result_destroy(best);

    /* The stored run moves to the second place, and gains an output. */
    assert_ok(fk_config_set(config, "sweep.problem.constants.a", "[-1, 2.5]"));
    assert_ok(fk_config_set(config, "outputs.half", "{at: [0.5]}"));
    assert_ok(run_and_keep(config, directory, &all));
    fk_config_destroy(config);
    assert_int_equal(all.count, 2);
    assert_swept_run(all.results[0], directory, -1);
    assert_swept_run(all.results[1], directory, 2.5);

    assert_refused(fk_store_result(directory, NULL, &best), "several problems");
    assert_ok(fk_store_result(directory, fk_result_text(all.results[1], "id"), &best));
    assert_swept_run(best, directory, 2.5);
    fk_result_destroy(best);
    forget(&all);
    remove_store(directory);
}

TEST(a_bad_curve_fails_alone) {
    char directory[] = "api-store-XXXXXX";
    assert_non_null(mkdtemp(directory));
    fk_config *config = NULL;
    assert_ok(fk_config_create(
        "{space: {cells: 1}, outputs: {end: {at: [3]}}, sweep: {space.degree: [1, 2]}}", &config));
    const double ends[] = {3, NAN, 6};
    for (int curve = 0; curve < COUNT(ends); curve++) {
        double values[] = {0, ends[curve] / 3, 2 * ends[curve] / 3, ends[curve]};
        assert_ok(fk_config_add_samples(config, 1, 4, (double[]){0, 1, 2, 3}, values, NULL));
    }

    /* Without a store, into one, and out of it. */
    kept all = {0};
    for (int pass = 0; pass < 3; pass++) {
        assert_ok(run_and_keep(config, pass > 0 ? directory : NULL, &all));
        assert_int_equal(all.count, 6);
        for (int run = 0; run < all.count; run++) {
            int curve = run / 2;
            assert_near(fk_result_number(all.results[run], "curve"), curve, 0);
            assert_string_equal(fk_result_text(all.results[run], "status"),
                                curve == 1 ? "failed" : "done");
            if (curve != 1) {
                assert_near(fk_result_number(all.results[run], "end"), ends[curve], 1e-12);
            }
        }
        assert_non_null(strstr(fk_result_text(all.results[2], "note"), "finite"));
        forget(&all);
    }
    assert_ok(fk_store_runs(directory, keep, &all));
    assert_int_equal(all.count, 4);
    forget(&all);

    assert_ok(fk_config_set(config, "space.degree", "-1"));
    assert_refused(run_and_keep(config, NULL, &all), "space.degree");
    fk_config_destroy(config);
    remove_store(directory);
}

typedef struct {
    double (*function)(double x, double y);
    int last_call; /* that succeeds, or 0 for all */
    atomic_int calls;
    atomic_int strays; /* points outside the unit box, or where the function is undefined */
} counted;

static int on_array(int dimension, size_t count, const double *points, double *values,
                    void *context) {
    counted *own = context;
    for (size_t i = 0; i < count; i++, points += dimension) {
        double x = points[0];
        double y = points[dimension - 1];
        values[i] = own->function(x, y);
        if (!(x >= 0 && x <= 1 && y >= 0 && y <= 1) || isnan(values[i])) {
            own->strays++;
        }
    }
    return ++own->calls > own->last_call && own->last_call > 0;
}

static double on_point(const double *point, void *context) {
    const counted *own = context;
    return own->function(point[0], point[1]);
}

static double front(double x, double y) { return tanh(25 * (x + y) - 15); }
static double kink(double x, double y) { return fabs(x - 0.3) + y * y; }
static double root(double x, double y) { return pow(x, 0.7) + y; }
static double swell(double x, double y) { return exp(x * y) + cos(M_PI * x); }
static double vanishing(double x, double y) { return exp(x + y) - M_E * exp(y); }
static double pierced(double x, double y) { return x > 0.5 && y > 0.5 ? NAN : exp(x * y); }

#define LINE "domain: [[0, 1]], "
#define SQUARE "domain: [[0, 1], [0, 1]], "

/* Each @ of the problem becomes the formula. */
static fk_config *configure(const char *problem, const char *formula) {
    fk_buffer yaml = {0};
    fk_append_text(&yaml, "{space: {cells: 4}, optimizer: {method: none}, problem: {");
    for (const char *next = problem; *next; next++) {
        fk_append(&yaml, *next == '@' ? formula : next, *next == '@' ? strlen(formula) : 1);
    }
    fk_append_text(&yaml, "}}");

    fk_config *config = NULL;
    assert_ok(fk_config_create(fk_buffer_text(&yaml), &config));
    fk_buffer_free(&yaml);
    return config;
}

static void assert_same_answer(const fk_config *config, const fk_result *expected) {
    fk_result *result = NULL;
    assert_ok(fk_solve(config, &result));
    double energy = fk_result_number(expected, "energy");
    double error = fk_result_number(expected, "error");
    assert_near(fk_result_number(result, "energy"), energy, 1e-8 * fabs(energy));
    if (!isnan(error)) {
        assert_near(fk_result_number(result, "error"), error, 1e-5 * error);
        assert_true(fk_result_number(result, "error_bound") >= error * (1 - 1e-9));
    }
    fk_result_destroy(result);
}

TEST(a_callback_on_arrays_serves_wherever_a_formula_does_in_few_calls) {
    static const struct {
        const char *problem;
        const char *formula;
        double (*function)(double x, double y);
        int most_calls;
    } cases[] = {
        {LINE "target: '@'", "tanh(50*x - 15)", front, 10},
        {LINE "target: 'sin(9*x)*(@ - 0.5)'", "tanh(50*x - 15)", front, 10},
        {LINE "exact: '@'", "tanh(50*x - 15)", front, 50},
        {LINE "exact: '@'", "abs(x - 0.3) + x^2", kink, 150},
        {LINE "exact: '@'", "x^0.7 + x", root, 400},
        {SQUARE "target: '@'", "tanh(25*(x + y) - 15)", front, 100},
        {SQUARE "exact: '@'", "exp(x + y) - exp(1)*exp(y)", vanishing, 200},
        {SQUARE "exact: '@', boundary: {x_min: neumann, y_max: {robin: {coefficient: 2}}}",
         "exp(x*y) + cos(pi*x)", swell, 200},
        {SQUARE "source: '@', diffusion: '1 + @', boundary: {x_min: {dirichlet: '@'}, y_min: "
                "{neumann: '@'}, x_max: neumann, y_max: {robin: {coefficient: '@', flux: '@'}}}",
         "(exp(x*y) + cos(pi*x))", swell, 200},
        {SQUARE "exact: '@', holes: [{box: [[0.5, 1], [0.5, 1]]}]", "exp(x*y)", pierced, 900},
    };
    for (int i = 0; i < COUNT(cases); i += STRIDE) {
        fk_config *config = configure(cases[i].problem, cases[i].formula);
        fk_result *expected = NULL;
        assert_ok(fk_solve(config, &expected));
        fk_config_destroy(config);

        counted own = {.function = cases[i].function};
        config = configure(cases[i].problem, "f");
        assert_ok(fk_config_set_array_function(config, "f", on_array, &own));
        assert_same_answer(config, expected);
        assert_in_range(own.calls, 1, cases[i].most_calls);
        assert_int_equal(own.strays, 0);

        if (cases[i].function == swell) {
            assert_ok(fk_config_set_function(config, "f", on_point, &own));
            assert_same_answer(config, expected);
        }
        fk_result_destroy(expected);
        fk_config_destroy(config);
    }
}

/* The last calls measure the run's error, after its solve. */
TEST(a_callback_may_fail_at_any_call) {
    counted own = {.function = swell};
#ifdef __SANITIZE_THREAD__ /* it would take long over the millions of points, all on one thread */
    fk_config *config = configure(LINE "exact: '@'", "f");
#else
    fk_config *config = configure(SQUARE "exact: '@'", "f");
#endif
    fk_result *result = NULL;
    assert_ok(fk_config_set(config, "problem.tolerance", "1e-3"));
    assert_ok(fk_config_set_array_function(config, "f", on_array, &own));
    assert_ok(fk_solve(config, &result));
    fk_result_destroy(result);

    int calls = own.calls;
    for (int spared = 1; spared < calls; spared += spared * STRIDE) {
        own.calls = 0;
        own.last_call = calls - spared;
        check_status(fk_solve(config, &result), FK_CALLBACK_ERROR, "'f' has failed", __FILE__,
                     __LINE__);
        assert_null(result);
        assert_int_equal(own.calls, own.last_call + 1);
    }

    own.last_call = 0;
    assert_ok(fk_solve(config, &result));
    fk_result_destroy(result);
    fk_config_destroy(config);
}

static void *cancel_soon(void *job) {
    nanosleep(&(struct timespec){.tv_nsec = 50000000}, NULL);
    fk_job_cancel(job);
    return NULL;
}

/* With no progress to show, the job's own thread does the run. */
TEST(a_lone_run_hears_another_thread_cancel_it) {
    fk_config *config = NULL;
    fk_job *job = NULL;
    pthread_t thread;
    assert_ok(fk_config_create("{problem: {domain: [[0, 1]], target: 'sin(9*x)'}, optimizer: "
                               "{method: adam, tolerance: 0, max_steps: 1e9}}",
                               &config));
    assert_ok(fk_job_create(config, &job));
    assert_ok(fk_job_set(job, "backend", "cpu"));
    assert_int_equal(pthread_create(&thread, NULL, cancel_soon, job), 0);
    assert_int_equal(fk_job_run(job), FK_CANCELLED);
    pthread_join(thread, NULL);
    assert_near(fk_job_count(job, "done"), 0, 0);
    fk_job_destroy(job);
    fk_config_destroy(config);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_job_in_a_new_store_finds_its_own_runs_and_those_of_others),
        cmocka_unit_test(a_callback_gives_what_its_formula_does),
        cmocka_unit_test(samples_are_fitted_with_their_weights),
        cmocka_unit_test(a_solution_includes_its_boundary_data),
        cmocka_unit_test(a_solution_shows_its_parts_and_survives_as_text),
        cmocka_unit_test(a_resumed_job_and_its_store_show_every_run_with_its_columns),
        cmocka_unit_test(a_bad_curve_fails_alone),
        cmocka_unit_test(a_callback_on_arrays_serves_wherever_a_formula_does_in_few_calls),
        cmocka_unit_test(a_callback_may_fail_at_any_call),
        cmocka_unit_test(a_lone_run_hears_another_thread_cancel_it),
        cmocka_unit_test(threads_may_share_a_config),
        cmocka_unit_test(a_job_reports_progress_and_can_be_cancelled)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
