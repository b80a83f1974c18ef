/* Threads that help with one run, and stops. */
#include "support.h"

#include "host/base/parallel.h"
#include "host/results/result.h"

#include <sched.h>

/* ---- Loops ---- */

enum { ITEMS = 500, SEATS = 3 };

typedef struct {
    int visits[ITEMS];
    int first_failure;
    atomic_int arrived;
    atomic_int idle_within;
} tally;

/* The first items wait for each other, so they pass only if every seat is taken. */
static fk_status count_visit(void *context, int item) {
    tally *seen = context;
    seen->arrived++;
    while (seen->arrived < SEATS) {
        sched_yield();
    }

    seen->visits[item]++;
    seen->idle_within += fk_idle_threads();
    return item >= seen->first_failure ? FK_REFUSE("item %d.", item) : FK_OK;
}

TEST(a_loop_fills_the_free_seats_and_fails_at_its_lowest_item) {
    fk_helpers *helpers = NULL;
    atomic_bool stop = false;
    assert_ok(fk_helpers_create(SEATS, &helpers));
    fk_watch outer = fk_swap_watch((fk_watch){.stop = &stop, .helpers = helpers});
    fk_take_seat(helpers);

    for (int failure = 1; failure <= ITEMS; failure += failure < ITEMS - 100 ? 100 : 99) {
        tally seen = {.first_failure = failure};
        fk_status status = fk_parallel_for(ITEMS, count_visit, &seen);
        char message[FK_MESSAGE_SIZE];
        fk_format(message, sizeof message, "item %d.", failure);
        if (failure < ITEMS) {
            assert_refused(status, message);
        } else {
            assert_ok(status);
        }
        for (int item = 0; item < ITEMS; item++) {
            assert_in_range(seen.visits[item], item <= failure, 1);
        }
        assert_int_equal(seen.idle_within, 0);
    }

    stop = true;
    tally seen = {.first_failure = ITEMS};
    assert_int_equal(fk_parallel_for(ITEMS, count_visit, &seen), FK_CANCELLED);
    assert_int_equal(seen.arrived, 0);

    for (int owners = 1; owners <= SEATS + 1; owners++) {
        assert_int_equal(fk_idle_threads(), fk_max(SEATS - owners, 0));
        fk_take_seat(helpers);
    }
    fk_swap_watch(outer);
    fk_helpers_destroy(helpers);
}

/* ---- Runs ---- */

#define SQUARE "domain: [[0, 1], [0, 1]], "
#define CUBE "domain: [[0, 1], [0, 1], [0, 1]], "

/* Large patches, alone and not; many; a wide envelope; a scalar space; a bound of many boxes. */
static const char *const CASES[] = {
    "problem: {" SQUARE "source: 'sin(9*x + 4*y)', diffusion: '1 + x*y/4'}, "
    "space: {degree: 2, cells: [91, 53]}",
    "problem: {" CUBE "target: 'sin(9*x + 4*y)*cos(5*z)'}, space: {degree: 1, cells: [28, 12, 14]}",
    "problem: {" SQUARE "target: 'sin(39*x + 24*y)'}, space: {degree: 1, layout: [2, 1], "
    "cells: [70, 62]}",
    "problem: {" SQUARE "source: 'sin(9*x + 4*y)'}, space: {degree: 2, layout: 4, cells: 6}",
    "problem: {" SQUARE "target: 'sin(9*x + 4*y)'}, space: {degree: 1, cells: 24, decoupled: true}",
};

static void keep_result(const fk_result *result, void *context) {
    *(fk_result **)context = fk_result_copy(result);
}

static fk_result *solve_with(const fk_config *config, const char *threads) {
    fk_job *job = NULL;
    fk_result *result = NULL;
    assert_ok(fk_job_create(config, &job));
    assert_ok(fk_job_set(job, "backend", "cpu"));
    assert_ok(fk_job_set(job, "threads", threads));
    fk_job_set_callbacks(job, keep_result, NULL, NULL, (void *)&result);
    assert_ok(fk_job_run(job));
    fk_job_destroy(job);

    assert_string_equal(fk_result_text(result, "status"), "done");
    result->fields.numbers[FK_COLUMN_SECONDS] = 0;
    return result;
}

TEST(a_run_has_the_same_bits_on_any_threads) {
    for (int i = 0; i < COUNT(CASES); i++) {
        char yaml[FK_MESSAGE_SIZE];
        fk_format(yaml, sizeof yaml, "{%s, optimizer: {learning_rate: 1e-3, max_steps: 2}}",
                  CASES[i]);
        fk_config *config = NULL;
        assert_ok(fk_config_create(yaml, &config));

        fk_result *alone = solve_with(config, "1");
        for (int threads = STRIDE > 1 ? 3 : 2; threads <= 3; threads++) {
            fk_result *helped = solve_with(config, threads == 2 ? "2" : "3");
            assert_memory_equal(&helped->fields, &alone->fields, sizeof alone->fields);
            assert_memory_equal(helped->bytes.bytes, alone->bytes.bytes, alone->bytes.size);
            fk_result_destroy(helped);
        }
        fk_result_destroy(alone);
        fk_config_destroy(config);
    }
}

/* ---- The back end ---- */

