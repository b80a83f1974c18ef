/* Adam and projected gradient descent, with the paper's warm-up and stopping rule. */
#ifndef FK_OPTIMIZE_FIRST_ORDER_H
#define FK_OPTIMIZE_FIRST_ORDER_H

#include "host/optimize/search.h"

enum { FK_WARM_UP_STEPS = 150 /* by which the rate has reached 95 % */ };

/* `rate` is the learning rate. After the warm-up, a step shorter than `tolerance` is the last. */
fk_stepper fk_adam_step;
fk_stepper fk_descent_step;

#endif
