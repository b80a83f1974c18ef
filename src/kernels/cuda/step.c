/* One step of a queue: one upload, a sequence of launches, one download, and one wait. It has as
 * many iterations as the slots' last solves took. If some need more, further rounds follow. */
#include "kernels/cuda/device.h"

#include "kernels/math/layout.h"

#include <stdlib.h>
#include <string.h>

enum { WORD = 8, MATRIX_ALIGNMENT = 256 };
static const double LARGEST_DENSE_SHIFT = 1e-6;
static const double DENSE_SHIFT_GROWTH = 30;

/* Iterations. One that is not needed costs two empty launches, and another round a wait. */
enum {
    OF_DIRECT_SOLVE = 1,
    OF_FIRST_SOLVE = 16,
    SPARE_ITERATIONS = 2,
    /* In a round, so that the host hears an interrupt, and in a thread that solves alone. */
    MOST_ITERATIONS = 200
};

/* What comes back for an evaluation. Its gradient and curvature follow, and then the coefficients
 * of an exact solve. */
typedef struct {
    fk_verdict verdict;
    fk_report report;
} reply;

static size_t reply_size(const fk_plan *plan) {
    return sizeof(reply) +
           (2 * (size_t)plan->knot_count + (plan->strategy.slack <= 0 ? (size_t)plan->dofs : 0)) *
               sizeof(double);
}

static fk_plan *plan_of(const fk_queue *queue, int index) {
    FK_ASSUME(queue->evaluations[index]);
    return &queue->evaluations[index]->slot->planner.plan;
}

/* The dense matrix lasts one step, so it lies in the queue's scratch. Returns its offset. */
static size_t carve_dense(const fk_plan *plan, size_t *scratch_used) {
    size_t size = 0;
    if (plan->strategy.preconditioner == FK_BY_CHOLESKY) {
        size = (size_t)fk_class_size(fk_size_class(plan->dofs));
    }
    return fk_carve(scratch_used, size * size * sizeof(double), MATRIX_ALIGNMENT);
}

static int expected_iterations(const fk_slot *slot) {
    const fk_strategy *strategy = &slot->planner.plan.strategy;
    if (strategy->direct) {
        return strategy->slack > 0 ? OF_DIRECT_SOLVE : OF_DIRECT_SOLVE + SPARE_ITERATIONS;
    }
    int expected =
        slot->last_iterations > 0 ? slot->last_iterations + SPARE_ITERATIONS : OF_FIRST_SOLVE;
    return fk_min(fk_min(expected, strategy->max_iterations), MOST_ITERATIONS);
}

static void add_to_lists(fk_queue *queue, const fk_slot *slot) {
    size_t units[FK_LISTS];
    fk_count_units(slot, units);
    for (int name = 0; name < FK_LISTS; name++) {
        fk_work_list *list = &queue->lists[name];
        size_t shared = slot->tiler.shared * sizeof(double);
        bool of_tiles = name == FK_WARP_TILES || name == FK_BLOCK_TILES || name == FK_SPLIT_TILES;
        list->units += units[name];
        if (of_tiles && units[name] > 0 && shared > list->shared) {
            list->shared = shared;
        }
    }

    queue->has_warm_starts = queue->has_warm_starts || !slot->planner.plan.strategy.direct;
    queue->iterations = fk_max(queue->iterations, expected_iterations(slot));
}

/* The upload starts with the jobs and the lists' starts. Returns their size. */
static size_t plan_launches(fk_queue *queue) {
    memset(queue->lists, 0, sizeof queue->lists);
    queue->has_warm_starts = false;
    queue->iterations = 0;
    queue->round = 1;
    for (int i = 0; i < queue->count; i++) {
        add_to_lists(queue, queue->evaluations[i]->slot);
    }

    size_t used = (size_t)queue->count * sizeof(fk_device_job);
    for (int name = 0; name < FK_LISTS; name++) {
        if (queue->lists[name].units > 0) {
            queue->lists[name].starts =
                fk_carve(&used, ((size_t)queue->count + 1) * sizeof(int), WORD);
        }
    }
    return used;
}

/* In bytes. */
typedef struct {
    size_t header;
    size_t upload;
} manifest;

