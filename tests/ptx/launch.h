/* Runs a decoded kernel on the CPU, and counts what it does. */
#ifndef PTX_LAUNCH_H
#define PTX_LAUNCH_H

#include "kernel.h"

enum { PTX_MULTIPROCESSORS = 108 };

typedef struct {
    unsigned blocks;
    unsigned threads;
    size_t shared_bytes; /* dynamic */
    const void *argument;
    size_t argument_size;
    /* The allocation of global memory that holds an address. False if there is none. */
    bool (*find_global)(const void *address, const char **start, size_t *size);
} ptx_launch;

/* A block's path sums, over the intervals between its barriers, the instructions of the slowest
 * thread. A request is one warp's load or store. */
typedef struct {
    uint64_t path;      /* the longest of any block */
    uint64_t wave_path; /* the sum over the waves of their longest paths */
    uint64_t warp_path; /* likewise by the slowest warp, which takes both sides of a branch */
    uint64_t barriers;  /* the most of any block */
    uint64_t warp_instructions;
    uint64_t lane_instructions; /* 32 times as many if every lane is busy */
    uint64_t global_requests;
    uint64_t sectors;
    uint64_t shared_requests;
    uint64_t bank_conflicts; /* the passes that they add */
    uint64_t flops;          /* in double precision; a fused multiply-add is two */
} ptx_counts;

/* Not reentrant. A fault ends in ptx_fail. */
ptx_counts ptx_run(ptx_kernel *kernel, const ptx_launch *launch);

#endif
