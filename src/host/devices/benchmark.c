/* Times whole optimisation steps, host work included, on the same batches for each back end. */
#include "host/adapt/method.h"
#include "host/base/clock.h"
#include "host/base/guest.h"
#include "host/config/instance.h"
#include "host/devices/choice.h"
#include "host/optimize/batch.h"

#include <string.h>

enum {
    LONE_STEPS = 1000, /* a run on its own takes the usual number */
    BATCH_STEPS = 200, /* a run in a batch takes fewer, since the batch is long enough to time */
    BATCH_GROWTH = 8,  /* from one batch to the next, so that a few sizes span the range */
    CPU_LARGEST = 8,   /* runs: one core gains nothing from more */
    GPU_LARGEST = 512  /* runs: a GPU needs hundreds to be busy */
};

/* The usual learning rate, and the share by which those of a batch spread, as in a sweep. */
static const double RATE = 0.01;
static const double RATE_SPREAD = 0.1;

static const double MICROSECONDS_PER_SECOND = 1e6;

#define TANH_2D                                                                                    \
    "{problem: {domain: [[-1, 1], [-1, 1]], exact: "                                               \
    "'(1-x^2)*(1-y^2)*((1-tanh(20*(x-0.3)))*(1-tanh(50*(y+0.3))) + "                               \
    "tanh(50*(x+0.7))*(1-tanh(20*(y-0.6))))'}, "

typedef struct {
    const char *name;
    const char *yaml;
} timed_case;

static const timed_case CASES[] = {
    {.name = "1d-cubic-20",
     .yaml = "{problem: {domain: [[-1, 1]], exact: '(x^2-1)*tanh(100*sin(x-0.3))'}, "
             "space: {degree: 3, cells: 20}}"},
    {.name = "2d-cubic-20x20", .yaml = TANH_2D "space: {degree: 3, cells: 20}}"},
    {.name = "2d-cubic-2x2-10x10", .yaml = TANH_2D "space: {degree: 3, layout: 2, cells: 10}}"},
    {.name = "2d-quintic-3x3-6x6", .yaml = TANH_2D "space: {degree: 5, layout: 3, cells: 6}}"},
};

/* The runs of one batch, and what came of them. */
typedef struct {
    fk_group *groups; /* [count], of one run each */
    int count;
    int taken;
    double evaluations;
    double seconds;
    bool failed;
} supply;

static fk_group *take(void *context, bool wait) {
    (void)wait;
    supply *batch = context;
    if (batch->taken == batch->count) {
        return NULL;
    }
    return &batch->groups[batch->taken++];
}

static void give(void *context, fk_group *group, bool finished) {
    supply *batch = context;
    batch->evaluations += group->runs->evaluations;
    if (!finished || group->runs->failed) {
        batch->failed = true;
    }
    fk_run_reset(group->runs);
}

static bool never(void *context) {
    (void)context;
    return false;
}

static fk_status fill_supply(fk_pool *pool, const fk_instance *instance, int count, supply *batch) {
    fk_group *groups = FK_NEW(pool, fk_group, count);
    fk_run *runs = FK_NEW(pool, fk_run, count);
    FK_TRY(fk_pool_status(pool));

    fk_optimizer_spec spec = instance->settings.optimizer;
    spec.method = FK_METHOD_ADAM;
    spec.max_steps = count == 1 ? LONE_STEPS : BATCH_STEPS;
    spec.tolerance = 0; /* so that every run takes all its steps */

    for (int i = 0; i < count; i++) {
        spec.learning_rate = RATE * (1 + RATE_SPREAD * i / count);
        runs[i] = (fk_run){.problem = instance->problem,
                           .space = &instance->space,
                           .spec = spec,
                           .method = fk_method_stage(&spec)};
        groups[i] = (fk_group){.count = 1, .runs = &runs[i]};
    }
    *batch = (supply){.groups = groups, .count = count};
    return FK_OK;
}

static fk_status time_supply(fk_backend *backend, supply *batch) {
    memset(backend->seconds, 0, sizeof backend->seconds);
    backend->timing = true;

    fk_feed feed = {.take = take, .give = give, .cancelled = never, .context = batch};
    double start = fk_clock();
    FK_TRY(fk_run_batches(backend, &feed));
    batch->seconds = fk_clock() - start;

    if (batch->failed) {
        return FK_FAIL(FK_BACKEND_ERROR, "a run of the benchmark failed");
    }
    return FK_OK;
}

static void print_times(fk_buffer *line, const fk_backend *backend, const supply *batch) {
    double steps = batch->evaluations;
    fk_print(line, "%d,%.0f,%.0f,%.2f", batch->count, steps, steps / batch->seconds,
             MICROSECONDS_PER_SECOND * batch->seconds / steps);
    for (int phase = 0; phase < FK_PHASES; phase++) {
        fk_print(line, ",%.2f", MICROSECONDS_PER_SECOND * backend->seconds[phase] / steps);
    }
    fk_print(line, ",\"%s\"\n", backend->hardware);
}

static fk_status measure_batch(fk_backend *backend, const char *name, const fk_instance *instance,
                               int runs, fk_text_callback *write, void *context) {
    fk_pool pool = {0};
    supply batch = {0};
    fk_status status = fill_supply(&pool, instance, runs, &batch);
    if (status == FK_OK) {
        status = time_supply(backend, &batch);
    }
    fk_pool_free(&pool);
    FK_TRY(status);

    fk_buffer line = {0};
    fk_print(&line, "%s,%s,%d,", name, backend->name, instance->space.shape.dofs);
    print_times(&line, backend, &batch);
    fk_buffer_flush(&line, 0, write, context);
    return fk_buffer_close(&line, FK_OK);
}

static fk_status measure_case(const timed_case *item, const fk_devices *devices, int largest,
                              fk_text_callback *write, void *context) {
    fk_instance instance;
    fk_backend *backend = NULL;
    fk_status status = fk_instance_create(item->yaml, &instance);
    if (status == FK_OK) {
        status = fk_open_backend(devices, 0, 1, &backend);
    }

    for (long runs = 1; runs <= largest; runs *= BATCH_GROWTH) {
        if (status != FK_OK) {
            break;
        }
        status = measure_batch(backend, item->name, &instance, (int)runs, write, context);
    }

    if (backend) {
        backend->close(backend);
    }
    fk_instance_free(&instance);
    return status;
}

fk_status fk_benchmark(const char *backend, int largest, fk_text_callback *write, void *context) {
    FK_IN_OWN_STATE;
    fk_devices cpu;
    fk_devices chosen;
    fk_card card;
    FK_TRY(fk_find_devices("cpu", &cpu));
    FK_TRY(fk_choose_devices(&(fk_demand){.backend = backend, .one_card = true}, &chosen, &card));

    bool has_gpu = chosen.module != NULL;
    if (largest <= 0) {
        largest = has_gpu ? GPU_LARGEST : CPU_LARGEST;
    }

    fk_hand_text(
        write,
        "case,backend,dofs,runs,evaluations,steps_per_second,us_per_step,us_assemble,us_factor,"
        "us_solve,us_gradient,hardware\n",
        context);
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        FK_TRY(measure_case(&CASES[i], &cpu, largest, write, context));
        if (has_gpu) {
            FK_TRY(measure_case(&CASES[i], &chosen, largest, write, context));
        }
    }
    return FK_OK;
}
