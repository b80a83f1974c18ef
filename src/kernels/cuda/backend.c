/* The CUDA module: opening and closing a back end on a device. */
#include "kernels/cuda/device.h"

#include "kernels/math/portable.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { RUNS_PER_PROCESSOR = 16, OLDEST_ARCHITECTURE = 75 };

/* Of the free memory, for slots. The rest is for the queues' buffers and the libraries. */
static const double SLOT_SHARE = 0.6;

bool fk_check_runtime(fk_device *device, cudaError_t status, const char *what) {
    if (status != cudaSuccess && !*device->base.failure) {
        (void)snprintf(device->base.failure, FK_NOTE_SIZE, "GPU %d: %s failed: %s", device->ordinal,
                       what, cudaGetErrorString(status));
    }
    return status == cudaSuccess;
}

bool fk_check_library(fk_device *device, int status, const char *what) {
    if (status != 0 && !*device->base.failure) {
        (void)snprintf(device->base.failure, FK_NOTE_SIZE, "GPU %d: %s failed with status %d",
                       device->ordinal, what, status);
    }
    return status == 0;
}

static bool open_queue(fk_device *device, fk_queue *queue) {
    bool sound =
        fk_check_runtime(device, cudaStreamCreateWithFlags(&queue->stream, cudaStreamNonBlocking),
                         "cudaStreamCreate");
    for (int i = 0; sound && i <= FK_PHASES; i++) {
        sound = fk_check_runtime(device, cudaEventCreate(&queue->marks[i]), "cudaEventCreate");
    }
    return sound && fk_libraries_open(device, queue);
}

static void close_queue(fk_device *device, fk_queue *queue) {
    fk_check_runtime(device, queue->stream ? cudaStreamSynchronize(queue->stream) : cudaSuccess,
                     "a step");
    fk_libraries_close(device, queue);
    for (int i = 0; i <= FK_PHASES && queue->marks[i]; i++) {
        fk_check_runtime(device, cudaEventDestroy(queue->marks[i]), "cudaEventDestroy");
    }
    fk_staging_free(device, &queue->upload);
    fk_staging_free(device, &queue->download);
    fk_staging_free(device, &queue->scratch);
    fk_check_runtime(device, queue->stream ? cudaStreamDestroy(queue->stream) : cudaSuccess,
                     "cudaStreamDestroy");
    free((void *)queue->evaluations);
}

static void close_device(fk_backend *backend) {
    fk_device *device = (fk_device *)backend;
    fk_check_runtime(device, cudaSetDevice(device->ordinal), "cudaSetDevice");
    for (int i = 0; i < FK_QUEUES; i++) {
        close_queue(device, &device->queues[i]);
    }
    fk_slabs_free(device, false);
    fk_check_runtime(device, device->transfers ? cudaStreamDestroy(device->transfers) : cudaSuccess,
                     "cudaStreamDestroy");
    free(device);
}

/* The kernels of a starved step ran without what the libraries owed them. */
static bool wait_for_step(fk_backend *backend, int index) {
    fk_queue *queue = &((fk_device *)backend)->queues[index];
    int count = queue->count;
    bool sound = fk_device_wait(backend, index);

    for (int i = 0; queue->starved && i < count; i++) {
        queue->evaluations[i]->verdict = (fk_verdict){.outcome = FK_NO_ROOM};
    }
    queue->starved = false;
    return sound;
}

static bool start(fk_device *device, int sharers) {
    struct cudaDeviceProp properties;
    size_t available = 0;
    size_t total = 0;
    if (!fk_check_runtime(device, cudaSetDevice(device->ordinal), "cudaSetDevice") ||
        !fk_check_runtime(device, cudaGetDeviceProperties(&properties, device->ordinal),
                          "cudaGetDeviceProperties")) {
        return false;
    }
    (void)snprintf(device->base.hardware, FK_NOTE_SIZE, "%.200s, sm_%d%d", properties.name,
                   properties.major, properties.minor);
    if (10 * properties.major + properties.minor < OLDEST_ARCHITECTURE) {
        (void)snprintf(device->base.failure, FK_NOTE_SIZE, "%.200s is older than sm_%d",
                       device->base.hardware, OLDEST_ARCHITECTURE);
        return false;
    }
    device->threads = fk_min(FK_BLOCK_THREADS, properties.maxThreadsPerBlock);
    device->processors = properties.multiProcessorCount;
    device->base.batch = fk_max(1, RUNS_PER_PROCESSOR * properties.multiProcessorCount / sharers);
    bool sound = fk_check_runtime(
                     device, cudaStreamCreateWithFlags(&device->transfers, cudaStreamNonBlocking),
                     "cudaStreamCreate") &&
                 open_queue(device, &device->queues[0]) && open_queue(device, &device->queues[1]) &&
                 fk_check_runtime(device, cudaMemGetInfo(&available, &total), "cudaMemGetInfo");
    device->budget = (size_t)(SLOT_SHARE * (double)available / sharers);
    return sound;
}

static fk_backend *open_device(int ordinal, int sharers, char note[FK_NOTE_SIZE]) {
    fk_device *device = calloc(1, sizeof *device);
    if (!device) {
        (void)snprintf(note, FK_NOTE_SIZE, "out of memory");
        return NULL;
    }
    device->base = (fk_backend){.name = "cuda",
                                .queues = FK_QUEUES,
                                .attach = fk_device_attach,
                                .detach = fk_device_detach,
                                .submit = fk_device_submit,
                                .wait = wait_for_step,
                                .fetch = fk_device_fetch,
                                .close = close_device};
    device->ordinal = ordinal;
    if (!start(device, sharers)) {
        (void)snprintf(note, FK_NOTE_SIZE, "%s", device->base.failure);
        close_device(&device->base);
        return NULL;
    }
    return &device->base;
}

static int count_devices(char note[FK_NOTE_SIZE]) {
    int count = 0; /* a failed call leaves it unwritten */
    cudaError_t status = cudaGetDeviceCount(&count);
    (void)snprintf(note, FK_NOTE_SIZE, "%s",
                   status == cudaSuccess ? "the driver sees no device"
                                         : cudaGetErrorString(status));
    return status == cudaSuccess ? count : 0;
}

static bool inspect_device(int ordinal, fk_card *card, char note[FK_NOTE_SIZE]) {
    struct cudaDeviceProp properties;
    size_t total = 0;
    cudaError_t status = cudaSetDevice(ordinal);
    if (status == cudaSuccess) {
        status = cudaGetDeviceProperties(&properties, ordinal);
    }
    if (status == cudaSuccess) {
        status = cudaMemGetInfo(&card->free_bytes, &total);
    }
    if (status != cudaSuccess) {
        (void)snprintf(note, FK_NOTE_SIZE, "%s", cudaGetErrorString(status));
        (void)cudaGetLastError(); /* or a library would find it, while working on another card */
        return false;
    }

    memcpy(card->identity, properties.uuid.bytes, sizeof card->identity);
    return true;
}

__attribute__((visibility("default")))
const fk_device_module fk_cuda_module = {.version = FK_VERSION,
                                         .device_count = count_devices,
                                         .open = open_device,
                                         .inspect = inspect_device};
