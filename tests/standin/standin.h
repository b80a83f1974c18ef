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
    char cards[8]; /* a letter for each device: 'o' is too old, 'b' busy, 'f' full, 'w' wrong */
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
    size_t shared_bytes; /* dynamic shared memory */
    fk_launch argument;
} standin_grid;

enum { STANDIN_MOST_THREADS = 1024, STANDIN_MOST_SHARED_BYTES = 48 * 1024 };

/* What the runtime runs kernels on. Its functions are called one at a time, in a stream's order. */
typedef struct {
    const char *name;
    int multiprocessors;
    int block_threads;
    size_t memory;
    void (*run_grid)(const standin_grid *grid);
    void (*note_library_call)(void (*run)(const void *)); /* or NULL */
    void (*note_wait)(void);                              /* or NULL */
} standin_card;

/* Each module links one: that of grid.c, or that of tests/ptx. */
extern const standin_card standin_this_card;

struct CUstream_st;

/* Copies the arguments. False if the launch is to fail. */
bool standin_enqueue(struct CUstream_st *stream, void (*run)(const void *), const void *arguments,
                     size_t size);
/* Ends the process unless the bytes lie in one allocation on the current device. */
void standin_require_device(const void *start, size_t size);
/* The allocation on the current device that holds an address. False if there is none. */
bool standin_find_device(const void *address, const char **start, size_t *size);
void standin_require(bool condition, const char *what);

#endif