static double energy_at(fk_backend *backend, fk_evaluation *evaluation) {
    assert_ok(fk_evaluate_now(backend, &evaluation, 1));
    assert_int_equal(evaluation->verdict.outcome, FK_SOLVED);
    return evaluation->verdict.energy;
}

static void check_slope(fk_backend *backend, const fk_instance *instance, int axis) {
    const double step = 1e-5;
    const fk_shape *shape = &instance->space.shape;
    fk_pool pool = {0};
    double *knots = FK_COPY(&pool, double, instance->space.start, shape->knot_count);
    double *direction = FK_NEW(&pool, double, shape->knot_count);
    fk_evaluation evaluation;
    assert_ok(fk_probe_create(&pool, backend, instance, knots, &evaluation));
    energy_at(backend, &evaluation);

    /* Downhill in every knot, so that a missing part cannot cancel. */
    double slope = 0;
    const fk_knot_vector *vector = &shape->vectors[axis];
    for (int k = vector->first; k < vector->first + vector->count; k++) {
        direction[k] =
            shape->fixed[k] || fabs(knots[k]) >= 1 ? 0 : copysign(1, evaluation.gradient[k]);
        slope += direction[k] * evaluation.gradient[k];
    }
    double difference = 0;
    for (int side = -1; side <= 1; side += 2) {
        for (int k = 0; k < shape->knot_count; k++) {
            knots[k] = instance->space.start[k] + side * step * direction[k];
        }
        difference += side * energy_at(backend, &evaluation);
    }

    assert_true(slope > 0);
    assert_near(difference / (2 * step), slope, 1e-4 * slope);
    backend->detach(backend, evaluation.slot);
    fk_pool_free(&pool);
}

TEST(the_portions_of_a_patch_add_up_to_its_gradient) {
    static const char *const large[] = {
        "problem: {" SQUARE "source: 'sin(90*x + 40*y)'}, space: {degree: 2, cells: [91, 53]}",
        "problem: {" CUBE "target: 'sin(19*x + 9*y)*cos(11*z)'}, "
        "space: {degree: 1, cells: [28, 12, 14]}"};
    fk_backend *backend = fk_cpu_open(NULL);
    for (int i = 0; i < COUNT(large); i++) {
        fk_instance instance;
        make_instance(&instance, "{%s}", large[i]);
        for (int axis = 0; axis < instance.space.shape.dimension; axis++) {
            check_slope(backend, &instance, axis);
        }
        fk_instance_free(&instance);
    }
    backend->close(backend);
}

static bool count_down(void *context) { return --*(long *)context <= 0; }

TEST(the_back_end_gives_up_wherever_it_hears_a_stop) {
    fk_backend *backend = fk_cpu_open(NULL);
    for (int i = 0; i < COUNT(CASES); i++) {
        fk_instance instance;
        make_instance(&instance, "{%s}", CASES[i]);
        for (long polls = 1; polls < 200; polls *= 3) {
            fk_pool pool = {0};
            fk_evaluation evaluation;
            fk_evaluation *one = &evaluation;
            assert_ok(fk_probe_create(&pool, backend, &instance, instance.space.start, one));

            long left = polls;
            backend->stopping = count_down;
            backend->stopping_context = &left;
            assert_true(backend->submit(backend, 0, &one, 1));
            assert_int_equal(evaluation.verdict.outcome, left <= 0 ? FK_NO_ROOM : FK_SOLVED);
            backend->detach(backend, evaluation.slot);
            fk_pool_free(&pool);
        }
        fk_instance_free(&instance);
    }
    backend->close(backend);
}

/* ---- Set-up ---- */

typedef struct {
    fk_job *job;
    long cancel_at;
    atomic_long calls;
} trigger;

static double ridge(const double *point, void *context) {
    trigger *alarm = context;
    if (++alarm->calls == alarm->cancel_at) {
        fk_job_cancel(alarm->job);
    }
    return 1 / (1.2 + sin(2 * point[0] * point[1]));
}

TEST(a_set_up_hears_a_stop_and_takes_it_for_no_failure) {
    trigger alarm = {0};
    fk_config *config = NULL;
    assert_ok(
        fk_config_create("{problem: {" SQUARE "target: f}, optimizer: {method: none}}", &config));
    assert_ok(fk_config_set_function(config, "f", ridge, &alarm));
    assert_ok(fk_job_create(config, &alarm.job));
    assert_ok(fk_job_set(alarm.job, "dry_run", "true"));
    assert_ok(fk_job_run(alarm.job));

    long all = alarm.calls;
    for (alarm.cancel_at = 1; alarm.cancel_at < all; alarm.cancel_at *= 7) {
        alarm.calls = 0;
        assert_int_equal(fk_job_run(alarm.job), FK_CANCELLED);
        assert_in_range(alarm.calls, alarm.cancel_at, alarm.cancel_at + all / 3);
    }
    fk_job_destroy(alarm.job);
    fk_config_destroy(config);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_loop_fills_the_free_seats_and_fails_at_its_lowest_item),
        cmocka_unit_test(a_run_has_the_same_bits_on_any_threads),
        cmocka_unit_test(the_portions_of_a_patch_add_up_to_its_gradient),
        cmocka_unit_test(the_back_end_gives_up_wherever_it_hears_a_stop),
        cmocka_unit_test(a_set_up_hears_a_stop_and_takes_it_for_no_failure)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
