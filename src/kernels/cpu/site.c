#include "kernels/cpu/site.h"

#include "kernels/math/layout.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

enum {
    PORTION_DOFS = 2048, /* at least: some microseconds of work, whose tensors stay in the cache */
    PORTION_ROWS = 8     /* its rows are a multiple of the widest vector */
};

/* A loop gets a thread for each this much of its work; calling one costs a fraction of it. */
static const double MEMBER_SECONDS = 20e-6;
/* A range is about this long, so that claiming it costs little and the threads end together. */
static const double RANGE_SECONDS = 5e-6;
/* What a loop is taken to cost for each DOF until it has been timed. */
static const double GUESSED_SECONDS = 20e-9;

/* ---- Portions ---- */

static int rows_of_portion(const fk_plan *plan, int patch) {
    if (plan->dimension == 1 || plan->patches[patch].dofs < 2 * PORTION_DOFS) {
        return fk_extent(plan, patch, 0);
    }
    return fk_round_up(PORTION_DOFS / fk_slab_size(plan, patch) + 1, PORTION_ROWS);
}

static int count_portions(const fk_plan *plan, int patch) {
    int rows = rows_of_portion(plan, patch);
    return (fk_extent(plan, patch, 0) + rows - 1) / rows;
}

static void add_portions(fk_site *site, int patch, size_t *shared_size) {
    const fk_plan *plan = site->plan;
    int rows = rows_of_portion(plan, patch);
    int count = count_portions(plan, patch);
    size_t modal = *shared_size;
    size_t sums = 0;
    if (count > 1) {
        *shared_size += (size_t)fk_extent(plan, patch, 0) * plan->patches[patch].slab_stride;
        for (int axis = 1; axis < plan->dimension; axis++) {
            sums += 2 * (size_t)fk_line_of(plan, patch, axis)->rows[FK_KNOT_ROWS];
        }
    }

    for (int number = 0; number < count; number++) {
        site->portions[site->portion_count++] =
            (fk_portion){.patch = patch,
                         .number = number,
                         .count = count,
                         .first_row = number * rows,
                         .end_row = number + 1 < count ? (number + 1) * rows : plan->knot_count,
                         .modal = modal,
                         .sums = *shared_size};
        *shared_size += sums;
    }
}

bool fk_site_create(fk_site *site, const fk_plan *plan, const fk_backend *backend,
                    fk_helper_scratch *scratch) {
    *site = (fk_site){.plan = plan, .backend = backend, .scratch = scratch};
    for (int loop = 0; loop < FK_LOOPS; loop++) {
        site->seconds[loop] = GUESSED_SECONDS * plan->dofs;
    }

    size_t count = 0;
    for (int patch = 0; patch < plan->patch_count; patch++) {
        count += (size_t)count_portions(plan, patch);
    }
    FK_ASSUME(count > 0);
    site->portions = calloc(count, sizeof(fk_portion));
    if (!site->portions) {
        return false;
    }

    size_t shared_size = 0;
    for (int patch = 0; patch < plan->patch_count; patch++) {
        add_portions(site, patch, &shared_size);
    }
    if (shared_size > 0) {
        site->shared = calloc(shared_size + FK_MARGIN, sizeof(double));
    }
    return shared_size == 0 || site->shared;
}

void fk_site_free(fk_site *site) {
    free(site->portions);
    free(site->shared);
}

/* ---- Loops ---- */

typedef struct {
    const fk_site *site;
    fk_range_work *work;
    const void *context;
    int count;
    int step;
    int members;
    atomic_int next;
    atomic_llong nanoseconds; /* of all members */
} shared_loop;

static long long read_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static size_t room_of(const fk_plan *plan) {
    return FK_SCRATCH_BUFFERS * plan->scratch_size + FK_MARGIN;
}

static void take_part(void *context, int number) {
    shared_loop *loop = context;
    const fk_site *site = loop->site;
    fk_member member = {.site = site,
                        .context = loop->context,
                        .scratch = fk_scratch_of(site->plan),
                        .alone = loop->members == 1};
    if (number > 0) {
        member.scratch = site->scratch->values + (size_t)(number - 1) * room_of(site->plan);
    }

    long long start = read_clock();
    while (!fk_is_stopping(site)) {
        int begin = atomic_fetch_add(&loop->next, loop->step);
        if (begin >= loop->count) {
            break;
        }
        loop->work(&member, begin, fk_min(begin + loop->step, loop->count));
    }
    loop->nanoseconds += read_clock() - start;
}

/* Helpers that find no scratch are done without. */
static int count_members(const fk_site *site, double seconds, int count) {
    if (!site->backend->idle_threads) {
        return 1;
    }
    int wanted = (int)fk_lesser(seconds / MEMBER_SECONDS, count);
    int helpers = fk_min(wanted - 1, site->backend->idle_threads());
    if (helpers <= 0) {
        return 1;
    }

    fk_helper_scratch *scratch = site->scratch;
    size_t size = (size_t)helpers * room_of(site->plan);
    if (size > scratch->size) {
        free(scratch->values);
        scratch->values = calloc(size, sizeof(double));
        scratch->size = scratch->values ? size : 0;
    }
    return scratch->values ? 1 + helpers : 1;
}

/* Kept out of line, or the smallest loops would pay for its frame. */
__attribute__((noinline)) static void do_timed_loop(fk_site *site, double *seconds, int count,
                                                    fk_range_work *work, const void *context) {
    double step = count * RANGE_SECONDS / fk_greater(*seconds, RANGE_SECONDS);
    shared_loop loop = {.site = site,
                        .work = work,
                        .context = context,
                        .count = count,
                        .step = fk_max((int)step, 1),
                        .members = count_members(site, *seconds, count)};
    if (loop.members > 1) {
        site->backend->share(loop.members, take_part, &loop);
    } else {
        take_part(&loop, 0);
    }

    *seconds = 1e-9 * (double)loop.nanoseconds;
    site->stopped = fk_is_stopping(site);
}

void fk_share_loop(fk_site *site, fk_loop loop, int count, fk_range_work *work,
                   const void *context) {
    if (site->stopped) {
        return;
    }

    if (site->timed || site->seconds[loop] >= 2 * MEMBER_SECONDS) {
        do_timed_loop(site, &site->seconds[loop], count, work, context);
    } else {
        fk_member member = {
            .site = site, .context = context, .scratch = fk_scratch_of(site->plan), .alone = true};
        work(&member, 0, count);
    }
}
