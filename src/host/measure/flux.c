#include "host/measure/flux.h"

fk_status fk_measure_fluxes(const fk_problem *problem, const fk_spline *spline,
                            double fluxes[2 * FK_AXES + FK_MAX_HOLES]) {
    (void)problem;
    (void)spline;
    fluxes[0] = NAN;
    return FK_REFUSE("fluxes are not measured yet");
}
