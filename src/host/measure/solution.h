/* The known solution, or a derivative of it, on the grid of a region. */
#ifndef FK_MEASURE_SOLUTION_H
#define FK_MEASURE_SOLUTION_H

#include "host/equations/problem.h"
#include "host/measure/regions.h"

/* Adds it to `values`, for a region of a walk with this mosaic. With `from_formula`, a field that
 * was compressed is sampled from its formula instead. Fails only for lack of memory. */
fk_status fk_add_solution(const fk_problem *problem, const fk_mosaic *solution,
                          const fk_region *region, bool from_formula, fk_tensor *values);

#endif
