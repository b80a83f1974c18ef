/* A problem is solved as it was tabulated. These functions add what the tables left out, by the
 * defects of their fields, to the problem's `omissions`. All but the last need its materials. */
#ifndef FK_EQUATIONS_OMISSIONS_H
#define FK_EQUATIONS_OMISSIONS_H

#include "host/equations/medium.h"

/* For the loads that fk_add_volume_load makes of the same arguments, and for one on a wall. */
void fk_omit_from_load(fk_setup *setup, const fk_mosaic *data, int derivative_axis, double scale);
void fk_omit_from_wall_load(fk_setup *setup, const fk_wall *wall, const fk_field *field,
                            double scale);

void fk_omit_from_coefficients(fk_setup *setup, const fk_medium *medium);

/* For the data on a face of a box, which the lifting also misses by a smooth `offset`. */
void fk_omit_from_dirichlet(fk_setup *setup, const fk_domain *domain, const fk_field *data,
                            int axis, double offset);

/* For the tables of a part of the norm, whose weight is at most `most_weight` if it has one. */
void fk_omit_from_part(fk_setup *setup, const fk_norm_part *part, double most_weight);

#endif
