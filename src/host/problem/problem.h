/* A problem as the user states it, and as the solver uses it. Once made, threads may share it. */
#ifndef FK_PROBLEM_PROBLEM_H
#define FK_PROBLEM_PROBLEM_H

#include "host/base/buffer.h"
#include "host/problem/builder.h"

/* A formula or a path; `text` is NULL if it is not given. */
typedef struct {
    const char *text;
    const char *key;
    fk_origin origin;
} fk_input;

typedef struct {
    bool neumann;
    fk_input data;
} fk_face;

/* Rows of measured data. `weights` and `lines` may be NULL. */
typedef struct {
    int dimension;
    size_t count;
    const double *points; /* [row][axis] */
    const double *values;
    const double *weights;
    const char *file;
    const int *lines;
} fk_samples;

typedef struct {
    bool poisson;
    int dimension; /* 0 to take the domain from the samples */
    fk_interval box[FK_AXES];
    int symbol_count;
    const fk_symbol *symbols;
    fk_input target, data, source, exact, diffusion, reaction;
    fk_face faces[FK_AXES][2];
    const fk_samples *samples; /* in place of `data` */
    double tolerance;
    int max_rank; /* 0 for the default */
    fk_origin origin;
} fk_problem_spec;

/* One integral of the energy norm: scale times that of weight * (derivative of u)^2. */
typedef struct {
    int derivative; /* an axis, or FK_NONE */
    double scale;
    bool weighted;
    fk_field weight;
    fk_field exact; /* that derivative of the known solution, in the user's coordinates */
    fk_field lifting;
} fk_norm_part;

/* Measured data on a grid (in 1D, any samples), with repeated points merged. */
typedef struct {
    fk_list positions[FK_AXES];
    const double *weights; /* 1D only */
    fk_tensor values;
    double scatter; /* the squared residual of repeated points about their means */
} fk_grid;

typedef struct {
    fk_pool pool;
    fk_domain domain;
    fk_form form;
    const double *data;
    uint64_t data_hash;   /* of the samples */
    double energy_offset; /* the energy of the lifting */
    fk_spline lifting;    /* it has the Dirichlet data, and a solution is a spline plus this */
    bool known;           /* the solution is */
    bool consistent;      /* and the load is exactly a(solution, v) */
    double norm;          /* its energy norm */
    int part_count;
    fk_norm_part parts[FK_AXES + 1];
    fk_grid grid;
    fk_graph graph;
    fk_buffer notes; /* lines for the user about the compression */
} fk_problem;

fk_status fk_problem_create(const fk_problem_spec *spec, fk_problem **result);
void fk_problem_destroy(fk_problem *problem);

static inline double fk_half_length(const fk_domain *domain, int axis) {
    return 0.5 * (domain->box[axis].high - domain->box[axis].low);
}

#endif
