#include "host/devices/agreement.h"

#include "host/base/guest.h"
#include "host/base/number.h"
#include "host/devices/cases.h"
#include "host/devices/probe.h"

#include <string.h>

/* Relative: well above what another order of sums changes, and well below any real fault. */
static const double TOLERANCE = 1e-10;
/* Of a knot's room: enough to make the cells uneven, while neighbours cannot meet. */
static const double SHAKE = 0.3;
/* The second starts from the coefficients of the first, as the steps of a run do. */
enum { ROUNDS = 2 };
/* Along an axis: enough for the tree of condensed masses. */
enum { SAMPLES = 150 };

/* Beyond twice the CPU's: rounding decides how often a direct solve is refined. */
enum { SPARE_ITERATIONS = 4 };

/* The two back ends that are compared. */
enum { TESTED, REFERENCE, SIDES };

typedef struct {
    const char *name;
    fk_instance instance;
    double *knots; /* [knot], for both sides */
    fk_evaluation sides[SIDES];
    double difference; /* the worst so far */
    bool depends_on_batch;
    bool is_slow; /* a faulty preconditioner shows only in the iterations */
} trial;

typedef struct {
    fk_pool pool;
    fk_backend *backends[SIDES];
    bool thorough;
    int count; /* of the trials that need freeing */
    trial *trials;
} examination;

static fk_status add_trial(examination *exam, const fk_case *source) {
    trial *item = &exam->trials[exam->count++];
    item->name = source->name;
    if (source->sampled_axes > 0) {
        FK_TRY(
            fk_instance_of_samples(source->yaml, source->sampled_axes, SAMPLES, &item->instance));
    } else {
        FK_TRY(fk_instance_create(source->yaml, &item->instance));
    }

    item->knots = FK_NEW(&exam->pool, double, item->instance.space.shape.knot_count);
    FK_TRY(fk_pool_status(&exam->pool));
    for (int side = 0; side < SIDES; side++) {
        FK_TRY(fk_probe_create(&exam->pool, exam->backends[side], &item->instance, item->knots,
                               &item->sides[side]));
    }
    return FK_OK;
}

static fk_status add_trials(examination *exam) {
    fk_cases *cases = FK_NEW(&exam->pool, fk_cases, 1);
    exam->trials = FK_NEW(&exam->pool, trial, FK_MOST_CASES);
    FK_TRY(fk_pool_status(&exam->pool));

    fk_list_cases(exam->thorough, cases);
    for (int i = 0; i < cases->count; i++) {
        FK_TRY(add_trial(exam, &cases->items[i]));
    }
    return FK_OK;
}

static void free_trials(examination *exam) {
    for (int i = 0; i < exam->count; i++) {
        trial *item = &exam->trials[i];
        for (int side = 0; side < SIDES; side++) {
            fk_backend *backend = exam->backends[side];
            if (item->sides[side].slot) {
                backend->detach(backend, item->sides[side].slot);
            }
        }
        fk_instance_free(&item->instance);
    }
    fk_pool_free(&exam->pool);
}

/* NaN never compares below the tolerance, so it must win here. */
static double worse(double a, double b) { return a > b || isnan(a) ? a : b; }

/* Relative to the energy, which is the gradient's natural unit on the reference box too. */
static double difference_of(const trial *item) {
    const fk_evaluation *tested = &item->sides[TESTED];
    const fk_evaluation *reference = &item->sides[REFERENCE];
    int knot_count = item->instance.space.shape.knot_count;

    double scale = fabs(reference->verdict.energy);
    double difference = INFINITY;
    if (tested->verdict.outcome == FK_SOLVED) {
        difference = fabs(tested->verdict.energy - reference->verdict.energy) / scale;
    }

    for (int k = 0; k < knot_count; k++) {
        scale = fk_greater(scale, fabs(reference->gradient[k]));
    }
    for (int k = 0; k < knot_count; k++) {
        difference = worse(difference, fabs(tested->gradient[k] - reference->gradient[k]) / scale);
    }
    return difference;
}

static fk_status run_round(examination *exam, int round) {
    for (int i = 0; i < exam->count; i++) {
        trial *item = &exam->trials[i];
        uint64_t seed = (uint64_t)round * FK_MOST_CASES + (uint64_t)i;
        FK_TRY(fk_shake_knots(&item->instance.space, seed, SHAKE, item->knots));
    }

    for (int side = 0; side < SIDES; side++) {
        fk_evaluation *batch[FK_MOST_CASES];
        for (int i = 0; i < exam->count; i++) {
            batch[i] = &exam->trials[i].sides[side];
        }
        FK_TRY(fk_evaluate_now(exam->backends[side], batch, exam->count));
    }

    for (int i = 0; i < exam->count; i++) {
        trial *item = &exam->trials[i];
        item->difference = worse(item->difference, difference_of(item));
        int usual = item->sides[REFERENCE].verdict.iterations;
        if (exam->thorough &&
            item->sides[TESTED].verdict.iterations > 2 * usual + SPARE_ITERATIONS) {
            item->is_slow = true;
        }
    }
    return FK_OK;
}

