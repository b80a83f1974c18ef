/* What keeps more knots from lessening an error. */
#ifndef FK_ADAPT_OBSTACLE_H
#define FK_ADAPT_OBSTACLE_H

#include "host/optimize/run.h"

/* Whether the space has, along each axis, B-splines enough for the data's oscillations, and cells
 * small enough for its narrow features. A coarser one may gain nothing from a round, and still much
 * from the next. */
bool fk_resolves_data(const fk_problem *problem, const fk_search *search);

/* Where the knots of a search are pressed against the least gap. */
typedef struct {
    double share; /* of the error that those knots see */
    int axis;     /* and the position, of the one that sees most */
    double position;
} fk_pressure;

fk_pressure fk_find_pressure(const fk_problem *problem, const fk_search *search);

/* Whether some load jumps within a span of an axis, by a good part of its size. */
bool fk_load_jumps_in(const fk_problem *problem, int axis, fk_interval span);

#endif
