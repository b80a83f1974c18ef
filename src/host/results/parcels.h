/* Covers a solution's domain with parcels, each a tensor mesh of the knots that matter in it. */
#ifndef FK_RESULTS_PARCELS_H
#define FK_RESULTS_PARCELS_H

#include "host/results/solution.h"
#include "host/space/spec.h"

/* Along each axis: its two ends, and between them the distinct knots of the patches over it and
 * those of a coarse uniform mesh. An axis that the solution lacks has the one break 0. */
typedef struct {
    fk_list breaks[FK_AXES];
} fk_parcel;

typedef struct {
    int count;
    fk_parcel *parcels; /* [count] */
} fk_parcel_list;

/* Both put their arrays into the pool, and fail only for memory. */

/* The domain as one parcel, with the knots of all patches. */
fk_status fk_whole_parcel(fk_pool *pool, const fk_solution *solution, fk_parcel *parcel);
/* Parcels in which no patch ends. There are none if they would have over `most_points` corners. */
fk_status fk_parcel_out(fk_pool *pool, const fk_solution *solution, double most_points,
                        fk_parcel_list *list);

/* The corners of its cells, once each is cut into `steps` along every axis. */
double fk_parcel_points(const fk_parcel *parcel, int steps);

#endif
