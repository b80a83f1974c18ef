/* Times whole optimisation steps, host work included, on the same batches for each back end. */
#include "host/base/number.h"
#include "host/config/resolve.h"
#include "host/devices/devices.h"
#include "host/optimize/batch.h"

#include <string.h>

/* Steps of each run in a batch; a run on its own takes the usual 1000. */
enum { STEPS = 200 };

#define TANH_2D                                                                                    \
    "{problem: {domain: [[-1, 1], [-1, 1]], exact: "                                               \
    "'(1-x^2)*(1-y^2)*((1-tanh(20*(x-0.3)))*(1-tanh(50*(y+0.3))) + "                               \
    "tanh(50*(x+0.7))*(1-tanh(20*(y-0.6))))'}, "

static const struct {
    const char *name;
    const char *yaml;
} CASES[] = {
    {"1d-cubic-20", "{problem: {domain: [[-1, 1]], exact: '(x^2-1)*tanh(100*sin(x-0.3))'}, space: "
                    "{degree: 3, cells: 20}}"},
    {"2d-cubic-20x20", TANH_2D "space: {degree: 3, cells: 20}}"},
    {"2d-cubic-2x2-10x10", TANH_2D "space: {degree: 3, layout: 2, cells: 10}}"},
    {"2d-quintic-3x3-6x6", TANH_2D "space: {degree: 5, layout: 3, cells: 6}}"},
};

typedef struct {
    fk_group *groups;
    int count;
    int taken;
    double evaluations;
    bool failed;
} supply;

static fk_group *take(void *context, bool wait) {
    (void)wait;
    supply *state = context;
    return state->taken < state->count ? &state->groups[state->taken++] : NULL;
}

static void give(void *context, fk_group *group, bool finished) {
    supply *state = context;
    state->evaluations += group->runs->evaluations;
    state->failed = state->failed || !finished || group->runs->failed;
    fk_run_reset(group->runs);
}

static bool never(void *context) {
    (void)context;
    return false;
}

static fk_status measure(fk_backend *backend, const fk_instance *instance, int runs,
                         fk_buffer *line) {
    fk_pool pool = {0};
    supply state = {.groups = FK_NEW(&pool, fk_group, runs), .count = runs};
    for (int i = 0; !pool.failed && i < runs; i++) {
        fk_run run = {.problem = instance->problem,
                      .space = &instance->space,
                      .spec = instance->settings.optimizer};
        run.spec.method = FK_METHOD_ADAM;
        run.spec.learning_rate = 0.01 * (1 + 0.1 * i / runs);
        run.spec.max_steps = runs == 1 ? 5 * STEPS : STEPS;
        run.spec.tolerance = 0;
        state.groups[i] = (fk_group){.count = 1, .runs = FK_COPY(&pool, fk_run, &run, 1)};
    }
    memset(backend->seconds, 0, sizeof backend->seconds);
    backend->timing = true;
    double start = fk_clock();
    fk_status status = pool.failed ? fk_out_of_memory()
                                   : fk_run_batches(backend, &(fk_feed){take, give, never, &state});
    double seconds = fk_clock() - start;
    fk_pool_free(&pool);
    fk_print(line, "%d,%.0f,%.0f,%.2f", runs, state.evaluations, state.evaluations / seconds,
             1e6 * seconds / state.evaluations);
    for (int phase = 0; phase < FK_PHASES; phase++) {
        fk_print(line, ",%.2f", 1e6 * backend->seconds[phase] / state.evaluations);
    }
    fk_print(line, ",\"%s\"\n", backend->hardware);
    return status == FK_OK && state.failed
               ? FK_FAIL(FK_BACKEND_ERROR, "a run of the benchmark failed")
               : status;
}

static fk_status measure_case(size_t index, const fk_devices *devices, int largest,
                              fk_text_callback *write, void *context) {
    fk_instance instance;
    fk_buffer line = {0};
    fk_backend *backend = NULL;
    fk_status status = fk_instance_create(CASES[index].yaml, &instance);
    status = status == FK_OK ? fk_open_backend(devices, 0, 1, &backend) : status;
    for (long runs = 1; status == FK_OK && runs <= largest; runs *= 8) {
        fk_print(&line, "%s,%s,%d,", CASES[index].name, backend->name, instance.space.shape.dofs);
        status = measure(backend, &instance, (int)runs, &line);
        fk_buffer_flush(&line, status == FK_OK ? 0 : SIZE_MAX, write, context);
    }
    if (backend) {
        backend->close(backend);
    }
    fk_instance_free(&instance);
    return fk_buffer_close(&line, status);
}

fk_status fk_benchmark(const char *backend, int largest, fk_text_callback *write, void *context) {
    fk_devices devices[2];
    FK_TRY(fk_find_devices("cpu", &devices[0]));
    FK_TRY(fk_find_devices(backend, &devices[1]));
    write("case,backend,dofs,runs,evaluations,steps_per_second,us_per_step,us_assemble,us_factor,"
          "us_solve,us_gradient,hardware\n",
          context);
    largest = largest > 0 ? largest : devices[1].module ? 512 : 8;
    for (size_t index = 0; index < sizeof CASES / sizeof *CASES; index++) {
        for (int side = 0; side < (devices[1].module ? 2 : 1); side++) {
            FK_TRY(measure_case(index, &devices[side], largest, write, context));
        }
    }
    return FK_OK;
}
