/* Evaluates formulas at blocks of points along one axis. A program belongs to one thread. */
#ifndef FK_FORMULA_PROGRAM_H
#define FK_FORMULA_PROGRAM_H

#include "host/formula/formula.h"

enum { FK_BLOCK = 32 };

typedef struct {
    const fk_graph *graph;
    int count;
    fk_node *steps; /* the nodes in use; their operands index this array */
    int root_count;
    int *roots;
    double (*values)[FK_BLOCK]; /* [step][point] */
    double (*noise)[FK_BLOCK];  /* a running bound on each value's rounding error */
} fk_program;

/* A line through the domain: `axis` runs, and the other coordinates are those of `point`. */
typedef struct {
    int axis;
    double point[FK_AXES];
} fk_fibre;

fk_status fk_program_create(fk_pool *pool, const fk_graph *graph, const fk_formula *roots,
                            int count, fk_program *program);

/* Fills the values, and if asked the noise, for up to FK_BLOCK positions on a fibre. */
void fk_program_run(const fk_program *program, const fk_fibre *fibre, const double *x, int count,
                    bool with_noise);
/* The value of one step at one position; later steps are left out. */
double fk_program_probe(const fk_program *program, const fk_fibre *fibre, int step, double x);
/* The first root at any number of positions. */
void fk_program_sample(const fk_program *program, const fk_fibre *fibre, const double *x, int count,
                       double *values);

#endif
