/* How a run's energy and knots changed. A history is a buffer of frames: an int32 step, an int32
 * count, a double energy, and count float knots. Only a small 1D space has its knots kept. */
#ifndef FK_OPTIMIZE_HISTORY_H
#define FK_OPTIMIZE_HISTORY_H

#include "host/base/buffer.h"
#include "kernels/backend.h"

/* `knots` is [knot]. A lack of memory sticks to the buffer. */
void fk_history_append(fk_buffer *history, int step, double energy, const fk_shape *shape,
                       const double *knots);

/* Adds a constant to every frame's energy. */
void fk_history_shift(fk_buffer *history, double shift);

/* The step at which the frame after one at `step` is due. */
int fk_history_next_step(int step);

#endif