/* False if the queue's evaluations do not fit. */
static bool reserve(fk_device *device, fk_queue *queue, manifest *sizes) {
    size_t scratch = 0;
    sizes->header = sizes->upload = plan_launches(queue);
    for (int name = 0; name < FK_LISTS; name++) {
        if (queue->lists[name].units > FK_MOST_UNITS) {
            return false;
        }
    }

    queue->download_size = 0;
    memset(queue->batches, 0, sizeof queue->batches);
    for (int i = 0; i < queue->count; i++) {
        const fk_plan *plan = plan_of(queue, i);
        fk_slot_count_upload(queue->evaluations[i]->slot, &sizes->upload);
        fk_libraries_count(queue, plan, &sizes->upload);
        fk_carve(&sizes->upload, plan->knot_count * sizeof(double), WORD);
        carve_dense(plan, &scratch);
        queue->download_size += reply_size(plan);
    }

    return fk_libraries_lay_out(device, queue, &sizes->upload, &scratch) &&
           fk_staging_reserve(device, &queue->upload, sizes->upload, true) &&
           fk_staging_reserve(device, &queue->download, queue->download_size, true) &&
           fk_staging_reserve(device, &queue->scratch, scratch, false);
}

static void enter_in_lists(fk_queue *queue, int index) {
    size_t units[FK_LISTS];
    fk_count_units(queue->evaluations[index]->slot, units);
    for (int name = 0; name < FK_LISTS; name++) {
        if (queue->lists[name].units > 0) {
            int *starts = (int *)(queue->upload.host + queue->lists[name].starts);
            starts[0] = 0;
            starts[index + 1] = starts[index] + (int)units[name];
        }
    }
}

static void address_reply(char *answer, fk_device_job *job) {
    fk_plan *plan = &job->plan;
    plan->verdict = (fk_verdict *)answer;
    job->report = (fk_report *)(answer + offsetof(reply, report));
    plan->gradient = (double *)(answer + sizeof(reply));
    plan->curvature = plan->gradient + plan->knot_count;
    job->coefficients = plan->strategy.slack <= 0 ? plan->curvature + plan->knot_count : NULL;
}

static void pack(fk_queue *queue, const manifest *sizes) {
    size_t used = sizes->header;
    size_t scratch = 0;
    char *answer = queue->download.device;
    for (int i = 0; i < queue->count; i++) {
        const fk_plan *plan = plan_of(queue, i);
        fk_device_job *job = (fk_device_job *)queue->upload.host + i;
        enter_in_lists(queue, i);
        fk_slot_describe(queue->evaluations[i]->slot, queue->evaluations[i]->knots, &queue->upload,
                         &used, job);
        if (fk_is_solved_alone(plan)) {
            job->plan.strategy.max_iterations = MOST_ITERATIONS;
        }

        size_t dense = carve_dense(plan, &scratch);
        if (plan->strategy.preconditioner == FK_BY_CHOLESKY) {
            job->dense = (double *)(queue->scratch.device + dense);
        }
        fk_libraries_enrol(queue, plan, &used, job);

        size_t knots = fk_carve(&used, plan->knot_count * sizeof(double), WORD);
        memcpy(queue->upload.host + knots, queue->evaluations[i]->knots,
               plan->knot_count * sizeof(double));
        job->plan.knots = (const double *)(queue->upload.device + knots);
        address_reply(answer, job);
        answer += reply_size(plan);
    }
}

static bool enqueue_round(fk_device *device, fk_queue *queue) {
    return fk_launch_round(device, queue) &&
           fk_check_runtime(device,
                            cudaMemcpyAsync(queue->download.host, queue->download.device,
                                            queue->download_size, cudaMemcpyDeviceToHost,
                                            queue->stream),
                            "the download");
}

static bool enqueue(fk_device *device, fk_queue *queue, const manifest *sizes) {
    queue->timed = device->base.timing;
    return fk_check_runtime(device,
                            cudaMemcpyAsync(queue->upload.device, queue->upload.host, sizes->upload,
                                            cudaMemcpyHostToDevice, queue->stream),
                            "the upload") &&
           fk_launch_start(device, queue) && enqueue_round(device, queue);
}

/* An evaluation keeps the verdict FK_NO_ROOM unless it is sent. */
static void accept(fk_device *device, fk_queue *queue, fk_evaluation *const *evaluations,
                   int count) {
    if (count > queue->capacity) {
        free((void *)queue->evaluations);
        queue->evaluations = (fk_evaluation **)calloc(2 * (size_t)count, sizeof(fk_evaluation *));
        queue->capacity = queue->evaluations ? 2 * count : 0;
    }
    queue->submission++;
    for (int i = 0; i < count; i++) {
        fk_slot *slot = evaluations[i]->slot;
        evaluations[i]->verdict = (fk_verdict){.outcome = FK_NO_ROOM};
        if (queue->capacity > 0 && fk_slot_update(device, slot, evaluations[i]->knots)) {
            slot->planner.plan.strategy =
                fk_choose_strategy(&slot->planner.plan, &slot->history, evaluations[i]);
            queue->evaluations[queue->count++] = evaluations[i];
        }
    }
}

