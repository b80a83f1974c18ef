/* A CPU stand-in for the CUDA runtime and libraries, for tests alone. It is never timed.
 *
 * A stream only collects work; it runs when the stream is waited for. Device memory starts as
 * NaNs, and is inaccessible except while that work runs. */
#ifndef STANDIN_H
#define STANDIN_H

#include "kernels/cuda/kernels.h"

/* Tests find it in the module as `standin`. A countdown fails the call that takes it to zero. */
typedef struct {
    int devices;
    int block_threads;
    size_t memory;
    int allocation_countdown;
    int launch_countdown;
    double corruption; /* a relative error in the first number of each download */
    long launches;     /* kernels and library calls */
    long synchronisations;
    long copies;
    size_t uploaded;
    size_t downloaded;
    int live_allocations;
} standin_controls;

extern standin_controls standin;

typedef struct {
    const void *kernel;
    unsigned blocks;
    unsigned threads;
    fk_launch argument;
} standin_grid;

/* Runs a standin_grid: its blocks in shuffled order, each on concurrent threads. */
void standin_run_grid(const void *grid);

struct CUstream_st;

/* Copies the arguments. False if the launch is to fail. */
bool standin_enqueue(struct CUstream_st *stream, void (*run)(const void *), const void *arguments,
                     size_t size);
/* Ends the process unless the bytes lie in one allocation on the current device. */
void standin_require_device(const void *start, size_t size);
void standin_require(bool condition, const char *what);

#endif
