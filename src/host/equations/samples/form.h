/* Least squares as a separable form: the measure of its integrals is a point mass at each sample,
 * and a guard decides what the samples do not. */
#ifndef FK_SAMPLES_FORM_H
#define FK_SAMPLES_FORM_H

#include "host/equations/problem.h"

/* Builds the whole form of a grid. Fails only for lack of memory, or if an SVD does. */
fk_status fk_form_of_samples(fk_builder *builder, const fk_grid *grid, int dimension);

#endif
