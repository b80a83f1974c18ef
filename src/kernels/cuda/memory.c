/* Device memory: slabs for slots, and the buffers of the queues. */
#include "kernels/cuda/device.h"

#include <stdlib.h>

enum { ALIGNMENT = 256, SLABS_IN_BUDGET = 16 };
static const size_t LARGEST_SLAB = (size_t)64 << 20;

/* Runs end roughly in the order in which they began, so slabs drain whole. */
struct fk_slab {
    struct fk_slab *next;
    char *start;
    size_t size;
    size_t used;
    int regions;
};

/* Running out of memory is no failure; it only leaves an error behind that must be cleared. */
static bool allocated(fk_device *device, cudaError_t status, const char *what) {
    if (status == cudaErrorMemoryAllocation) {
        (void)cudaGetLastError();
        return false;
    }
    return fk_check_runtime(device, status, what);
}

void fk_slabs_free(fk_device *device, bool only_idle) {
    for (struct fk_slab **link = &device->slabs; *link;) {
        struct fk_slab *slab = *link;
        if (only_idle && slab->regions > 0) {
            link = &slab->next;
            continue;
        }
        *link = slab->next;
        device->reserved -= slab->size;
        fk_check_runtime(device, cudaFree(slab->start), "cudaFree");
        free(slab);
    }
}

static struct fk_slab *add_slab(fk_device *device, size_t size) {
    void *start = NULL;
    struct fk_slab *slab =
        device->reserved + size <= device->budget ? calloc(1, sizeof *slab) : NULL;
    if (!slab || !allocated(device, cudaMalloc(&start, size), "cudaMalloc")) {
        free(slab);
        return NULL;
    }
    *slab = (struct fk_slab){device->slabs, start, size, 0, 0};
    device->reserved += size;
    return device->slabs = slab;
}

bool fk_region_take(fk_device *device, size_t size, fk_region *region) {
    size = (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    struct fk_slab *slab = device->slabs;
    while (slab && slab->used + size > slab->size) {
        slab = slab->next;
    }
    size_t usual = device->budget / SLABS_IN_BUDGET < LARGEST_SLAB
                       ? device->budget / SLABS_IN_BUDGET
                       : LARGEST_SLAB;
    slab = slab ? slab : add_slab(device, size > usual ? size : usual);
    if (!slab && !*device->base.failure) {
        fk_slabs_free(device, true);
        slab = add_slab(device, size);
    }
    if (!slab) {
        return false;
    }
    *region = (fk_region){slab->start + slab->used, size, slab};
    slab->used += size;
    slab->regions++;
    return true;
}

void fk_region_release(fk_region *region) {
    if (region->slab && --region->slab->regions == 0) {
        region->slab->used = 0;
    }
    *region = (fk_region){0};
}

void fk_staging_free(fk_device *device, fk_staging *staging) {
    fk_check_runtime(device, cudaFree(staging->device), "cudaFree");
    fk_check_runtime(device, cudaFreeHost(staging->host), "cudaFreeHost");
    *staging = (fk_staging){0};
}

static bool allocate_staging(fk_device *device, fk_staging *staging, size_t size, bool pinned) {
    void *on_device = NULL;
    void *on_host = NULL;
    fk_staging_free(device, staging);
    staging->device =
        allocated(device, cudaMalloc(&on_device, size), "cudaMalloc") ? on_device : NULL;
    staging->host = staging->device && pinned &&
                            allocated(device, cudaMallocHost(&on_host, size), "cudaMallocHost")
                        ? on_host
                        : NULL;
    staging->capacity = staging->device && (staging->host || !pinned) ? size : 0;
    return staging->capacity > 0;
}

bool fk_staging_reserve(fk_device *device, fk_staging *staging, size_t size, bool pinned) {
    if (size <= staging->capacity || allocate_staging(device, staging, size + size / 2, pinned)) {
        return true;
    }
    fk_slabs_free(device, true);
    return !*device->base.failure && allocate_staging(device, staging, size, pinned);
}
