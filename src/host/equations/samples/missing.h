/* Samples from memory, in which NaN stands for a missing number. */
#ifndef FK_SAMPLES_MISSING_H
#define FK_SAMPLES_MISSING_H

#include "host/base/buffer.h"
#include "host/base/pool.h"
#include "host/equations/spec.h"

/* Refuses the first that lacks a number, or leaves all such out and says so in the notes. The
 * arrays that remain lie in `pool`, or are those that were given. */
fk_status fk_settle_missing(fk_pool *pool, fk_missing policy, fk_samples *samples,
                            fk_buffer *notes);

#endif
