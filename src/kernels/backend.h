/* The one door to the kernels: knots of many spaces in; energies and knot gradients out.
 *
 * A back end object belongs to one thread. A slot holds one space's coefficients, which
 * warm-start its next solve. A slot's results depend on its own requests alone. */
#ifndef FK_KERNELS_BACKEND_H
#define FK_KERNELS_BACKEND_H

#include "kernels/form.h"

/* The knots of one patch along one axis; they carry count - degree - 1 B-splines. */
typedef struct {
    int degree;
    int count;
    int first; /* in the space's flat array of knots */
} fk_knot_vector;

/* What stays the same while knots move. */
typedef struct {
    int dimension;
    int patch_count;
    int knot_count;
    int dofs;
    fk_knot_vector *vectors; /* [patch][axis] */
    bool *fixed;             /* [knot]; a repeated knot must be fixed */
} fk_shape;

typedef enum { FK_SOLVED, FK_NOT_CONVERGED, FK_NOT_FINITE, FK_BROKE_DOWN, FK_NO_ROOM } fk_outcome;

typedef struct {
    double energy; /* a(u,u)/2 - l(u) of the computed u: an upper bound even if u is inexact */
    double noise;  /* the rounding error to expect in it */
    int iterations;
    fk_outcome outcome;
    double imbalance; /* of a solve without slack: the loads that rounding may have left out */
} fk_verdict;

/* Two energies each have their noise, so they differ only if by more than this many times one's. */
#define FK_NOISE_MARGIN 2

typedef struct fk_slot fk_slot;

typedef struct {
    fk_slot *slot;
    const double *knots;
    double slack;         /* energy that the solve may leave unclaimed; 0 asks for all digits */
    double guard;         /* the strength of the form's guard, if it has one */
    int plain_iterations; /* if positive, at most this many steps of unpreconditioned CG */
    double *gradient;     /* out [knot], zero at fixed knots */
    double *curvature;    /* out [knot]: the Gauss-Newton diagonal, up to a factor of the degree */
    fk_verdict verdict;   /* out */
} fk_evaluation;

typedef enum {
    FK_PHASE_ASSEMBLE,
    FK_PHASE_FACTOR,
    FK_PHASE_SOLVE,
    FK_PHASE_GRADIENT,
    FK_PHASES
} fk_phase;

enum { FK_QUEUES = 2, FK_NOTE_SIZE = 256 };

typedef struct fk_backend fk_backend;
struct fk_backend {
    const char *name;
    char hardware[FK_NOTE_SIZE];
    char failure[FK_NOTE_SIZE]; /* set once a call has returned false; only close may follow */
    int batch;                  /* slots that a queue should hold to keep the hardware busy */
    int queues;                 /* that can be in flight at once, at most FK_QUEUES */
    bool timing;                /* set it to have the phases' time added to seconds */
    double seconds[FK_PHASES];
    /* Optional, and set by the caller; any thread may ask. Once it is true it stays so, and
     * `submit` or `wait` may give up: they return true, with FK_NO_ROOM for the unfinished
     * evaluations. */
    bool (*stopping)(void *context);
    void *stopping_context;
    /* Optional too, both or neither: how many threads would help now, and a loop with their help.
     * That may leave items out only once `stopping` is true. No result depends on either. */
    int (*idle_threads)(void);
    void (*share)(int count, void (*work)(void *context, int item), void *context);

    /* NULL if there is no room now. The arguments must outlive the slot. */
    fk_slot *(*attach)(fk_backend *, const fk_form *, const double *data, const fk_shape *);
    void (*detach)(fk_backend *, fk_slot *);
    /* The evaluations and their slots are the back end's until the queue has been waited for. */
    bool (*submit)(fk_backend *, int queue, fk_evaluation *const *, int count);
    bool (*wait)(fk_backend *, int queue);
    /* Of the last evaluation: patch after patch, last axis fastest. */
    bool (*fetch)(fk_backend *, fk_slot *, double *coefficients);
    void (*close)(fk_backend *);
};

/* `instructions` is "avx512", "avx2", "baseline", or NULL for the best that the processor has.
 * NULL if the processor lacks them or memory is short. */
fk_backend *fk_cpu_open(const char *instructions);

enum { FK_IDENTITY_SIZE = 16 };

typedef struct {
    char identity[FK_IDENTITY_SIZE]; /* bytes: the same in every process, unlike its number */
    size_t free_bytes;
} fk_card;

/* What the CUDA module exports as `fk_cuda_module`. Failures leave their reason in `note`. */
typedef struct {
    const char *version;
    int (*device_count)(char note[FK_NOTE_SIZE]);
    /* `sharers` back ends will divide the device's free memory. */
    fk_backend *(*open)(int device, int sharers, char note[FK_NOTE_SIZE]);
    bool (*inspect)(int device, fk_card *card, char note[FK_NOTE_SIZE]);
} fk_device_module;

#endif
