/* The end of a fit that has found its size: its last refinement, and what the user is told. */
#ifndef FK_SIZING_OUTCOME_H
#define FK_SIZING_OUTCOME_H

#include "host/optimize/run.h"

/* Why a fit has no more knots. */
typedef enum {
    FK_SIZE_AT_NOISE,
    FK_SIZE_OUT_OF_SAMPLES, /* the noise too, with the growth cut short */
    FK_SIZE_EXACT,          /* no residual is left to speak of */
    FK_SIZE_INTERPOLATES,
    FK_SIZE_AT_LIMIT,
    FK_SIZE_MEETS_TARGET
} fk_size_reason;

/* Ends a run whose answer is relaxed. It fails as a stage does. */
fk_status fk_finish_sizing(fk_run *run, fk_size_reason reason);

/* Notes that the answer stops at the noise, short of the run's target. */
void fk_note_target_in_noise(fk_run *run);

/* Whether samples that ran out while a spline was growing are best taken as exact: a smoother of
 * the most likely stiffness all but interpolates them. Fails only for lack of memory. */
fk_status fk_finds_no_noise(fk_pool *scratch, const fk_run *run, const fk_spline *spline,
                            bool *none);

#endif
