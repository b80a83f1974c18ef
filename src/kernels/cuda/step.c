/* One step of a queue: one upload, a fixed sequence of launches, one download, and one wait. */
#include "kernels/cuda/device.h"

#include "kernels/math/layout.h"

#include <stdlib.h>
#include <string.h>

enum { WORD = 8 };
static const double LARGEST_DENSE_SHIFT = 1e-6;

/* What comes back for an evaluation. Its gradient and curvature follow, and then the coefficients
 * of an exact solve. */
typedef struct {
    fk_verdict verdict;
    int factor_failed;
} reply;

static size_t reply_size(const fk_plan *plan) {
    return sizeof(reply) +
           (2 * (size_t)plan->knot_count + (plan->strategy.slack <= 0 ? (size_t)plan->dofs : 0)) *
               sizeof(double);
}

static fk_plan *plan_of(const fk_queue *queue, int index) {
    return &queue->evaluations[index]->slot->planner.plan;
}

static int kernel_of(const fk_plan *plan) {
    return plan->degree == FK_NONE ? FK_SPECIAL_DEGREES : fk_min(plan->degree, FK_SPECIAL_DEGREES);
}

/* The upload starts with the jobs, and their order by assembly kernel. */
static size_t header_size(const fk_queue *queue) {
    return (size_t)queue->count * (sizeof(fk_device_job) + sizeof(int));
}

typedef struct {
    size_t upload;
    size_t download;
    bool deliveries;
    int by_kernel[FK_SPECIAL_DEGREES + 1];
} manifest;

/* False if the queue's evaluations do not fit. */
static bool reserve(fk_device *device, fk_queue *queue, manifest *sizes) {
    size_t scratch = 0;
    *sizes = (manifest){.upload = header_size(queue)};
    memset(queue->batches, 0, sizeof queue->batches);
    for (int i = 0; i < queue->count; i++) {
        fk_slot *slot = queue->evaluations[i]->slot;
        const fk_plan *plan = plan_of(queue, i);
        fk_device_job unused;
        fk_slot_describe(slot, NULL, &sizes->upload, &unused);
        fk_libraries_count(queue, plan, &sizes->upload);
        fk_carve(&sizes->upload, plan->knot_count * sizeof(double), WORD);
        sizes->download += reply_size(plan);
        sizes->deliveries = sizes->deliveries || !slot->fixed_sent || !slot->pairs_sent;
        sizes->by_kernel[kernel_of(plan)]++;
    }
    return fk_libraries_lay_out(device, queue, &sizes->upload, &scratch) &&
           fk_staging_reserve(device, &queue->upload, sizes->upload, true) &&
           fk_staging_reserve(device, &queue->download, sizes->download, true) &&
           fk_staging_reserve(device, &queue->scratch, scratch, false);
}

static void pack(fk_queue *queue, const manifest *sizes) {
    fk_device_job *jobs = (fk_device_job *)queue->upload.host;
    int *order = (int *)(jobs + queue->count);
    int next[FK_SPECIAL_DEGREES + 1] = {0};
    for (int kernel = 1; kernel <= FK_SPECIAL_DEGREES; kernel++) {
        next[kernel] = next[kernel - 1] + sizes->by_kernel[kernel - 1];
    }
    size_t used = header_size(queue);
    char *answer = queue->download.device;
    for (int i = 0; i < queue->count; i++) {
        const fk_plan *plan = plan_of(queue, i);
        fk_device_job *job = &jobs[i];
        fk_slot_describe(queue->evaluations[i]->slot, &queue->upload, &used, job);
        fk_libraries_enrol(queue, plan, &used, job);
        size_t knots = fk_carve(&used, plan->knot_count * sizeof(double), WORD);
        memcpy(queue->upload.host + knots, queue->evaluations[i]->knots,
               plan->knot_count * sizeof(double));
        job->plan.knots = (const double *)(queue->upload.device + knots);
        job->plan.verdict = (fk_verdict *)answer;
        job->factor_failed = (int *)(answer + offsetof(reply, factor_failed));
        job->plan.gradient = (double *)(answer + sizeof(reply));
        job->plan.curvature = job->plan.gradient + plan->knot_count;
        job->coefficients =
            plan->strategy.slack <= 0 ? job->plan.curvature + plan->knot_count : NULL;
        answer += reply_size(plan);
        order[next[kernel_of(plan)]++] = i;
    }
}

