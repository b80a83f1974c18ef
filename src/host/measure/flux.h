/* The flux of a solution through a part of the boundary. */
#ifndef FK_MEASURE_FLUX_H
#define FK_MEASURE_FLUX_H

#include "host/equations/problem.h"

/* The integrals of k du/dn, with n pointing out of the domain, as fluxes[part]. The parts are the
 * faces, at 2 axis + side, and from 2 FK_AXES on the holes; a flat hole on a face counts to both.
 * They come from the weak form, and so balance the source and the reaction. The spline is on the
 * reference box and without the lifting, and the problem a diffusion. Fails for memory, or refuses
 * a known solution whose flux cannot be integrated. */
fk_status fk_measure_fluxes(const fk_problem *problem, const fk_spline *spline,
                            double fluxes[2 * FK_AXES + FK_MAX_HOLES]);

#endif
