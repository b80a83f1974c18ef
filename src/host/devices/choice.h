/* Chooses the devices for a job: GPUs that work, and for "auto" only where they should win. */
#ifndef FK_DEVICES_CHOICE_H
#define FK_DEVICES_CHOICE_H

#include "host/devices/devices.h"
#include "host/devices/forecast.h"

typedef struct {
    const char *backend;     /* auto, cpu or cuda */
    const fk_workload *work; /* of this machine; NULL takes a GPU for any */
    int threads;             /* that the CPU would give it */
    int first_card;          /* the search starts here, and goes round */
    bool one_card;           /* it ends at the first good one */
} fk_demand;

/* It passes over cards that cannot be opened, are full, or disagree with the CPU, and says so in
 * `why_not`. With none left, auto takes the CPU and cuda fails with FK_BACKEND_ERROR. `*first` is
 * the first card taken, or zeroed for the CPU. */
fk_status fk_choose_devices(const fk_demand *demand, fk_devices *devices, fk_card *first);

/* Changes a choice to the CPU, and adds the reason to `why_not`. */
void fk_fall_back(fk_devices *devices, const char *reason);

#endif
