/* Runs the blocks of a launch one after another, and places their paths in waves. */
#include "warp.h"

#include <stdlib.h>
#include <string.h>

/* An A100. PTX does not say how many registers a thread will get, so that number is assumed. */
enum {
    MOST_THREADS = 1024,
    MOST_SHARED_BYTES = 48 * 1024,
    PROCESSOR_BLOCKS = 32,
    PROCESSOR_WARPS = 64,
    PROCESSOR_REGISTERS = 65536,
    PROCESSOR_SHARED_BYTES = 164 * 1024,
    RESERVED_SHARED_BYTES = 1024, /* by the driver, for each block */
    ASSUMED_REGISTERS = 128
};

typedef struct {
    ptx_warp warps[MOST_THREADS / PTX_LANES];
    unsigned warp_count;
    char *memory; /* shared, then the threads' frames */
    size_t memory_bytes;
} block;

typedef struct {
    uint64_t by_thread;
    uint64_t by_warp;
    uint64_t barriers;
} path;

static uint64_t lesser(uint64_t a, uint64_t b) { return a < b ? a : b; }
static uint64_t greater(uint64_t a, uint64_t b) { return a > b ? a : b; }

static uint64_t blocks_in_a_wave(unsigned warps, size_t shared_bytes) {
    uint64_t most_warps =
        lesser(PROCESSOR_WARPS, PROCESSOR_REGISTERS / (ASSUMED_REGISTERS * PTX_LANES));
    uint64_t resident = lesser(lesser(PROCESSOR_BLOCKS, most_warps / warps),
                               PROCESSOR_SHARED_BYTES / (shared_bytes + RESERVED_SHARED_BYTES));
    return PTX_MULTIPROCESSORS * greater(resident, 1);
}

/* PTX names thousands of registers, so their memory is kept from one launch to the next. */
static ptx_row *borrow_registers(size_t count) {
    static ptx_row *registers;
    static size_t capacity;
    if (count > capacity) {
        free(registers);
        registers = aligned_alloc(sizeof(ptx_row), count * sizeof(ptx_row));
        capacity = count;
    }
    if (!registers) {
        ptx_fail("the host is out of memory");
    }
    return registers;
}

static void fill(ptx_row *row, uint64_t first, uint64_t step) {
    for (int lane = 0; lane < PTX_LANES; lane++) {
        row->bits[lane] = first + lane * step;
    }
}

static void set_up(block *self, const ptx_kernel *kernel, const ptx_launch *launch,
                   ptx_counts *counts) {
    size_t shared_bytes = kernel->shared_bytes + launch->shared_bytes;
    self->warp_count = (launch->threads + PTX_LANES - 1) / PTX_LANES;
    self->memory_bytes = shared_bytes + launch->threads * kernel->frame_bytes;
    self->memory = ptx_allocate(self->memory_bytes, 1);
    ptx_row *registers = borrow_registers((size_t)self->warp_count * kernel->register_count);

    for (unsigned i = 0; i < self->warp_count; i++) {
        unsigned first = i * PTX_LANES;
        ptx_warp *warp = &self->warps[i];
        *warp =
            (ptx_warp){.kernel = kernel,
                       .launch = launch,
                       .counts = counts,
                       .registers = registers + (size_t)i * kernel->register_count,
                       .shared = self->memory,
                       .frames = self->memory + shared_bytes + first * kernel->frame_bytes,
                       .lanes = ((uint64_t)1 << lesser(launch->threads - first, PTX_LANES)) - 1};
        fill(&warp->registers[PTX_THREAD], first, 1);
        fill(&warp->registers[PTX_THREADS], launch->threads, 0);
        fill(&warp->registers[PTX_BLOCKS], launch->blocks, 0);
    }
}

/* Runs every warp up to the next barrier. False if the whole block has exited instead. */
static bool run_interval(block *self, path *length) {
    const ptx_warp *waiting = NULL;
    ptx_interval intervals[MOST_THREADS / PTX_LANES];
    path longest = {0};
    for (unsigned i = 0; i < self->warp_count; i++) {
        intervals[i] = ptx_run_warp(&self->warps[i]);
        longest.by_thread = greater(longest.by_thread, intervals[i].slowest_thread);
        longest.by_warp = greater(longest.by_warp, intervals[i].issued);
        waiting = intervals[i].waiting ? &self->warps[i] : waiting;
    }
    length->by_thread += longest.by_thread;
    length->by_warp += longest.by_warp;

    for (unsigned i = 0; waiting && i < self->warp_count; i++) {
        const ptx_warp *warp = &self->warps[i];
        ptx_mask absent =
            warp->lanes & ~(warp->resume == waiting->resume ? intervals[i].waiting : 0);
        if (absent) {
            ptx_fault(warp, &warp->kernel->code[waiting->resume - 1], __builtin_ctz(absent),
                      "divergent barrier: this thread has exited, or waits at another");
        }
    }
    return waiting != NULL;
}

/* Shared and local memory start as NaNs. */
static path run_block(block *self, unsigned index) {
    memset(self->memory, 0xff, self->memory_bytes);
    for (unsigned i = 0; i < self->warp_count; i++) {
        self->warps[i].resume = 0;
        fill(&self->warps[i].registers[PTX_BLOCK], index, 0);
    }
    path length = {0};
    while (run_interval(self, &length)) {
        length.barriers++;
    }
    return length;
}

static void check(const ptx_kernel *kernel, const ptx_launch *launch) {
    unsigned most_threads = kernel->most_threads ? kernel->most_threads : MOST_THREADS;
    if (launch->threads < 1 || launch->threads > lesser(most_threads, MOST_THREADS)) {
        ptx_fail("%s: a block of %u threads is outside its bounds", kernel->name, launch->threads);
    }
    if (kernel->shared_bytes + launch->shared_bytes > MOST_SHARED_BYTES) {
        ptx_fail("%s: %zu static and %zu dynamic bytes of shared memory are too many", kernel->name,
                 kernel->shared_bytes, launch->shared_bytes);
    }
    if (launch->argument_size != kernel->variables[0].size) {
        ptx_fail("%s: its argument has %zu bytes, not %zu", kernel->name, kernel->variables[0].size,
                 launch->argument_size);
    }
}

ptx_counts ptx_run(ptx_kernel *kernel, const ptx_launch *launch) {
    check(kernel, launch);
    memcpy(kernel->constants, launch->argument, launch->argument_size);
    ptx_counts counts = {0};
    block self;
    set_up(&self, kernel, launch, &counts);

    uint64_t wave_size =
        blocks_in_a_wave(self.warp_count, kernel->shared_bytes + launch->shared_bytes);
    for (uint64_t first = 0; first < launch->blocks; first += wave_size) {
        path wave = {0};
        /* Backwards, so that a block that relies on an earlier one is found out. */
        for (uint64_t end = lesser(first + wave_size, launch->blocks); end > first; end--) {
            path length = run_block(&self, end - 1);
            wave.by_thread = greater(wave.by_thread, length.by_thread);
            wave.by_warp = greater(wave.by_warp, length.by_warp);
            counts.barriers = greater(counts.barriers, length.barriers);
        }
        counts.path = greater(counts.path, wave.by_thread);
        counts.wave_path += wave.by_thread;
        counts.warp_path += wave.by_warp;
    }
    free(self.memory);
    return counts;
}
