/* A problem as the user states it. A spec owns nothing: its pointers lead into a config. */
#ifndef FK_EQUATIONS_SPEC_H
#define FK_EQUATIONS_SPEC_H

#include "host/formula/formula.h"
#include "host/space/space.h"

typedef struct fk_equation fk_equation;

/* A formula, a path or a column; `text` is NULL if it is not given. */
typedef struct {
    const char *text;
    const char *key;
    fk_origin origin;
} fk_input;

typedef enum { FK_DIRICHLET, FK_NEUMANN, FK_ROBIN } fk_face_kind;

/* The condition on a face, or on the surface of a hole. */
typedef struct {
    fk_face_kind kind;
    fk_input data;        /* the value, or the flux */
    fk_input coefficient; /* of a Robin condition */
} fk_face;

enum { FK_MAX_HOLES = 64 };

/* A closed box, within the domain's. It may be flat along one axis. */
typedef struct {
    fk_interval box[FK_AXES];
    fk_face surface;
} fk_hole;

/* What a column of a data file may stand for. The first are the axes, in their order. */
typedef enum {
    FK_ROLE_X,
    FK_ROLE_Y,
    FK_ROLE_Z,
    FK_ROLE_VALUE,
    FK_ROLE_WEIGHT,
    FK_ROLE_SIGMA,
    FK_ROLES
} fk_role;

typedef enum { FK_REFUSE_MISSING, FK_DROP_MISSING } fk_missing;

/* Rows of measured data. */
typedef struct {
    int dimension;
    size_t count;
    const double *points;  /* [row][axis] */
    const double *values;  /* [row] */
    const double *weights; /* [row], or NULL */
    const char *file;      /* for messages */
    const int *lines;      /* [row], or NULL */
} fk_samples;

typedef struct {
    const fk_equation *equation;
    fk_interval box[FK_AXES];
    int dimension; /* 0 to take the domain from the samples */
    int symbol_count;
    fk_symbol *symbols;
    fk_input target, data, source, exact, reaction;
    fk_input diffusion[FK_AXES]; /* only the first, unless each axis has its own */
    const fk_hole *holes;        /* [hole_count] */
    fk_face faces[FK_AXES][2];   /* [axis][low, high] */
    const fk_samples *samples;   /* in place of `data` */
    fk_input columns[FK_ROLES];  /* of `data`, each a name or a number from 1 */
    double tolerance;
    double target_error; /* of the run, if compression is to follow it; else 0 */
    int hole_count;
    int max_rank;         /* 0 for the default */
    int missing;          /* fk_missing */
    bool tolerance_given; /* else it is the default */
    fk_origin origin;
} fk_problem_spec;

/* The input that a face's data comes from. */
static inline const fk_input *fk_input_of(const fk_problem_spec *spec, const fk_face *face) {
    return !face->data.text && spec->exact.text ? &spec->exact : &face->data;
}

#endif
