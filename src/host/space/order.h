/* The order of a few crowded knots of different patches. */
#ifndef FK_SPACE_ORDER_H
#define FK_SPACE_ORDER_H

#include "host/space/isotonic.h"

/* The orders of more knots than this are too many to search. */
enum { FK_CLUSTER_LIMIT = 12 };

/* Knots in a feasible position and in ascending order, which is each patch's own order too. */
typedef struct {
    int count;
    double gap;
    fk_placement members[FK_CLUSTER_LIMIT];
} fk_cluster;

/* Takes the other order if it keeps each patch's own and its exact projection is nearer, and
 * returns whether it did. The values of both may change to their exact projections. */
bool fk_try_order(fk_cluster *cluster, fk_cluster *other);

/* Branch and bound over the interleavings. It is exhaustive for six knots of any patches, and for a
 * whole cluster of two patches; beyond that it keeps the best that it meets within a budget. */
void fk_search_orders(fk_cluster *cluster);

#endif
