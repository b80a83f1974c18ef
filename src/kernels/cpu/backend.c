/* The CPU back end: slots, and the choice of instruction set. */
#include "kernels/cpu/kernels.h"
#include "kernels/math/ranges.h"
#include "kernels/strategy.h"

#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* The costs of loops change slowly, and a clock would slow the smallest. */
enum { EVALUATIONS_PER_TIMING = 64 };

struct fk_slot {
    fk_planner planner;
    fk_site site;
    unsigned evaluations;
    fk_solver_history history;
    fk_envelope envelope;
    void *work_memory;
    void *envelope_memory;
    size_t block_capacity;
    size_t range_capacity;
};

typedef struct {
    fk_backend base;
    const fk_cpu_kernels *kernels;
    fk_helper_scratch scratch;
} cpu_backend;

/* Zeroed doubles on a cache line. Unlike aligned_alloc and memset, calloc leaves unused pages
 * untouched, and most of an envelope's room is never used. */
static double *allocate_aligned(size_t count, void **memory) {
    double *start = calloc(count + 8, sizeof(double));
    *memory = start;
    return start ? start + (64 - (uintptr_t)start % 64) % 64 / sizeof(double) : NULL;
}

static bool create_envelope(fk_slot *slot) {
    const fk_plan *plan = &slot->planner.plan;
    fk_envelope *envelope = &slot->envelope;
    size_t panels = ((size_t)plan->dofs + FK_PANEL - 1) / FK_PANEL;
    size_t rows = panels * FK_PANEL;
    envelope->panel_count = (int)panels;
    envelope->slabs = calloc((size_t)plan->slab_count, sizeof *envelope->slabs);
    envelope->slab_starts = calloc((size_t)plan->slab_count, sizeof(int));
    envelope->first_slabs = calloc(panels, sizeof(int));
    envelope->first_columns = calloc(panels, sizeof(int));
    envelope->offsets = calloc(panels + 1, sizeof(size_t));
    envelope->vector = allocate_aligned(rows + rows * rows, &slot->envelope_memory);
    if (!envelope->slabs || !envelope->slab_starts || !envelope->first_slabs ||
        !envelope->first_columns || !envelope->offsets || !envelope->vector) {
        return false;
    }
    envelope->values = envelope->vector + rows;
    for (int patch = 0; patch < plan->patch_count; patch++) {
        for (int i = 0; i < fk_line_of(plan, patch, 0)->rows[FK_BASIS_ROWS]; i++) {
            envelope->slabs[plan->patches[patch].first_slab + i] =
                (struct fk_slab){.patch = patch, .index = i};
        }
    }
    return true;
}

static void detach(fk_backend *backend, fk_slot *slot) {
    (void)backend;
    fk_site_free(&slot->site);
    fk_planner_free(&slot->planner);
    free(slot->planner.plan.blocks);
    free(slot->planner.plan.ranges);
    free(slot->work_memory);
    free(slot->envelope.slabs);
    free(slot->envelope.slab_starts);
    free(slot->envelope.first_slabs);
    free(slot->envelope.first_columns);
    free(slot->envelope.offsets);
    free(slot->envelope_memory);
    free(slot);
}

static fk_slot *attach(fk_backend *backend, const fk_form *form, const double *data,
                       const fk_shape *shape) {
    fk_slot *slot = calloc(1, sizeof *slot);
    if (!slot) {
        return NULL;
    }
    fk_plan *plan = &slot->planner.plan;
    cpu_backend *cpu = (cpu_backend *)backend;
    if (fk_planner_create(&slot->planner, form, data, shape, cpu->kernels->lanes) &&
        fk_site_create(&slot->site, plan, backend, &cpu->scratch)) {
        plan->work = allocate_aligned(slot->planner.work_size, &slot->work_memory);
    }
    if (!plan->work || (fk_may_factorise(plan) && !create_envelope(slot))) {
        detach(backend, slot);
        return NULL;
    }
    slot->history = fk_no_history(plan, 1);
    return slot;
}

/* Allocates only at first, and when many patches have come to overlap by half as much again. */
static bool make_room_for_pairs(fk_slot *slot) {
    const fk_planner *planner = &slot->planner;
    fk_plan *plan = &slot->planner.plan;
    if (plan->block_size > slot->block_capacity || planner->range_size > slot->range_capacity) {
        FK_ASSUME(plan->block_size > 0 && planner->range_size > 0);
        size_t halves = slot->block_capacity == 0 ? 2 : 3;
        free(plan->blocks);
        free(plan->ranges);
        plan->blocks = calloc(plan->block_size * halves / 2, sizeof(double));
        plan->ranges = calloc(planner->range_size * halves / 2, sizeof(int));
        slot->block_capacity = plan->blocks && plan->ranges ? plan->block_size * halves / 2 : 0;
        slot->range_capacity = planner->range_size * halves / 2;
    }
    return slot->block_capacity > 0;
}

