/* Which method the optimizer's settings ask for. */
#ifndef FK_ADAPT_METHOD_H
#define FK_ADAPT_METHOD_H

#include "host/optimize/run.h"

/* The stage for fk_run.method; never NULL. */
fk_stage *fk_method_stage(const fk_optimizer_spec *spec);

#endif
