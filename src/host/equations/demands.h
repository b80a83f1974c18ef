/* What a domain with its walls demands of a space. */
#ifndef FK_EQUATIONS_DEMANDS_H
#define FK_EQUATIONS_DEMANDS_H

#include "host/equations/medium.h"

/* Completes the problem's domain: where splines must vanish, and where the solution may have kinks.
 * Fails only for lack of memory. */
fk_status fk_describe_domain(fk_setup *setup, const fk_medium *medium);

#endif