static bool launch(fk_device *device, const fk_queue *queue, const void *kernel, int blocks,
                   int threads, const int *order) {
    fk_launch argument = {(const fk_device_job *)queue->upload.device, order};
    dim3 grid = {(unsigned)blocks, 1, 1};
    dim3 block = {(unsigned)fk_min(threads, device->threads), 1, 1};
    return blocks == 0 ||
           fk_check_runtime(
               device,
               cudaLaunchKernel(kernel, grid, block, (void *[]){&argument}, 0, queue->stream),
               "a kernel launch");
}

static bool mark(fk_device *device, const fk_queue *queue, fk_phase phase) {
    return !queue->timed ||
           fk_check_runtime(device, cudaEventRecord(queue->marks[phase], queue->stream),
                            "cudaEventRecord");
}

static bool launch_assembly(fk_device *device, const fk_queue *queue, const manifest *sizes) {
    const int *order =
        (const int *)(queue->upload.device + (size_t)queue->count * sizeof(fk_device_job));
    bool sound = launch(device, queue, fk_delivery_kernel(), sizes->deliveries ? queue->count : 0,
                        FK_BLOCK_THREADS, NULL);
    for (int kernel = 0; sound && kernel <= FK_SPECIAL_DEGREES;
         order += sizes->by_kernel[kernel++]) {
        sound = launch(device, queue, fk_assembly_kernel(kernel), sizes->by_kernel[kernel],
                       FK_ASSEMBLY_THREADS, order);
    }
    return sound;
}

static bool enqueue(fk_device *device, fk_queue *queue, const manifest *sizes) {
    queue->timed = device->base.timing;
    return fk_check_runtime(device,
                            cudaMemcpyAsync(queue->upload.device, queue->upload.host, sizes->upload,
                                            cudaMemcpyHostToDevice, queue->stream),
                            "the upload") &&
           mark(device, queue, FK_PHASE_ASSEMBLE) && launch_assembly(device, queue, sizes) &&
           mark(device, queue, FK_PHASE_FACTOR) &&
           launch(device, queue, fk_system_kernel(), queue->count, FK_BLOCK_THREADS, NULL) &&
           fk_libraries_launch(device, queue) && mark(device, queue, FK_PHASE_SOLVE) &&
           launch(device, queue, fk_solve_kernel(), queue->count, FK_BLOCK_THREADS, NULL) &&
           mark(device, queue, FK_PHASE_GRADIENT) &&
           launch(device, queue, fk_gradient_kernel(), queue->count, FK_BLOCK_THREADS, NULL) &&
           mark(device, queue, FK_PHASES) &&
           fk_check_runtime(device,
                            cudaMemcpyAsync(queue->download.host, queue->download.device,
                                            sizes->download, cudaMemcpyDeviceToHost, queue->stream),
                            "the download");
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

static void unpack(fk_queue *queue) {
    const char *answer = queue->download.host;
    for (int i = 0; i < queue->count; i++) {
        fk_evaluation *evaluation = queue->evaluations[i];
        fk_slot *slot = evaluation->slot;
        const fk_plan *plan = plan_of(queue, i);
        const reply *header = (const reply *)answer;
        const double *numbers = (const double *)(header + 1);
        size_t knots = (size_t)plan->knot_count;
        evaluation->verdict = header->verdict;
        memcpy(evaluation->gradient, numbers, knots * sizeof(double));
        memcpy(evaluation->curvature, numbers + knots, knots * sizeof(double));
        slot->coefficients = plan->strategy.slack <= 0 ? numbers + 2 * knots : NULL;
        slot->queue = queue;
        slot->submission = queue->submission;
        slot->dense_shift =
            fk_lesser(slot->dense_shift * (header->factor_failed ? 30 : 1), LARGEST_DENSE_SHIFT);
        fk_record_solve(plan, &slot->history, &evaluation->verdict);
        answer += reply_size(plan);
    }
}

bool fk_device_wait(fk_backend *backend, int index) {
    fk_device *device = (fk_device *)backend;
    fk_queue *queue = &device->queues[index];
    fk_check_runtime(device, cudaSetDevice(device->ordinal), "cudaSetDevice");
    fk_check_runtime(device, cudaStreamSynchronize(queue->stream), "a step");
    for (int phase = 0; queue->timed && queue->count > 0 && !*backend->failure && phase < FK_PHASES;
         phase++) {
        float milliseconds = 0;
        fk_check_runtime(
            device,
            cudaEventElapsedTime(&milliseconds, queue->marks[phase], queue->marks[phase + 1]),
            "cudaEventElapsedTime");
        backend->seconds[phase] += 1e-3 * milliseconds;
    }
    if (!*backend->failure) {
        unpack(queue);
    }
    queue->count = 0;
    return !*backend->failure;
}
