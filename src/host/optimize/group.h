/* Runs that enter and leave a batch together. */
#ifndef FK_OPTIMIZE_GROUP_H
#define FK_OPTIMIZE_GROUP_H

#include "host/optimize/run.h"

/* Its creator sets `count`, `runs` and `halving`, and owns the runs. */
typedef struct fk_group {
    struct fk_group *next; /* for the lists of whoever holds the group */
    int count;
    fk_run *runs; /* [count] */
    bool halving; /* whether they compete */
    int round;    /* of halving */
} fk_group;

#endif
