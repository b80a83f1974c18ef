/* What the parts of the interpreter share: a warp, whose lanes execute in lockstep. */
#ifndef PTX_WARP_H
#define PTX_WARP_H

#include "launch.h"

typedef uint32_t ptx_mask; /* a bit for each lane */

/* Addresses that are known to be good: a variable, or an allocation. */
typedef struct {
    uint64_t start;
    uint64_t size;
    char *memory;
    size_t lane_stride; /* not 0 if each lane has its own copy */
    ptx_space space;
} ptx_window;

typedef struct {
    const ptx_kernel *kernel;
    const ptx_launch *launch;
    ptx_counts *counts;
    ptx_row *registers;
    char *shared;
    char *frames;
    ptx_window allocation; /* the last that it used */
    ptx_mask lanes;        /* those that hold a thread */
    int resume;            /* where they go on */
} ptx_warp;

/* How far a warp got. */
typedef struct {
    ptx_mask waiting; /* at the barrier before `resume`; the other lanes have exited */
    uint64_t issued;
    uint64_t slowest_thread;
} ptx_interval;

// NOLINTBEGIN(bugprone-macro-parentheses): `lane` is being declared
#define PTX_EACH_LANE(lane, mask)                                                                  \
    for (ptx_mask rest = (mask), lane = 0; rest && (lane = __builtin_ctz(rest), true);             \
         rest &= rest - 1)
// NOLINTEND(bugprone-macro-parentheses)

static inline ptx_row *ptx_operand(const ptx_warp *warp, const ptx_instruction *instruction,
                                   int which) {
    int operand = instruction->operands[which];
    return operand >= 0 ? &warp->registers[operand] : &warp->kernel->literals[~operand];
}

/* An integer of a type, extended to 64 bits. */
static inline uint64_t ptx_extend(uint64_t bits, ptx_type type) {
    uint64_t sign = (uint64_t)(type.kind == PTX_SIGNED) << (type.width - 1);
    return ((bits & (UINT64_MAX >> (64 - type.width))) ^ sign) - sign;
}

/* warp.c. Runs the warp until each of its lanes has exited or waits at a barrier. */
ptx_interval ptx_run_warp(ptx_warp *warp);
/* arithmetic.c and memory.c. These execute one instruction on some lanes. */
void ptx_compute(const ptx_warp *warp, const ptx_instruction *instruction, ptx_mask mask);
void ptx_access(ptx_warp *warp, const ptx_instruction *access, ptx_mask mask);

static inline _Noreturn void ptx_fault(const ptx_warp *warp, const ptx_instruction *instruction,
                                       unsigned lane, const char *what) {
    ptx_fail("%s, line %d, block %u, thread %u: %s", warp->kernel->name, instruction->line,
             (unsigned)warp->registers[PTX_BLOCK].bits[lane],
             (unsigned)warp->registers[PTX_THREAD].bits[lane], what);
}

#endif