static bool same_bits(const double *a, const double *b, int count) {
    return memcmp((const void *)a, (const void *)b, (size_t)count * sizeof(double)) == 0;
}

/* Repeats a trial's first evaluation in a fresh slot, with nothing else in the batch. */
static fk_status repeat_alone(examination *exam, trial *item) {
    fk_backend *backend = exam->backends[TESTED];
    fk_evaluation alone;
    FK_TRY(fk_probe_create(&exam->pool, backend, &item->instance, item->knots, &alone));
    fk_status status = fk_evaluate_now(backend, (fk_evaluation *[]){&alone}, 1);
    backend->detach(backend, alone.slot);
    FK_TRY(status);

    const fk_evaluation *batched = &item->sides[TESTED];
    int knot_count = item->instance.space.shape.knot_count;
    item->depends_on_batch = !same_bits(&alone.verdict.energy, &batched->verdict.energy, 1) ||
                             !same_bits(alone.gradient, batched->gradient, knot_count) ||
                             !same_bits(alone.curvature, batched->curvature, knot_count);
    return FK_OK;
}

/* Besides its difference; or NULL. */
static const char *fault_of(const trial *item) {
    if (item->depends_on_batch) {
        return "other bits alone than in a batch";
    }
    return item->is_slow ? "far more iterations than the CPU" : NULL;
}

static fk_status report(const examination *exam, fk_text_callback *write, void *context) {
    const char *hardware = exam->backends[TESTED]->hardware;
    fk_status status = FK_OK;
    for (int i = 0; i < exam->count; i++) {
        const trial *item = &exam->trials[i];
        bool agrees = item->difference <= TOLERANCE;
        const char *fault = fault_of(item);

        if (write) {
            char line[3 * FK_CASE_NAME_SIZE];
            fk_format(line, sizeof line, "%-6s %-42s %.1e%s%s\n",
                      agrees && !fault ? "ok" : "FAILED", item->name, item->difference,
                      fault ? ", and " : "", fault ? fault : "");
            fk_hand_text(write, line, context);
        }
        if (fault && status == FK_OK) {
            status =
                FK_FAIL(FK_BACKEND_ERROR, "%s gives the case '%s' %s", hardware, item->name, fault);
        }
        if (!agrees) {
            status = FK_FAIL(FK_BACKEND_ERROR, "%s disagrees with the CPU by %.1e on the case '%s'",
                             hardware, item->difference, item->name);
        }
    }
    return status;
}

static fk_status examine(examination *exam, fk_text_callback *write, void *context) {
    FK_TRY(add_trials(exam));
    FK_TRY(run_round(exam, 0));
    for (int i = 0; exam->thorough && i < exam->count; i++) {
        FK_TRY(repeat_alone(exam, &exam->trials[i]));
    }
    for (int round = 1; round < ROUNDS; round++) {
        FK_TRY(run_round(exam, round));
    }
    return report(exam, write, context);
}

fk_status fk_check_agreement(fk_backend *backend, bool thorough, fk_text_callback *write,
                             void *context) {
    fk_backend *reference = fk_cpu_open("baseline");
    if (!reference) {
        return fk_out_of_memory();
    }

    examination exam = {.backends = {[TESTED] = backend, [REFERENCE] = reference},
                        .thorough = thorough};
    fk_status status = examine(&exam, write, context);

    free_trials(&exam);
    reference->close(reference);
    return status;
}

static fk_status test_device(const fk_devices *devices, int device, fk_text_callback *write,
                             void *context) {
    fk_backend *backend = NULL;
    FK_TRY(fk_open_backend(devices, device, 1, &backend));

    char line[2 * FK_NOTE_SIZE];
    fk_format(line, sizeof line, "%s (%s) against the portable CPU kernels; tolerance %g\n",
              backend->name, backend->hardware, TOLERANCE);
    fk_hand_text(write, line, context);

    fk_status status = fk_check_agreement(backend, true, write, context);
    backend->close(backend);
    return status;
}

fk_status fk_selftest(const char *name, fk_text_callback *write, void *context) {
    FK_IN_OWN_STATE;
    fk_devices devices;
    FK_TRY(fk_find_devices(name, &devices));

    /* One bad card must not hide how the others fare. The last failure's message stands. */
    fk_status status = FK_OK;
    for (int device = 0; device < devices.count; device++) {
        fk_status tested = test_device(&devices, device, write, context);
        if (tested != FK_OK && devices.count > 1) {
            char line[FK_MESSAGE_SIZE];
            fk_format(line, sizeof line, "FAILED %s\n", fk_last_error());
            fk_hand_text(write, line, context);
        }
        if (tested != FK_OK) {
            status = tested;
        }
    }
    return status;
}
