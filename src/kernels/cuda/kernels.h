/* The CUDA kernels. Each takes one fk_launch, and covers the whole batch: its threads or its blocks
 * are dealt to the jobs by how much each has to do. How a job's work is cut depends on that job
 * alone, and so do its bits. */
#ifndef FK_CUDA_KERNELS_H
#define FK_CUDA_KERNELS_H

#include "kernels/plan.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
    FK_BLOCK_THREADS = 128,
    FK_WARP_THREADS = 32,
    FK_SPECIAL_DEGREES = 6,  /* those below have assembly kernels of their own */
    FK_LIBRARY_DEGREE = 2,   /* cuSPARSE has no batched solver for the bands of a higher one */
    FK_COLUMNS_TOGETHER = 4, /* of a link, that neighbouring threads assemble: a sector's worth */
    /* A scalar space's tile, and the threads that share each of its rows, to read whole sectors. */
    FK_SCALAR_TILE = 32,
    FK_ROW_THREADS = 8
};

/* What one block owns of a space: a patch, some rows of a patch's first axis, or several patches of
 * one function. The rows count its knots, so the last may have no DOFs. */
typedef struct {
    int patch;
    int first_row;
    int end_row;
    int first_dof;
    int dof_count;
} fk_tile;

/* The sums that each tile leaves for the next launch to add up. */
typedef enum {
    FK_SUM_ALIGNMENT,
    FK_SUM_EXCESS,
    FK_SUM_STIFFNESS,
    FK_SUM_ENERGY,
    FK_SUM_SIZE,
    FK_SUM_IMBALANCE,
    FK_SUM_LEFT,
    FK_SUM_PLAIN_LEFT,
    FK_SUMS
} fk_sum;

/* Every block works the next state out for itself. The first writes it, to the other of two places,
 * so that none reads what is being written. */
typedef struct {
    fk_progress progress;
    int last_round; /* in which it ended, or 0 */
} fk_iteration;

enum { FK_AFTER_STEP, FK_BEFORE_STEP, FK_ITERATION_STATES };

/* A space's tiles, and the memory that they share. */
typedef struct {
    int count;
    bool split;      /* whether patches have several */
    int widest_slab; /* in DOFs */
    int most_knots;  /* of a patch */
    int most_degree;
    size_t buffer_size; /* of a crew */
    const fk_tile *tiles;
    const int *first_tiles; /* [patch + 1], if split */
    fk_iteration *states;   /* [FK_ITERATION_STATES] */
    double *sums;           /* [fk_sum][tile] */
    double *correction;     /* [dof]: the preconditioned residual */
    double *spill;          /* the crews' scratch, or NULL if shared memory holds it */
    /* Only if split. */
    double *modal;     /* [dof] */
    double *knot_sums; /* [tile][gradient, curvature][most_knots] */
    double *chains;    /* 1D: FK_CHAIN_WIDTH for each DOF */
} fk_tiling;

/* One eigenproblem's place in a batch of padded, column-major matrices. */
typedef struct {
    int size;
    double *whitener; /* W transposed */
    double *matrix;   /* K, then W K W', then its eigenvectors */
    double *product;  /* scratch, then the modes */
    double *eigenvalues;
} fk_padded_modes;

/* Words for a slot's tables, which travel with the step that first needs them. */
typedef struct {
    const int *source;
    int *target;
    size_t count;
} fk_delivery;

/* What the host needs to know of an evaluation, besides its verdict. */
typedef struct {
    bool factor_failed;
    bool unfinished; /* it needs another round of iterations */
} fk_report;

/* One evaluation. All its pointers are the device's, and those not in use are NULL. */
typedef struct {
    fk_plan plan;
    fk_tiling tiling;
    const int *link_order; /* [pair_count * dimension] */
    fk_delivery deliveries[2];
    size_t fresh_work;            /* doubles of plan.work to zero first */
    const fk_padded_modes *modes; /* [patch][axis - 1] */
    double *dense; /* the whole matrix, padded and column-major, and then its factor */
    const int *dense_failed;
    double dense_shift;
    double *bands; /* [right side, then the matrix][band_stride], at this system's place */
    int band_stride;
    int padded_size;
    double *coefficients; /* where to leave a copy for the host */
    fk_report *report;
} fk_device_job;

/* Doubles for each DOF of a chain; see chain.cu. */
#define FK_CHAIN_WIDTH(degree) (5 * (degree) + 3)

typedef struct {
    const fk_device_job *jobs;
    const int *starts; /* [count + 1]: each job's first thread, or its first block */
    int count;
    int round; /* of iterations, from 1; 0 before the first step */
} fk_launch;

/* Each file's kernels, for cudaLaunchKernel. The files say what they do, and in what units. */
typedef enum { FK_DELIVER, FK_TAKE_KNOTS, FK_PREPARE_KNOTS } fk_knot_kernel_name;
typedef enum { FK_CELLS, FK_LOADS, FK_BLOCKS, FK_ASSEMBLY_STAGES } fk_assembly_stage;
typedef enum { FK_FORM_LINES, FK_SOLVE_LINES, FK_WEIGH_LINES, FK_JUDGE_LINES } fk_line_kernel_name;
typedef enum {
    FK_FORM_TILES,
    FK_POSE_MODES,
    FK_FILL_DENSE,
    FK_TAKE_MODES,
    FK_FACTOR_BANDS
} fk_system_kernel_name;
typedef enum {
    FK_WARM_START,
    FK_STEP,
    FK_SOLVE_BANDS,
    FK_LEAVE_MODES,
    FK_SOLVE_DENSE,
    FK_FIND_DIRECTION
} fk_solve_kernel_name;
typedef enum { FK_FACTOR_CHAINS, FK_SOLVE_CHAINS } fk_chain_kernel_name;
typedef enum { FK_WEIGH_TILES, FK_FINISH } fk_gradient_kernel_name;

const void *fk_knot_kernel(fk_knot_kernel_name name);
/* That for any degree is number FK_SPECIAL_DEGREES. */
const void *fk_assembly_kernel(fk_assembly_stage stage, int degree);
const void *fk_any_assembly_kernel(fk_assembly_stage stage);
const void *fk_contact_kernel(void);
const void *fk_line_kernel(fk_line_kernel_name name);
const void *fk_system_kernel(fk_system_kernel_name name);
const void *fk_solve_kernel(fk_solve_kernel_name name);
const void *fk_chain_kernel(fk_chain_kernel_name name);
const void *fk_gradient_kernel(fk_gradient_kernel_name name);

#ifdef __cplusplus
}
#endif

#endif
