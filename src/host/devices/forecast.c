#include "host/devices/forecast.h"

#include "host/base/number.h"

/* A step on one core, to within a factor of about three for the spaces of docs/performance.md. */
static const double SECONDS_PER_DOF = 1e-7;
static const double SECONDS_PER_PATCH = 2e-5; /* after the first */

/* A run's start, its end and its error estimate cost as much as this many steps. */
static const double FIXED_STEPS = 10;
/* Of their steps, which the runs of a group with halving take on average. */
static const double PRUNED_SHARE = 0.4;

/* No GPU has been measured. These follow bench/gpu_model.py, and lean towards the CPU. */
static const double GPU_START_SECONDS = 2; /* the libraries, a context, and the check at start */
/* By dimension: the launches and waits of a step, however small. */
static const double GPU_STEP_SECONDS[FK_AXES] = {3e-4, 1.5e-3, 1.5e-3};
static const double CORES_PER_FULL_GPU = 16; /* that a card equals on a full batch */
static const double CORES_PER_LONE_RUN = 4;  /* and on one large run */

void fk_add_runs(fk_workload *work, const fk_shape *shape, const fk_optimizer_spec *optimizer,
                 int runs, bool pruned) {
    double steps = FIXED_STEPS;
    if (optimizer->method != FK_METHOD_NONE) {
        steps += optimizer->max_steps;
    }
    double step = SECONDS_PER_DOF * shape->dofs + SECONDS_PER_PATCH * (shape->patch_count - 1);
    double whole_runs = pruned ? fk_greater(1.0, PRUNED_SHARE * runs) : runs;

    work->seconds += whole_runs * steps * step;
    work->longest_seconds = fk_greater(work->longest_seconds, steps * step);
    work->gpu_latency =
        fk_greater(work->gpu_latency, steps * GPU_STEP_SECONDS[shape->dimension - 1]);
}

double fk_cpu_seconds(const fk_workload *work, int threads) {
    return fk_greater(work->seconds / threads, work->longest_seconds);
}

double fk_gpu_seconds(const fk_workload *work, int cards) {
    double busy = fk_greater(work->seconds / (cards * CORES_PER_FULL_GPU),
                             work->longest_seconds / CORES_PER_LONE_RUN);
    return GPU_START_SECONDS + work->gpu_latency + busy;
}
