/* What a back end sees of a search on a domain with grounds: the windows of space/cover.h. */
#ifndef FK_OPTIMIZE_WINDOWS_H
#define FK_OPTIMIZE_WINDOWS_H

#include "host/equations/problem.h"
#include "host/optimize/iterate.h"
#include "host/space/cover.h"

/* Zero it to start, and free its pool in the end. */
typedef struct {
    fk_pool pool;
    fk_windows windows;
    fk_spline spline; /* the windows as patches */
    double *gradient; /* [knot of that], as is the next */
    double *curvature;
    double *coefficients; /* [dof of the search's own shape] */
} fk_view;

/* Gives the view the knots of a shape. If that changes its windows, it is made anew and `changed`
 * is set; a slot of the old one must then be detached. Refuses a space that has no windows. */
fk_status fk_update_view(const fk_domain *domain, const fk_shape *shape, const double *knots,
                         fk_view *view, bool *changed);

/* After an evaluation of the view, and a fetch into its spline: adds its windows up to the
 * coefficients, and fills the iterate's gradient and curvature. Fails only for memory. */
fk_status fk_read_view(const fk_problem *problem, const fk_shape *shape, fk_view *view,
                       fk_iterate *iterate);

#endif