static bool update_pairs(fk_slot *slot, const double *knots) {
    if (slot->block_capacity > 0 && fk_pairs_hold(&slot->planner, knots)) {
        return true;
    }
    if (!fk_list_pairs(&slot->planner, knots) || !make_room_for_pairs(slot)) {
        return false;
    }

    const fk_plan *plan = &slot->planner.plan;
    for (int number = 0; number < plan->patch_count * plan->dimension; number++) {
        for (int j = 0; j < plan->lines[number].rows[FK_KNOT_ROWS]; j++) {
            fk_set_own_ranges(plan, &plan->lines[number], j);
        }
    }
    return true;
}

/* Books the time since the last call to a phase, or with FK_PHASES only starts the clock. */
static void lap(fk_backend *backend, fk_phase phase, double *clock) {
    if (backend->timing) {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        double seconds = (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
        if (phase != FK_PHASES) {
            backend->seconds[phase] += seconds - *clock;
        }
        *clock = seconds;
    }
}

static void evaluate(fk_backend *backend, fk_evaluation *evaluation) {
    const fk_cpu_kernels *kernels = ((cpu_backend *)backend)->kernels;
    fk_slot *slot = evaluation->slot;
    fk_plan *plan = &slot->planner.plan;
    double clock = 0;
    lap(backend, FK_PHASES, &clock);
    if (!update_pairs(slot, evaluation->knots)) {
        evaluation->verdict = (fk_verdict){.outcome = FK_NO_ROOM};
        return;
    }
    plan->knots = evaluation->knots;
    plan->gradient = evaluation->gradient;
    plan->curvature = evaluation->curvature;
    plan->verdict = &evaluation->verdict;
    plan->strategy = fk_choose_strategy(plan, &slot->history, evaluation);

    fk_site *site = &slot->site;
    site->timed = slot->evaluations++ % EVALUATIONS_PER_TIMING == 0;
    site->stopped = false;
    kernels->assemble(site);
    lap(backend, FK_PHASE_ASSEMBLE, &clock);
    kernels->factor(site, &slot->envelope);
    lap(backend, FK_PHASE_FACTOR, &clock);
    kernels->solve(site, &slot->envelope);
    lap(backend, FK_PHASE_SOLVE, &clock);
    kernels->gradient(site);
    lap(backend, FK_PHASE_GRADIENT, &clock);

    if (site->stopped) {
        evaluation->verdict = (fk_verdict){.outcome = FK_NO_ROOM};
        return;
    }
    fk_record_solve(plan, &slot->history, &evaluation->verdict);
}

static bool submit(fk_backend *backend, int queue, fk_evaluation *const *evaluations, int count) {
    (void)queue;
    for (int i = 0; i < count; i++) {
        evaluate(backend, evaluations[i]);
    }
    return true;
}

static bool wait_for(fk_backend *backend, int queue) {
    (void)backend;
    (void)queue;
    return true;
}

static bool fetch(fk_backend *backend, fk_slot *slot, double *coefficients) {
    (void)backend;
    const fk_plan *plan = &slot->planner.plan;
    memcpy(coefficients, fk_vector_of(plan, FK_COEFFICIENTS), (size_t)plan->dofs * sizeof(double));
    return true;
}

static void close_backend(fk_backend *backend) {
    free(((cpu_backend *)backend)->scratch.values);
    free(backend);
}

static const fk_cpu_kernels *find_kernels(const char *instructions) {
    const fk_cpu_kernels *usable[] = {NULL, NULL, &fk_kernels_baseline};
#ifdef FK_X86_KERNELS
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        usable[1] = &fk_kernels_avx2;
    }
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl")) {
        usable[0] = &fk_kernels_avx512;
    }
#endif
    for (size_t i = 0; i < sizeof usable / sizeof(void *); i++) {
        if (usable[i] && (!instructions || strcmp(instructions, usable[i]->name) == 0)) {
            return usable[i];
        }
    }
    return NULL;
}

static char processor[128] = "unknown processor";

static void read_processor_name(void) {
    FILE *file = fopen("/proc/cpuinfo", "re");
    char line[256];
    while (file && fgets(line, sizeof line, file)) {
        if (sscanf(line, "model name : %127[^\n]", processor) == 1) {
            break;
        }
    }
    if (file) {
        (void)fclose(file);
    }
}

fk_backend *fk_cpu_open_with(const fk_cpu_kernels *kernels) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    cpu_backend *cpu = kernels ? calloc(1, sizeof *cpu) : NULL;
    if (!cpu) {
        return NULL;
    }
    pthread_once(&once, read_processor_name);
    /* One run at a time stays in the cache; a sweep has one back end for each core. */
    cpu->base = (fk_backend){.name = "cpu",
                             .batch = 1,
                             .queues = 1,
                             .attach = attach,
                             .detach = detach,
                             .submit = submit,
                             .wait = wait_for,
                             .fetch = fetch,
                             .close = close_backend};
    cpu->kernels = kernels;
    (void)snprintf(cpu->base.hardware, FK_NOTE_SIZE, "%s, %s", processor, kernels->name);
    return &cpu->base;
}

fk_backend *fk_cpu_open(const char *instructions) {
    return fk_cpu_open_with(find_kernels(instructions));
}
