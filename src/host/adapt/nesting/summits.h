/* The local maxima of a residual's size, on grids that follow the data and the knots. */
#ifndef FK_NESTING_SUMMITS_H
#define FK_NESTING_SUMMITS_H

#include "host/equations/problem.h"
#include "host/space/on_grid.h"

/* A hill of the residual, on the reference box. */
typedef struct {
    double height;
    double centre[FK_AXES];
    double radius[FK_AXES]; /* at half its height; of a summit, as far as its grid shows */
} fk_hill;

typedef struct {
    int count;
    size_t capacity;
    fk_hill *items;
} fk_hills;

/* About the squared error that a hill stands for. */
double fk_hill_error(const fk_problem *problem, const fk_hill *hill);

/* These put the list into the pool, and fail only for lack of memory. */
fk_status fk_append_hill(fk_pool *pool, fk_hill hill, fk_hills *hills);
/* Those whose squared error may reach `least`, the highest first. Where two grids meet, a slope may
 * pass for one. */
fk_status fk_find_summits(fk_pool *pool, const fk_problem *problem, fk_patch_set patches,
                          double least, fk_hills *summits);

#endif
