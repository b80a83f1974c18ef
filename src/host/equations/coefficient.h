/* Turns coefficients into the terms of a form. What builder.h says of failures holds here too. */
#ifndef FK_EQUATIONS_COEFFICIENT_H
#define FK_EQUATIONS_COEFFICIENT_H

#include "host/equations/builder.h"

/* A positive coefficient as a sum of products, the dominant one first. */
typedef struct {
    int count; /* of products; 0 for the coefficient 0 */
    double scale;
    int tables[FK_AXES];                /* FK_NONE if it does not vary along the axis */
    int columns[FK_MAX_TERMS][FK_AXES]; /* [product][axis] */
} fk_coefficient;

/* Tabulates a coefficient. The factors of the dominant product have mean 1. Refuses more than
 * FK_MAX_TERMS products. */
fk_status fk_add_coefficient(fk_builder *builder, const fk_field *field,
                             fk_coefficient *coefficient);

/* The same for the sum of parts[count], with no dominant product. Where all vanish, so do the
 * tables, exactly. */
fk_status fk_add_coefficient_parts(fk_builder *builder, const fk_field *parts, int count,
                                   fk_coefficient *coefficient);
/* And for a function on planes, whose terms are then integrals over those. */
fk_status fk_add_plane_coefficient(fk_builder *builder, const fk_on_planes *function,
                                   fk_coefficient *coefficient);

/* Adds scale times the integral of the coefficient times u v, or their derivatives along an axis.
 * Refuses a form that would reach FK_MAX_TERMS terms. */
fk_status fk_add_terms(fk_builder *builder, const fk_coefficient *coefficient, int derivative_axis,
                       double scale);

#endif