bool fk_device_submit(fk_backend *backend, int index, fk_evaluation *const *evaluations,
                      int count) {
    fk_device *device = (fk_device *)backend;
    fk_queue *queue = &device->queues[index];
    manifest sizes = {0};
    if (!fk_check_runtime(device, cudaSetDevice(device->ordinal), "cudaSetDevice")) {
        return false;
    }
    accept(device, queue, evaluations, count);
    /* The youngest runs come first, and have the least to lose. */
    while (queue->count > 0 && !*backend->failure && !reserve(device, queue, &sizes)) {
        int kept = queue->count / 2;
        memmove((void *)queue->evaluations, (void *)(queue->evaluations + queue->count - kept),
                (size_t)kept * sizeof(fk_evaluation *));
        queue->count = kept;
    }
    if (queue->count > 0 && !*backend->failure) {
        pack(queue, &sizes);
        enqueue(device, queue, &sizes);
    }
    return !*backend->failure;
}

static void take_reply(const fk_queue *queue, const reply *header, fk_evaluation *evaluation) {
    fk_slot *slot = evaluation->slot;
    const fk_plan *plan = &slot->planner.plan;
    const double *numbers = (const double *)(header + 1);
    size_t knots = (size_t)plan->knot_count;
    evaluation->verdict = header->verdict;
    memcpy(evaluation->gradient, numbers, knots * sizeof(double));
    memcpy(evaluation->curvature, numbers + knots, knots * sizeof(double));

    slot->coefficients = plan->strategy.slack <= 0 ? numbers + 2 * knots : NULL;
    slot->queue = queue;
    slot->submission = queue->submission;
    if (header->report.factor_failed) {
        slot->dense_shift = fk_lesser(slot->dense_shift * DENSE_SHIFT_GROWTH, LARGEST_DENSE_SHIFT);
    }
    if (!plan->strategy.direct) {
        /* An exact solve says little of the inexact ones that follow it. */
        slot->last_iterations = plan->strategy.slack > 0 ? header->verdict.iterations : 0;
    }
    fk_record_solve(plan, &slot->history, &evaluation->verdict);
}

/* Takes the replies that have come in this round. Returns whether some are still to come. */
static bool unpack(const fk_queue *queue) {
    const char *answer = queue->download.host;
    bool waiting = false;
    for (int i = 0; i < queue->count; i++) {
        const reply *header = (const reply *)answer;
        if (header->report.unfinished) {
            waiting = true;
        } else if (queue->evaluations[i]->verdict.outcome == FK_NO_ROOM) {
            take_reply(queue, header, queue->evaluations[i]);
        }
        answer += reply_size(plan_of(queue, i));
    }
    return waiting;
}

/* Each further round has half as many iterations as have passed, so few are wasted. */
static void finish_rounds(fk_device *device, fk_queue *queue) {
    fk_backend *backend = &device->base;
    int passed = 0;
    while (fk_check_runtime(device, cudaStreamSynchronize(queue->stream), "a step") &&
           !*backend->failure && unpack(queue)) {
        if (backend->stopping && backend->stopping(backend->stopping_context)) {
            return;
        }
        passed += queue->iterations;
        queue->iterations = fk_min(passed / 2 + SPARE_ITERATIONS, MOST_ITERATIONS);
        queue->round++;
        enqueue_round(device, queue);
    }
}

bool fk_device_wait(fk_backend *backend, int index) {
    fk_device *device = (fk_device *)backend;
    fk_queue *queue = &device->queues[index];
    fk_check_runtime(device, cudaSetDevice(device->ordinal), "cudaSetDevice");
    finish_rounds(device, queue);

    for (int phase = 0; queue->timed && queue->count > 0 && !*backend->failure && phase < FK_PHASES;
         phase++) {
        float milliseconds = 0;
        fk_check_runtime(
            device,
            cudaEventElapsedTime(&milliseconds, queue->marks[phase], queue->marks[phase + 1]),
            "cudaEventElapsedTime");
        backend->seconds[phase] += 1e-3 * milliseconds;
    }
    queue->count = 0;
    return !*backend->failure;
}
