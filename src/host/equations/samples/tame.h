/* What a spline does between the samples, where its residual cannot tell. Splines are in the
 * solver's units. All fail only for lack of memory. */
#ifndef FK_SAMPLES_TAME_H
#define FK_SAMPLES_TAME_H

#include "host/equations/problem.h"

typedef struct {
    const fk_spline *spline;
    double error; /* its residual, in the user's units */
} fk_measured_fit;

/* Whether a candidate may replace a trusted fit. It must stay in range, and the samples must bear
 * the change out: that is nowhere much larger than at the samples, or is lost in the residual, or
 * is small and takes most of the residual away. */
fk_status fk_is_sound(const fk_problem *problem, fk_measured_fit trusted, fk_measured_fit candidate,
                      bool *sound);

/* Whether a fit with this error meets the samples to rounding. */
bool fk_is_rounding(const fk_problem *problem, double error);

/* The largest share of a spline, up to 1, that stays in the data's range widened by half of it on
 * each side. Beyond the outermost samples anything goes. */
fk_status fk_share_in_range(const fk_problem *problem, const fk_spline *spline, double *share);

/* Whether some patch has more functions along an axis than there are samples, or all together have
 * more DOFs. */
bool fk_outnumbers_samples(const fk_problem *problem, const fk_shape *shape);

#endif
