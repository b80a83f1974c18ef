/* A job of one run on the CPU, carried out on the job's own thread. Starting a worker, waking it
 * and joining it would cost a small fit as much as its set-up does. */
#ifndef FK_SWEEP_ALONE_H
#define FK_SWEEP_ALONE_H

#include "host/base/watch.h"
#include "host/devices/devices.h"
#include "host/sweep/schedule.h"

/* Whether a checked job leaves its thread nothing else to do: no store and no ranks. */
bool fk_may_run_alone(const fk_schedule *schedule, const fk_devices *devices);

/* The writer must be open. The run is under the watch, whose stop must be the job's, and whose
 * helpers still join its loops. */
fk_status fk_run_alone(fk_schedule *schedule, const fk_devices *devices, fk_watch watch);

#endif
