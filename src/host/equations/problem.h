/* A problem as the solver uses it. Once it is made nothing changes it, so threads may share it. */
#ifndef FK_EQUATIONS_PROBLEM_H
#define FK_EQUATIONS_PROBLEM_H

#include "host/base/buffer.h"
#include "host/equations/coefficient.h"
#include "host/equations/equation.h"
#include "host/equations/geometry.h"
#include "host/equations/materials.h"
#include "host/field/tabulate.h"

/* One integral of the energy norm: scale times that of weight * (derivative of u)^2. */
typedef struct {
    fk_interval box[FK_AXES]; /* the reference box, or a Robin wall */
    int wall;                 /* that wall's number, or FK_NONE */
    int derivative;           /* an axis, or FK_NONE */
    double scale;
    bool weighted; /* else the weight is a constant, and part of the scale */
    fk_field weight;
    fk_mosaic exact;      /* that derivative of the known solution, in the user's coordinates */
    fk_field lifting;     /* and of the lifting */
    fk_field lifted_flux; /* that times the weight */
} fk_norm_part;

/* How open a problem is to rounding; see contrast.h. */
typedef struct {
    const char *cause;      /* and its remedy, as a static text; NULL for most problems */
    double least_stiffness; /* about the least a(v, v) of a v whose values reach 1 over a region */
} fk_contrast;

/* Measured data on a grid (in 1D, any samples), with repeated points merged. */
typedef struct {
    fk_list positions[FK_AXES]; /* ascending, on the reference box */
    const double *weights;      /* [position]; 1D only */
    fk_tensor values;           /* in the solver's units */
    fk_interval range;          /* of those */
    double scatter;             /* the squared residual of repeated points about their means */
    double sample_count;        /* before they were merged */
    double total_weight;
} fk_grid;

/* Bounds on what the tables leave out of the problem as it was stated. */
typedef struct {
    double load;         /* on the energy norm by which that changes the solution, for all loads */
    double coefficients; /* on the relative change of a(v, v) */
    double solution;     /* on the energy norm of what the parts lack of the known solution */
    bool compressed;
    bool singular; /* if neither, all of it is rounding */
} fk_omissions;

typedef struct fk_problem {
    fk_pool pool; /* owns all that the problem points to, but for the graph and the notes */
    const fk_equation *equation;
    fk_domain domain;
    fk_contrast contrast;
    fk_form form;
    const double *data;  /* [form.data_size] */
    uint64_t data_hash;  /* of the samples */
    double value_offset; /* a value of the user's is this, plus value_scale times the solver's */
    double value_scale;
    double energy_offset;  /* the energy of the lifting */
    double lifting_square; /* a(lifting, lifting) */
    fk_spline lifting;     /* it has the Dirichlet data, and a solution is a spline plus this */
    bool known;            /* whether the true solution is given */
    bool consistent;       /* whether the load is exactly a(true solution, v) */
    double norm;           /* of the true solution, in the user's units as all errors are */
    int part_count;
    fk_norm_part *parts;
    fk_geometry geometry; /* this and the next only if the data are formulas */
    fk_tabulation how;
    fk_formula *inflows; /* [wall]: the flux that its data gives, or else the known solution if that
                            gives the load */
    fk_field averager;   /* if nothing else sets the level: 1 on the domain, over its volume on the
                            reference box */
    fk_materials materials; /* only if the energy has derivatives */
    fk_omissions omissions;
    char caveat[FK_NOTE_SIZE]; /* for the note of every run, if the problem had to be changed */
    fk_grid grid;              /* empty unless there are samples */
    fk_graph graph;
    fk_buffer notes; /* lines for the user about the compression */
} fk_problem;

/* A problem in the making, as its equation's `set_up` gets it. */
typedef struct fk_setup {
    const fk_problem_spec *spec;
    fk_problem *problem;
    fk_pool scratch; /* for what the problem does not keep */
    fk_builder builder;
    size_t part_capacity;
    fk_tabulation how;
    double volume; /* of the domain over that of the reference box */
} fk_setup;

/* The problem keeps no pointer into the spec. On failure `*result` is NULL, and the message names
 * the input that is at fault. */
fk_status fk_problem_create(const fk_problem_spec *spec, fk_problem **result);
void fk_problem_destroy(fk_problem *problem);

/* The loads of both kinds, with the local ones last. */
int fk_load_total(const fk_problem *problem);
const fk_table *fk_load_table(const fk_problem *problem, int load, int axis);

#endif
