/* A solution: a spline in the user's coordinates, on its box less its holes. */
#ifndef FK_RESULTS_SOLUTION_H
#define FK_RESULTS_SOLUTION_H

#include "host/base/buffer.h"
#include "host/results/holes.h"

/* Writers hand their text on in pieces of about this many bytes, so that a large file is never
 * whole in memory. */
enum { FK_FLUSH_SIZE = 1 << 15 };

/* It comes from calloc, and fk_solution_destroy frees it with its pool. */
struct fk_solution {
    fk_pool pool; /* owns all that the solution points to */
    fk_interval box[FK_AXES];
    fk_hole_list holes;
    fk_spline spline;
    fk_patch_tree tree;
    const char *outdated; /* why its stored run is, or NULL */
    bool unfinished;      /* whether its run is */
};

/* Makes the tree, once the rest is in place. Refuses what could not be evaluated: an empty box, or
 * knots that are out of order or not finite. */
fk_status fk_complete_solution(fk_solution *solution);

/* Ends the making of a solution, and passes the status on. If that is good, `*result` takes the
 * solution over; else the solution is destroyed and `*result` is NULL. */
fk_status fk_yield_solution(fk_status status, fk_solution *solution, fk_solution **result);

/* Fills `result` with the value and then the gradient at point[dimension]. Refuses a point outside
 * the box, or in a hole. */
fk_status fk_solution_at(const fk_solution *solution, const double *point,
                         double result[1 + FK_AXES]);
/* The same for a point of the box, but it refuses nothing: it gives the hole that the point lies
 * in, or FK_NONE. On a hole's surface the gradient is that of the domain's side. */
int fk_solution_in_box(const fk_solution *solution, const double *point,
                       double result[1 + FK_AXES]);

#endif
