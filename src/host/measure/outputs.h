/* The numbers that a user asks of a solution: values at points, fluxes and weighted integrals. */
#ifndef FK_MEASURE_OUTPUTS_H
#define FK_MEASURE_OUTPUTS_H

#include "host/equations/problem.h"
#include "host/field/mosaic.h"

typedef enum { FK_POINT_VALUE, FK_FLUX, FK_INTEGRAL } fk_output_kind;

/* An output of one problem. Each kind has its own members. */
typedef struct {
    const char *name; /* borrowed */
    fk_output_kind kind;
    double point[FK_AXES]; /* in the user's coordinates */
    int part;              /* of the boundary, as flux.h counts them */
    fk_mosaic weight;
} fk_output;

/* Refuses a point that is not in the domain, or at which the solution has two values. One on the
 * surface of a hole moves off it by rounding, so that it is not taken from the hole's side. */
fk_status fk_settle_point(const fk_problem_spec *spec, const fk_domain *domain,
                          double point[FK_AXES]);

/* The weight lies in the pool. Refuses a bad formula, and one that is not integrable. */
fk_status fk_tabulate_weight(fk_pool *pool, const fk_problem_spec *spec, const fk_domain *domain,
                             const char *formula, fk_mosaic *weight);

/* Fills values[count]. `solution` is the sum of `spline` and the lifting, and both are in the
 * user's coordinates and units, as a store keeps them. Fails as fk_measure_fluxes does. */
fk_status fk_measure_outputs(const fk_problem *problem, const fk_spline *solution,
                             const fk_spline *spline, const fk_output *outputs, int count,
                             double *values);

#endif
