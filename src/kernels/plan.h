/* Where everything of one space lies in flat arrays. Planned on the host, read by all kernels. */
#ifndef FK_KERNELS_PLAN_H
#define FK_KERNELS_PLAN_H

#include "kernels/backend.h"

/* Each 1D matrix comes twice: tested with the B-splines, and with one function for each knot. */
typedef enum { FK_BASIS_ROWS, FK_KNOT_ROWS, FK_ROW_KINDS } fk_row_kind;

/* One patch along one axis. Offsets are into fk_plan.work. */
typedef struct {
    int patch;
    int axis;
    int degree;
    int rows[FK_ROW_KINDS]; /* B-splines, knots */
    int first_knot;
    size_t knots;    /* with ghosts before this offset and after the last knot */
    size_t taps;     /* [fk_tap_count][fk_tap_step], from the first knot's */
    size_t pieces;   /* [cell][power][fk_piece_width]; on a device the cell runs fastest */
    size_t moments;  /* [cell][load column][fk_moment_stride] */
    size_t loads;    /* [load column][B-splines, then knots] */
    size_t spectrum; /* axes after the first: see fk_spectrum */
} fk_line;

typedef struct {
    int first_dof;
    int dofs;
    int first_slab; /* a slab is the functions of a patch with one index on the first axis */
    int slab_stride;
    size_t bands; /* [slab][degree + 1][slab_stride] */
} fk_patch;

/* The 1D blocks of a patch pair on one axis. Entry (row, column) is at column * stride + row;
 * a stride below the row count folds a banded block onto its band. */
typedef struct {
    size_t values; /* into fk_plan.blocks: [operator][row kind][size] */
    size_t ranges; /* into fk_plan.ranges: see fk_link_ranges */
    int stride[FK_ROW_KINDS];
    int size[FK_ROW_KINDS];
} fk_link;

typedef struct {
    int test;
    int trial;
    fk_link links[FK_AXES];
} fk_patch_pair;

/* A patch and a local load whose boxes may meet. */
typedef struct {
    int patch;
    int load;
    size_t rows[FK_AXES]; /* into fk_plan.blocks: [column][B-splines, then knots] */
} fk_contact;

typedef enum {
    FK_COEFFICIENTS,
    FK_RIGHT_SIDE,
    FK_DIAGONAL,
    FK_RESIDUAL,
    FK_DIRECTION,
    FK_IMAGE,
    FK_VECTORS
} fk_vector;

typedef enum { FK_BY_NOTHING, FK_BY_PATCHES, FK_BY_CHOLESKY } fk_preconditioner;

/* How one evaluation solves its linear system. */
typedef struct {
    fk_preconditioner preconditioner;
    bool refresh; /* compute the preconditioner anew */
    bool direct;  /* it is the inverse, so a warm start is of no use */
    int max_iterations;
    double slack;
    double guard; /* its strength */
} fk_strategy;

/* How far conjugate gradients have come. */
typedef struct {
    int iterations;
    fk_outcome outcome; /* FK_NOT_CONVERGED while it goes on */
    double alignment;   /* of the residual with its correction, at the last step */
    double gain;        /* of energy, in the last few steps */
} fk_progress;

typedef struct {
    const fk_form *form;
    const double *data;
    int dimension;
    int patch_count;
    int pair_count;
    int contact_count;
    int knot_count;
    int dofs;
    int slab_count;
    int degree; /* of every line, or FK_NONE if they differ */
    int guard_orders[FK_AXES];
    bool scalar; /* every patch is one function: a pair is one entry of a sparse matrix */

    fk_line *lines; /* [patch][axis] */
    fk_patch *patches;
    int *knot_lines;      /* [knot]: its line, or -1 - line if the knot is fixed */
    int *first_pairs;     /* [patch + 1]; a patch's first pair is with itself */
    fk_patch_pair *pairs; /* ordered pairs of patches whose boxes may meet */
    int *first_contacts;  /* [patch + 1] */
    fk_contact *contacts;

    double *work;
    size_t vectors; /* [fk_vector][dofs, in whole vectors] */
    size_t scratch; /* [FK_SCRATCH_BUFFERS][scratch_size] */
    size_t scratch_size;
    double *blocks; /* the first pair_count are the entries of a scalar space */
    size_t block_size;
    int *ranges; /* the first pair_count are the columns of those entries */

    /* Of the evaluation at hand. */
    const double *knots;
    double *gradient;
    double *curvature;
    fk_verdict *verdict;
    fk_strategy strategy;
} fk_plan;

enum {
    FK_MAX_PAIRS = 20000000,
    FK_SCRATCH_BUFFERS = 3,
    FK_MARGIN =
        48 /* doubles around an array that a vector may overhang, leaving them as they are */
};

/* The host's side of a plan. It owns the plan's tables; the back end supplies work, blocks and
 * ranges in the sizes given here, with work zeroed. */
typedef struct {
    fk_plan plan;
    int lanes;
    size_t work_size;
    size_t range_size;
    size_t pair_capacity;
    size_t contact_capacity;
    double *boxes; /* [patch][axis][2]: the lists hold while each patch stays in its box */
    struct fk_box_edge *edges;
} fk_planner;

/* `lanes` is the vector width. False if memory is short; free the planner either way. */
bool fk_planner_create(fk_planner *planner, const fk_form *form, const double *data,
                       const fk_shape *shape, int lanes);
void fk_planner_free(fk_planner *planner);

/* Whether the listed pairs and contacts include all that meet at these knots. */
bool fk_pairs_hold(const fk_planner *planner, const double *knots);
/* Lists them anew, which changes block_size and range_size. False if memory is short. */
bool fk_list_pairs(fk_planner *planner, const double *knots);

#endif
