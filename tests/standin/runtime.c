/* The runtime calls. Misuse that a real device might let pass ends the process here. */
#include "standin.h"

#include <cuda_runtime_api.h>
#include <pthread.h>
#include <sanitizer/asan_interface.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { GUARD = 4096 };

__attribute__((visibility("default"))) standin_controls standin = {.devices = 1};

typedef struct allocation {
    struct allocation *next;
    char *start;
    size_t size;
    int device; /* -1 for pinned host memory */
} allocation;

typedef struct work {
    struct work *next;
    void (*run)(const void *);
    bool library_call;
    _Alignas(max_align_t) char arguments[];
} work;

struct CUstream_st {
    int device;
    work *first;
    work *last;
};

struct CUevent_st {
    bool reached;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static allocation *allocations;
static _Thread_local int current_device;

__attribute__((constructor)) static void read_environment(void) {
    const char *devices = getenv("STANDIN_DEVICES");
    const char *corruption = getenv("STANDIN_CORRUPTION");
    const char *threads = getenv("STANDIN_BLOCK_THREADS");
    standin.block_threads =
        threads ? (int)strtol(threads, NULL, 10) : standin_this_card.block_threads;
    standin.memory = standin_this_card.memory;
    standin.devices = devices ? (int)strtol(devices, NULL, 10) : standin.devices;
    const char *cards = getenv("STANDIN_CARDS");
    if (cards) {
        (void)snprintf(standin.cards, sizeof standin.cards, "%s", cards);
        standin.devices = (int)strlen(standin.cards);
    }
    standin.corruption = corruption ? strtod(corruption, NULL) : 0;
}

static bool card_is(int device, char kind) {
    return device >= 0 && device < (int)sizeof standin.cards && standin.cards[device] == kind;
}

void standin_require(bool condition, const char *what) {
    if (!condition) {
        (void)fprintf(stderr, "CUDA stand-in: %s\n", what);
        abort();
    }
}

static const allocation *find(const void *start, size_t size) {
    const allocation *found = allocations;
    while (found && !((const char *)start >= found->start &&
                      (const char *)start + size <= found->start + found->size)) {
        found = found->next;
    }
    return found;
}

void standin_require_device(const void *start, size_t size) {
    const allocation *found = find(start, size);
    standin_require(found && found->device == current_device,
                    "a pointer is not into this device's memory");
}

bool standin_find_device(const void *address, const char **start, size_t *size) {
    const allocation *found = find(address, 1);
    if (!found || found->device != current_device) {
        return false;
    }
    *start = found->start;
    *size = found->size;
    return true;
}

static bool counts_down(int *countdown) { return *countdown > 0 && --*countdown == 0; }

static size_t memory_in_use(void) {
    size_t used = card_is(current_device, 'f') ? standin.memory - standin.memory / 16 : 0;
    for (const allocation *item = allocations; item; item = item->next) {
        used += item->device == current_device ? item->size : 0;
    }
    return used;
}

static cudaError_t allocate(void **pointer, size_t size, int device) {
    pthread_mutex_lock(&lock);
    bool refused = counts_down(&standin.allocation_countdown) ||
                   (device >= 0 && memory_in_use() + size > standin.memory);
    if (!refused) {
        allocation *item = malloc(sizeof *item);
        char *start =
            mmap(NULL, size + GUARD, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        standin_require(item && start != MAP_FAILED, "the host is out of memory");
        *pointer = memset(start, 0xff, size);
        ASAN_POISON_MEMORY_REGION(start + size, GUARD);
        standin_require(device < 0 || mprotect(start, size + GUARD, PROT_NONE) == 0, "mprotect");
        *item = (allocation){allocations, start, size, device};
        allocations = item;
        standin.live_allocations++;
    }
    pthread_mutex_unlock(&lock);
    return refused ? cudaErrorMemoryAllocation : cudaSuccess;
}

static cudaError_t release(void *pointer, bool pinned) {
    pthread_mutex_lock(&lock);
    allocation **link = &allocations;
    while (pointer && *link && (*link)->start != pointer) {
        link = &(*link)->next;
    }
    if (pointer) {
        allocation *item = *link;
        standin_require(item && (item->device < 0) == pinned, "freeing what was not allocated so");
        *link = item->next;
        ASAN_UNPOISON_MEMORY_REGION(item->start + item->size, GUARD);
        munmap(item->start, item->size + GUARD);
        free(item);
        standin.live_allocations--;
    }
    pthread_mutex_unlock(&lock);
    return cudaSuccess;
}

cudaError_t cudaMalloc(void **devPtr, size_t size) {
    return allocate(devPtr, size, current_device);
}
cudaError_t cudaMallocHost(void **ptr, size_t size) { return allocate(ptr, size, -1); }
cudaError_t cudaFree(void *devPtr) { return release(devPtr, false); }
cudaError_t cudaFreeHost(void *ptr) { return release(ptr, true); }
cudaError_t cudaGetLastError(void) { return cudaSuccess; }

const char *cudaGetErrorString(cudaError_t error) {
    if (error == cudaErrorDevicesUnavailable) {
        return "the device is busy or unavailable";
    }
    return error == cudaErrorLaunchFailure ? "an injected launch failure" : "a stand-in error";
}

cudaError_t cudaGetDeviceCount(int *count) {
    if (standin.devices == 0) {
        return cudaErrorInsufficientDriver;
    }
    *count = standin.devices;
    return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
    if (card_is(device, 'b')) {
        return cudaErrorDevicesUnavailable;
    }
    current_device = device;
    return device >= 0 && device < standin.devices ? cudaSuccess : cudaErrorInvalidDevice;
}

cudaError_t cudaGetDeviceProperties(struct cudaDeviceProp *prop, int device) {
    *prop = (struct cudaDeviceProp){.major = 8,
                                    .multiProcessorCount = standin_this_card.multiprocessors,
                                    .maxThreadsPerBlock = standin.block_threads,
                                    .warpSize = 32,
                                    .sharedMemPerBlock = STANDIN_MOST_SHARED_BYTES};
    (void)snprintf(prop->name, sizeof prop->name, "%s %d", standin_this_card.name, device);
    prop->uuid.bytes[0] = (char)(1 + device);
    if (card_is(device, 'o')) {
        prop->major = 7;
    }
    return cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t *free, size_t *total) {
    pthread_mutex_lock(&lock);
    *total = standin.memory;
    *free = standin.memory - memory_in_use();
    pthread_mutex_unlock(&lock);
    return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t *pStream, unsigned int flags) {
    *pStream = calloc(1, sizeof **pStream);
    standin_require(*pStream && flags == cudaStreamNonBlocking,
                    "only non-blocking streams are modelled");
    (*pStream)->device = current_device;
    return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
    standin_require(!stream->first, "a stream with work in it is destroyed");
    free(stream);
    return cudaSuccess;
}

static void append(cudaStream_t stream, void (*run)(const void *), const void *arguments,
                   size_t size) {
    work *item = calloc(1, sizeof *item + size);
    standin_require(item, "cannot queue the work");
    standin_require(stream && stream->device == current_device,
                    "the stream is not one of the current device");
    item->run = run;
    memcpy(item->arguments, arguments, size);
    *(stream->first ? &stream->last->next : &stream->first) = item;
    stream->last = item;
}

static void run_grid(const void *arguments) {
    const standin_grid *grid = arguments;
    standin_require_device(grid->argument.jobs, sizeof *grid->argument.jobs);
    standin_this_card.run_grid(grid);
}

bool standin_enqueue(cudaStream_t stream, void (*run)(const void *), const void *arguments,
                     size_t size) {
    pthread_mutex_lock(&lock);
    bool refused = counts_down(&standin.launch_countdown);
    standin.launches++;
    pthread_mutex_unlock(&lock);
    if (!refused) {
        append(stream, run, arguments, size);
        stream->last->library_call = run != run_grid;
    }
    return !refused;
}

static void protect(int protection) {
    for (const allocation *item = allocations; item; item = item->next) {
        standin_require(item->device != current_device ||
                            mprotect(item->start, item->size + GUARD, protection) == 0,
                        "mprotect");
    }
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
    standin_require(stream && stream->device == current_device,
                    "the stream is not one of the current device");
    pthread_mutex_lock(&lock);
    standin.synchronisations++;
    protect(PROT_READ | PROT_WRITE);
    while (stream->first) {
        work *item = stream->first;
        stream->first = item->next;
        if (item->library_call && standin_this_card.note_library_call) {
            standin_this_card.note_library_call(item->run);
        }
        item->run(item->arguments);
        free(item);
    }
    if (standin_this_card.note_wait) {
        standin_this_card.note_wait();
    }
    protect(PROT_NONE);
    pthread_mutex_unlock(&lock);
    return cudaSuccess;
}

typedef struct {
    void *target;
    const void *source;
    size_t size;
    bool upload;
} copy;

static void run_copy(const void *arguments) {
    const copy *job = arguments;
    const allocation *host = find(job->upload ? job->source : job->target, 1);
    standin_require_device(job->upload ? job->target : job->source, job->size);
    standin_require(
        !host || (host->device < 0 && find(job->upload ? job->source : job->target, job->size)),
        "the host's side of a copy is wrong");
    memcpy(job->target, job->source, job->size);
    standin.copies++;
    *(job->upload ? &standin.uploaded : &standin.downloaded) += job->size;
    if (!job->upload && standin.corruption != 0) {
        *(double *)job->target *= 1 + standin.corruption;
    }
    if (!job->upload && card_is(current_device, 'w')) {
        *(double *)job->target *= 2;
    }
}

cudaError_t cudaMemcpyAsync(void *dst, const void *src, size_t count, enum cudaMemcpyKind kind,
                            cudaStream_t stream) {
    standin_require(kind == cudaMemcpyHostToDevice || kind == cudaMemcpyDeviceToHost,
                    "only copies to and from the host are modelled");
    append(stream, run_copy, &(copy){dst, src, count, kind == cudaMemcpyHostToDevice},
           sizeof(copy));
    return cudaSuccess;
}

typedef struct {
    void *target;
    int value;
    size_t size;
} fill;

static void run_fill(const void *arguments) {
    const fill *job = arguments;
    standin_require_device(job->target, job->size);
    memset(job->target, job->value, job->size);
}

cudaError_t cudaMemsetAsync(void *devPtr, int value, size_t count, cudaStream_t stream) {
    append(stream, run_fill, &(fill){devPtr, value, count}, sizeof(fill));
    return cudaSuccess;
}

cudaError_t cudaEventCreate(cudaEvent_t *event) {
    *event = calloc(1, sizeof **event);
    return *event ? cudaSuccess : cudaErrorMemoryAllocation;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
    free(event);
    return cudaSuccess;
}

static void reach_event(const void *arguments) {
    (*(const cudaEvent_t *)arguments)->reached = true;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
    event->reached = false;
    append(stream, reach_event, (const void *)&event, sizeof(cudaEvent_t));
    return cudaSuccess;
}

cudaError_t cudaEventElapsedTime(float *ms, cudaEvent_t start, cudaEvent_t end) {
    *ms = 0;
    return start->reached && end->reached ? cudaSuccess : cudaErrorNotReady;
}

/* Every kernel takes one fk_launch. Only tests/ptx knows a kernel's own bounds. */
cudaError_t cudaLaunchKernel(const void *func, dim3 gridDim, dim3 blockDim, void **args,
                             size_t sharedMem, cudaStream_t stream) {
    if (gridDim.x < 1 || gridDim.x > 0x7fffffff || blockDim.x < 1 ||
        blockDim.x > (unsigned)standin.block_threads || blockDim.x > STANDIN_MOST_THREADS ||
        sharedMem > STANDIN_MOST_SHARED_BYTES ||
        gridDim.y * gridDim.z * blockDim.y * blockDim.z != 1) {
        return cudaErrorInvalidConfiguration;
    }
    standin_grid grid = {.kernel = func,
                         .blocks = gridDim.x,
                         .threads = blockDim.x,
                         .shared_bytes = sharedMem,
                         .argument = *(const fk_launch *)args[0]};
    return standin_enqueue(stream, run_grid, &grid, sizeof grid) ? cudaSuccess
                                                                 : cudaErrorLaunchFailure;
}
