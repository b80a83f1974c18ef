/* A penalised spline: least squares plus a multiple of the squares of a derivative. */
#ifndef FK_SIZING_SMOOTHER_H
#define FK_SIZING_SMOOTHER_H

#include "host/adapt/sizing/series.h"

/* A fit to a series of one column. */
typedef struct {
    fk_mesh mesh;
    const double *coefficients;
    double misfit;   /* the sum of squares over all samples */
    double freedom;  /* the trace of the map from data to fit */
    double evidence; /* twice the log of how much likelier it is than no smoothing */
} fk_smooth_fit;

/* The samples that a binned series stands for. */
typedef struct {
    const fk_series *series;
    double count;
    double scatter; /* their sum of squares within the bins */
} fk_binned_samples;

/* The order is from 2 to one more than the mesh's degree. The penalty follows the width of the
 * cells, so the mesh says where the curve may bend, and its multiple is the most likely one (REML).
 * The fit lives in the pool; its misfit is infinite if no multiple could be solved for. Fails only
 * for lack of memory. */
fk_status fk_smooth(fk_pool *pool, const fk_binned_samples *samples, const fk_mesh *mesh, int order,
                    fk_smooth_fit *fit);

#endif
