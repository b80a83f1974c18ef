/* The quadratically constrained projection, by Ipopt. */
#ifndef FK_SPACE_IPOPT_H
#define FK_SPACE_IPOPT_H

#include "host/space/order.h"

/* Moves the values toward the targets, subject to the bounds, to the order within each patch, and
 * to (a - b)^2 >= gap^2 across patches. All clusters go into one program. False, with the values
 * unchanged, if Ipopt gives up or memory is short. It is a local method that can report success
 * wrongly, so check what it returns. */
bool fk_ipopt_project(fk_cluster *clusters, int count);

bool fk_can_call_ipopt(void);
const char *fk_ipopt_version(void);

#endif
