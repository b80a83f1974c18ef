/* The settings of one run, as the table of options fills them. Their pointers lead into the config
 * and into the pool that they were resolved with. */
#ifndef FK_CONFIG_SETTINGS_H
#define FK_CONFIG_SETTINGS_H

#include "host/equations/problem.h"
#include "host/space/projection.h"

typedef enum { FK_METHOD_NONE, FK_METHOD_ADAM, FK_METHOD_DESCENT, FK_METHOD_AUTO } fk_method;

/* A key that takes one of several words is stored as an int: the word's place among them. */
typedef struct {
    int method;           /* fk_method */
    double learning_rate; /* 0 if there is none */
    int max_steps;
    double tolerance;
    int projection;      /* fk_projection */
    double target_error; /* 0 if there is none */
    bool chooses_size;   /* `space.cells: auto` */
    int max_dofs;
    int max_degree;  /* 0 if the degree stays */
    int max_patches; /* 0 if there is no limit */
    int plain_cg;    /* 1 for `solver.method: cg` */
} fk_optimizer_spec;

typedef struct {
    int equation; /* among the choices of its key; problem.equation is what that stands for */
    fk_problem_spec problem;
    fk_space_spec space;
    fk_optimizer_spec optimizer;
    int halving; /* 1 for `pruning: halving` */
} fk_settings;

#endif
