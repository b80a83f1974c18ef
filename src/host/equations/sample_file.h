/* Which columns of a data file are the coordinates, the values and the weights. */
#ifndef FK_EQUATIONS_SAMPLE_FILE_H
#define FK_EQUATIONS_SAMPLE_FILE_H

#include "host/equations/spec.h"

/* Columns are the coordinates, the value, and in 1D perhaps a weight. A header may name a weight,
 * and coordinates in another order. `dimension` is the domain's, or 0 to let the columns decide.
 * The samples live in the pool and point to `path`. A refusal names the file and the line. */
fk_status fk_read_samples(fk_pool *pool, const char *path, int dimension, fk_samples *samples);

#endif
