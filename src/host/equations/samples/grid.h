/* From rows of samples, in any order, to the grid that a fit works on. */
#ifndef FK_SAMPLES_GRID_H
#define FK_SAMPLES_GRID_H

#include "host/equations/problem.h"

/* In 1D, samples at one point are merged and those of weight 0 dropped. In 2D and 3D they must fill
 * a grid, each point once. A domain of dimension 0 becomes the samples' bounding box; any other
 * must hold them. The grid lives in the pool and keeps no pointer into the samples. A refusal names
 * the line of the sample at fault, if the samples have lines. */
fk_status fk_merge_samples(fk_pool *pool, const fk_samples *samples, fk_domain *domain,
                           fk_grid *grid);

#endif
