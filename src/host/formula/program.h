/* Evaluates formulas at blocks of points along one axis. A program belongs to one thread, as every
 * evaluation overwrites its `values`, even through a const pointer. */
#ifndef FK_FORMULA_PROGRAM_H
#define FK_FORMULA_PROGRAM_H

#include "host/base/numeric.h"
#include "host/formula/formula.h"
#include "host/formula/stock.h"

/* Points evaluated together: enough to spread the cost of interpreting a step. */
enum { FK_BLOCK = 32 };

typedef struct {
    const fk_graph *graph;
    int count;
    fk_node *steps; /* [count]: the nodes in use; their operands index this array */
    int root_count;
    int *roots;                 /* [root_count]: the step that gives each formula */
    double (*values)[FK_BLOCK]; /* [step][point] */
    double (*noise)[FK_BLOCK];  /* [step][point]: a running bound on the value's rounding error */
    fk_interval *ranges;        /* [step]: see interval.h */
    fk_stock **stocks;          /* [step]: of each batched callback; NULL if there is none at all */
    int first_axis;             /* of the graph, that the program calls 0 */
    bool skips_batched;         /* for a caller that reads no batched step */
} fk_program;

/* A line through the domain: `axis` runs, and the other coordinates are those of `point`. */
typedef struct {
    int axis;
    double point[FK_AXES];
} fk_fibre;

/* A program for the formulas roots[count]. Its arrays lie in `pool`, which a batched one draws on
 * while in use; the graph must outlive it, and may grow meanwhile. Fails only if memory runs out.
 */
fk_status fk_program_create(fk_pool *pool, const fk_graph *graph, const fk_formula *roots,
                            int count, fk_program *program);

/* Fills the values, and if asked the noise, at x[count] on a fibre, for count <= FK_BLOCK. Here and
 * below, coordinates are the user's, and a value that is not finite is passed on. */
void fk_program_run(const fk_program *program, const fk_fibre *fibre, const double *x, int count,
                    bool with_noise);

/* After a run, the values at the same x on a parallel fibre. It spares the steps that stay. */
void fk_program_shift(const fk_program *program, const fk_fibre *fibre, const double *x, int count);

/* After a run, the values of the steps up to `last` at as many or fewer other x on that fibre. */
void fk_program_slide(const fk_program *program, const fk_fibre *fibre, int last, const double *x,
                      int count);

/* Renumbers the axes so that `first` becomes 0. The program must not use a lower one. */
void fk_program_lower_axes(fk_program *program, int first);

/* The value of one step at one coordinate; later steps are left out. */
double fk_program_probe(const fk_program *program, const fk_fibre *fibre, int step, double x);

/* values[count] of the first root at x[count], for any count. */
void fk_program_sample(const fk_program *program, const fk_fibre *fibre, const double *x, int count,
                       double *values);

/* The first root at one point. `noise` may be NULL. */
double fk_program_at(const fk_program *program, const double point[FK_AXES], double *noise);

/* Says that x[count] on a fibre will soon be asked for, FK_BLOCK at a time from the first, so that
 * a callback on arrays gets all such points in one call. They must lie in the domain. It does
 * nothing unless the program is batched. */
void fk_program_expect(const fk_program *program, const fk_fibre *fibre, const double *x,
                       int count);
/* The same for fk_program_at. */
void fk_program_expect_at(const fk_program *program, const double point[FK_AXES]);

static inline bool fk_program_is_batched(const fk_program *program) {
    return program->stocks != NULL;
}

bool fk_program_uses_callback(const fk_program *program);
/* The largest `epsilon` of its callbacks. */
double fk_program_coarseness(const fk_program *program);

#endif
