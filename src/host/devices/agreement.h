/* Checks a back end against the portable CPU kernels. */
#ifndef FK_DEVICES_AGREEMENT_H
#define FK_DEVICES_AGREEMENT_H

#include "host/devices/devices.h"

/* Evaluates one mixed batch twice, at shaken knots. `thorough` takes the full range of cases and
 * not just a few, and also demands the same bits of each case alone. `write` may be NULL; it gets a
 * line for each case. FK_BACKEND_ERROR if a case disagrees or the back end fails. The back end
 * stays open, without the slots of the check. */
fk_status fk_check_agreement(fk_backend *backend, bool thorough, fk_text_callback *write,
                             void *context);

#endif
