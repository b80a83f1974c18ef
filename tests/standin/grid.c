/* Runs the blocks of a kernel. */
#include "device_side.h"
#include "standin.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

_Thread_local standin_index threadIdx, blockIdx, blockDim;

static pthread_barrier_t block_barrier;

void standin_barrier(void) { pthread_barrier_wait(&block_barrier); }

typedef struct {
    const standin_grid *grid;
    const unsigned *order;
    unsigned index;
    pthread_t thread;
} lane;

static void *run_lane(void *context) {
    const lane *self = context;
    void (*kernel)(fk_launch) = NULL;
    memcpy((void *)&kernel, (const void *)&self->grid->kernel, sizeof kernel);
    threadIdx.x = self->index;
    blockDim.x = self->grid->threads;
    for (unsigned block = 0; block < self->grid->blocks; block++) {
        blockIdx.x = self->order[block];
        kernel(self->grid->argument);
        standin_barrier(); /* the next block reuses the shared memory */
    }
    return NULL;
}

void standin_run_grid(const void *arguments) {
    static unsigned seed = 1;
    const standin_grid *grid = arguments;
    standin_require_device(grid->argument.jobs, sizeof(fk_device_job));
    unsigned *order = calloc(grid->blocks, sizeof *order);
    lane lanes[FK_BLOCK_THREADS];
    standin_require(order && pthread_barrier_init(&block_barrier, NULL, grid->threads) == 0,
                    "cannot set a block up");
    for (unsigned block = 0; order && block < grid->blocks; block++) {
        unsigned other = (unsigned)rand_r(&seed) % (block + 1);
        order[block] = order[other];
        order[other] = block;
    }
    for (unsigned i = 0; i < grid->threads; i++) {
        lanes[i] = (lane){.grid = grid, .order = order, .index = i};
        standin_require(pthread_create(&lanes[i].thread, NULL, run_lane, &lanes[i]) == 0,
                        "cannot start a thread");
    }
    for (unsigned i = 0; i < grid->threads; i++) {
        pthread_join(lanes[i].thread, NULL);
    }
    pthread_barrier_destroy(&block_barrier);
    free(order);
}
