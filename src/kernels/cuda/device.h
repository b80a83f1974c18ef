/* The host's state of one CUDA back end. */
#ifndef FK_CUDA_DEVICE_H
#define FK_CUDA_DEVICE_H

#include "kernels/cuda/lists.h"
#include "kernels/cuda/tiling.h"
#include "kernels/strategy.h"

#include <cublas_v2.h>
#include <cuda_runtime_api.h>
#include <cusolverDn.h>
#include <cusparse.h>

/* Device memory from a slab that many slots share; cudaMalloc and cudaFree would stall the streams.
 */
typedef struct {
    char *start;
    size_t size;
    struct fk_slab *slab;
} fk_region;

struct fk_slot {
    fk_planner planner; /* its plan points to the host's tables */
    fk_tiler tiler;
    fk_solver_history history;
    int last_iterations; /* of its last solve that was not direct, or 0 */
    struct fk_resident *resident;
    fk_region fixed; /* lines, patches, knots' lines and tiles; work; the tiles' memory */
    fk_region pairs; /* first pairs and pairs; blocks; ranges */
    bool fixed_sent;
    bool pairs_sent;
    double dense_shift;
    /* Where its last coefficients lie, while the queue has not been used again. */
    const double *coefficients;
    const struct fk_queue *queue;
    long submission;
};

/* A problem's form and tables on the device. */
typedef struct fk_resident {
    struct fk_resident *next;
    const fk_form *form;
    fk_region region;
    int users;
} fk_resident;

/* Grows and never shrinks. `host` is pinned, or NULL if the host has no part in it. */
typedef struct {
    char *host;
    char *device;
    size_t capacity;
} fk_staging;

/* Wide bands only lie in a batch; our own kernel solves them. */
typedef enum {
    FK_MODE_BATCH,
    FK_DENSE_BATCH,
    FK_BAND_BATCH,
    FK_WIDE_BAND_BATCH,
    FK_BATCH_KINDS
} fk_batch_kind;
enum { FK_SIZE_CLASSES = 64 };

/* Equal, padded problems. Offsets are bytes into the queue's scratch. */
typedef struct {
    int count;
    int taken;
    int per_call; /* the problems that each call is given */
    int places;   /* the count, rounded up to whole calls */
    size_t arrays;
    size_t statuses;
    size_t pointers; /* dense batches: into the upload */
    size_t work_size;
    size_t host_work_size;
} fk_library_batch;

typedef struct fk_queue {
    cudaStream_t stream;
    cudaEvent_t marks[FK_PHASES + 1];
    cublasHandle_t blas;
    cusolverDnHandle_t solver;
    cusparseHandle_t sparse;
    syevjInfo_t jacobi;
    cusolverDnParams_t solver_options;
    size_t work; /* the libraries' workspace, in the scratch */
    fk_staging host_work;
    bool starved; /* a library found no memory, so the step in flight is void */
    fk_staging upload;
    fk_staging download;
    fk_staging scratch;
    fk_library_batch batches[FK_BATCH_KINDS][FK_SIZE_CLASSES];
    fk_work_list lists[FK_LISTS];
    bool has_warm_starts;
    int round;      /* of the step in flight, from 1 */
    int iterations; /* in that round */
    size_t download_size;
    fk_evaluation **evaluations; /* in flight */
    int count;
    int capacity;
    long submission;
    bool timed;
} fk_queue;

typedef struct {
    fk_backend base;
    int ordinal;
    int threads; /* of a block */
    int processors;
    size_t budget;
    size_t reserved;
    struct fk_slab *slabs;
    fk_resident *residents;
    cudaStream_t transfers;
    fk_queue queues[FK_QUEUES];
} fk_device;

/* Each returns whether the status is good, and keeps the first that is not as the failure. */
bool fk_check_runtime(fk_device *device, cudaError_t status, const char *what);
bool fk_check_library(fk_device *device, int status, const char *what);

/* memory.c. False without a failure means that there is no room. */
bool fk_region_take(fk_device *device, size_t size, fk_region *region);
void fk_region_release(fk_region *region);
bool fk_staging_reserve(fk_device *device, fk_staging *staging, size_t size, bool pinned);
void fk_staging_free(fk_device *device, fk_staging *staging);
void fk_slabs_free(fk_device *device, bool only_idle);

/* Hands out consecutive, aligned parts of a buffer: returns the offset, and moves `used` on. */
static inline size_t fk_carve(size_t *used, size_t size, size_t alignment) {
    size_t offset = (*used + alignment - 1) / alignment * alignment;
    *used = offset + size;
    return offset;
}

/* slots.c */
fk_slot *fk_device_attach(fk_backend *backend, const fk_form *form, const double *data,
                          const fk_shape *shape);
void fk_device_detach(fk_backend *backend, fk_slot *slot);
bool fk_device_fetch(fk_backend *backend, fk_slot *slot, double *coefficients);
/* Lists its pairs anew if the knots call for it. False if there is no room. */
bool fk_slot_update(fk_device *device, fk_slot *slot, const double *knots);
/* Moves `used` on by the tables that are due. */
void fk_slot_count_upload(const fk_slot *slot, size_t *used);
/* Points the job at the slot's memory, and puts those tables into the upload. */
void fk_slot_describe(fk_slot *slot, const double *knots, const fk_staging *upload, size_t *used,
                      fk_device_job *job);

/* libraries.c */
bool fk_libraries_open(fk_device *device, fk_queue *queue);
void fk_libraries_close(fk_device *device, fk_queue *queue);
/* The least padded size of a class that holds n; it depends on n alone. */
int fk_size_class(int n);
int fk_class_size(int size_class);
/* Counts the slot's problems into the queue's batches. */
void fk_libraries_count(fk_queue *queue, const fk_plan *plan, size_t *upload_used);
/* Places the batches, and returns the scratch that they need. */
bool fk_libraries_lay_out(fk_device *device, fk_queue *queue, size_t *upload_used,
                          size_t *scratch_used);
/* Gives the job its places in the batches. */
void fk_libraries_enrol(fk_queue *queue, const fk_plan *plan, size_t *upload_used,
                        fk_device_job *job);
/* False after a failure. A lack of memory only makes the queue `starved`. */
bool fk_libraries_launch(fk_device *device, fk_queue *queue);

/* launches.c. The first goes from the knots to the first direction, and the second through a round
 * of iterations to the gradients of the jobs that have ended in it. */
bool fk_launch_start(fk_device *device, fk_queue *queue);
bool fk_launch_round(fk_device *device, fk_queue *queue);

/* step.c */
bool fk_device_submit(fk_backend *backend, int queue, fk_evaluation *const *evaluations, int count);
bool fk_device_wait(fk_backend *backend, int queue);

#endif
