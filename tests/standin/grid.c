/* Runs the blocks of a kernel that was compiled as C, on threads that live between launches. */
#include "device_side.h"
#include "standin.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>

_Thread_local standin_index threadIdx, blockIdx, blockDim;
_Thread_local void *standin_dynamic_shared;

typedef struct {
    pthread_t thread;
    sem_t start;
} lane;

/* The runtime's lock lets one grid run at a time. Lane 0 is the thread that waits for the stream.
 */
static lane lanes[STANDIN_MOST_THREADS];
static unsigned lane_count = 1;
static sem_t finished;
static pthread_barrier_t block_barrier;

static struct {
    const standin_grid *grid; /* NULL tells the lanes to end */
    unsigned *order;
    char *shared[2]; /* blocks alternate, so that one can be spoilt while the other is in use */
} running;

/* Even a barrier for one thread would call the system. */
void standin_barrier(void) {
    if (blockDim.x > 1) {
        pthread_barrier_wait(&block_barrier);
    }
}

static void await(sem_t *semaphore) {
    while (sem_wait(semaphore) != 0) {
        /* a signal interrupted it */
    }
}

static void spoil(char *shared) {
    if (shared) {
        memset(shared, 0xff, running.grid->shared_bytes);
    }
}

static void run_blocks(unsigned thread) {
    const standin_grid *grid = running.grid;
    void (*kernel)(fk_launch) = NULL;
    memcpy((void *)&kernel, (const void *)&grid->kernel, sizeof kernel);
    threadIdx.x = thread;
    blockDim.x = grid->threads;

    for (unsigned block = 0; block < grid->blocks; block++) {
        if (block > 0) {
            standin_barrier(); /* this block reuses the shared memory of the last */
        }
        if (thread == 0) {
            spoil(running.shared[(block + 1) % 2]);
        }
        blockIdx.x = running.order[block];
        standin_dynamic_shared = running.shared[block % 2];
        kernel(grid->argument);
    }
}

static void *serve(void *context) {
    lane *self = context;
    for (await(&self->start); running.grid; await(&self->start)) {
        run_blocks((unsigned)(self - lanes));
        sem_post(&finished);
    }
    return NULL;
}

static void start_lanes(unsigned count) {
    for (; lane_count < count; lane_count++) {
        lane *next = &lanes[lane_count];
        standin_require((lane_count > 1 || sem_init(&finished, 0, 0) == 0) &&
                            sem_init(&next->start, 0, 0) == 0 &&
                            pthread_create(&next->thread, NULL, serve, next) == 0,
                        "cannot start a thread");
    }
}

/* Their code goes away with the module. */
__attribute__((destructor)) static void end_lanes(void) {
    for (unsigned i = 1; !running.grid && i < lane_count; i++) {
        sem_post(&lanes[i].start);
        pthread_join(lanes[i].thread, NULL);
    }
}

static unsigned *shuffle(unsigned count) {
    static unsigned seed = 1;
    unsigned *order = calloc(count, sizeof *order);
    standin_require(order, "the host is out of memory");
    for (unsigned i = 0; order && i < count; i++) {
        unsigned other = (unsigned)rand_r(&seed) % (i + 1);
        order[i] = order[other];
        order[other] = i;
    }
    return order;
}

static void run_grid(const standin_grid *grid) {
    start_lanes(grid->threads);
    standin_require(pthread_barrier_init(&block_barrier, NULL, grid->threads) == 0,
                    "cannot set a block up");
    running.grid = grid;
    running.order = shuffle(grid->blocks);
    for (int i = 0; i < 2; i++) {
        running.shared[i] = grid->shared_bytes > 0 ? malloc(grid->shared_bytes) : NULL;
        standin_require(running.shared[i] || grid->shared_bytes == 0, "the host is out of memory");
    }
    spoil(running.shared[0]);

    for (unsigned i = 1; i < grid->threads; i++) {
        sem_post(&lanes[i].start);
    }
    run_blocks(0);
    for (unsigned i = 1; i < grid->threads; i++) {
        await(&finished);
    }

    pthread_barrier_destroy(&block_barrier);
    free(running.order);
    free(running.shared[0]);
    free(running.shared[1]);
    running.grid = NULL;
}

/* Three threads are enough for a race, and divide few loops evenly. */
const standin_card standin_this_card = {.name = "CPU stand-in",
                                        .multiprocessors = 1,
                                        .block_threads = 3,
                                        .memory = (size_t)1 << 30,
                                        .run_grid = run_grid};
