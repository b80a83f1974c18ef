/* Guesses how long a job takes on the CPU and on GPUs, only to choose between them. */
#ifndef FK_DEVICES_FORECAST_H
#define FK_DEVICES_FORECAST_H

#include "host/config/settings.h"
#include "kernels/backend.h"

/* Zeroed, it is no work. Seconds are those of one core. */
typedef struct {
    double seconds;
    double longest_seconds; /* of any one run */
    double gpu_latency;     /* the seconds of the longest run on a card that is infinitely wide */
} fk_workload;

/* Adds runs of one space. With `pruned` they compete, and most end early. */
void fk_add_runs(fk_workload *work, const fk_shape *shape, const fk_optimizer_spec *optimizer,
                 int runs, bool pruned);

double fk_cpu_seconds(const fk_workload *work, int threads);
/* With the time that it takes to start them. */
double fk_gpu_seconds(const fk_workload *work, int cards);

#endif
