/* Where a problem's local loads lie: those of its data that vanish outside a part of the box. They
 * come on top of the form's `loads`. A term of the data may give several loads on one box. */
#ifndef FK_EQUATIONS_LOCAL_LOADS_H
#define FK_EQUATIONS_LOCAL_LOADS_H

#include "host/equations/problem.h"

/* On the reference box. Unused axes span [-1, 1], and have no breakpoints. */
typedef struct {
    fk_interval box[FK_AXES];
    fk_list breaks[FK_AXES]; /* from one end of the box to the other; they are the problem's */
} fk_load_place;

/* 0 for most problems. The loads are in the order of their boxes' low ends along x. */
int fk_local_load_count(const fk_problem *problem);
fk_load_place fk_local_load_place(const fk_problem *problem, int index);

#endif
