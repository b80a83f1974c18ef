/* Cholesky factorisation of the whole matrix, within its envelope. LAPACK's band routine would
 * pay everywhere for the one widest row, and stops at the first dependent function. */
#include "kernels/cpu/unroll.h"

#include "kernels/cpu/primitives.h"
#include "kernels/math/system.h"

#include <sched.h>
#include <stdatomic.h>
#include <string.h>

enum { VECTORS = FK_PANEL / FK_LANES, STRIP = FK_LANES == 8 ? 8 : FK_LANES };

/* In a narrower envelope a panel is little work, and most of that must wait for the one before. */
enum { SHARED_WIDTH = 200 };

/* Column k of a panel is at k * FK_PANEL from here. */
static double *panel_of(const fk_envelope *envelope, int panel) {
    return envelope->values + envelope->offsets[panel] -
           (size_t)envelope->first_columns[panel] * FK_PANEL;
}

static int slab_size(const fk_plan *plan, int patch) {
    return plan->patches[patch].dofs / fk_extent(plan, patch, 0);
}

static int *start_of(const fk_plan *plan, const fk_envelope *envelope, const struct fk_slab *slab) {
    return &envelope->slab_starts[plan->patches[slab->patch].first_slab + slab->index];
}

/* Insertion sort, since the last evaluation's order is nearly right. */
static void order_slabs(const fk_plan *plan, fk_envelope *envelope) {
    for (int i = 0; i < plan->slab_count; i++) {
        struct fk_slab slab = envelope->slabs[i];
        const fk_line *line = fk_line_of(plan, slab.patch, 0);
        slab.left = plan->knots[line->first_knot + slab.index];
        slab.right = plan->knots[line->first_knot + slab.index + line->degree + 1];
        int k = i;
        for (; k > 0 && envelope->slabs[k - 1].right > slab.right; k--) {
            envelope->slabs[k] = envelope->slabs[k - 1];
        }
        envelope->slabs[k] = slab;
    }
}

static void lay_out_panels(const fk_plan *plan, fk_envelope *envelope) {
    for (int panel = 0; panel < envelope->panel_count; panel++) {
        envelope->first_columns[panel] = panel * FK_PANEL;
        envelope->offsets[panel + 1] = (size_t)(panel + 1) * FK_PANEL;
    }
    for (int i = 0, row = 0; i < plan->slab_count; i++) {
        const struct fk_slab *slab = &envelope->slabs[i];
        int end = row + slab_size(plan, slab->patch);
        *start_of(plan, envelope, slab) = row;
        int k = i;
        /* A patch's own block reaches back by its degree even across a repeated knot. */
        while (k > 0 && envelope->slabs[k - 1].right >= slab->left) {
            k--;
        }
        int first = *start_of(plan, envelope, &envelope->slabs[k]) / FK_PANEL * FK_PANEL;
        for (int panel = row / FK_PANEL; panel * FK_PANEL < end; panel++) {
            envelope->first_columns[panel] = fk_min(envelope->first_columns[panel], first);
            envelope->offsets[panel + 1] = (size_t)fk_max((int)envelope->offsets[panel + 1], end);
        }
        row = end;
    }
    /* Until now the offsets held each panel's last column. */
    for (int panel = 0; panel < envelope->panel_count; panel++) {
        size_t columns = envelope->offsets[panel + 1] - (size_t)envelope->first_columns[panel];
        envelope->offsets[panel + 1] = envelope->offsets[panel] + columns * FK_PANEL;
    }
}

typedef struct {
    const fk_envelope *envelope;
    atomic_int *finished; /* panels */
} factorisation;

/* The items are the slabs, in their order. */
static void fill(const fk_member *member, int begin, int end) {
    const fk_plan *plan = member->site->plan;
    const fk_envelope *envelope = ((const factorisation *)member->context)->envelope;
    for (int i = begin; i < end; i++) {
        const struct fk_slab *slab = &envelope->slabs[i];
        int size = slab_size(plan, slab->patch);
        for (int k = 0, row = *start_of(plan, envelope, slab); k < size; k++, row++) {
            fk_add_matrix_row(plan, slab->patch, slab->index * size + k, envelope->slab_starts,
                              panel_of(envelope, row / FK_PANEL) + row % FK_PANEL, FK_PANEL);
        }
    }
}

/* Finishes STRIP columns of a panel from `column` on; `other` is the panel that has them as rows.
 * On the diagonal the factor holds reciprocals, and 0 for a function that it drops. */
FK_INLINE void eliminate(double *panel, const double *other, int first, int column, bool diagonal) {
    fk_lanes sums[STRIP][VECTORS];
    const double *rows = other + column % FK_PANEL;
    FK_UNROLL
    for (int i = 0; i < STRIP * VECTORS; i++) {
        sums[i / VECTORS][i % VECTORS] = fk_get(panel + column * FK_PANEL + i * FK_LANES);
    }
    for (int k = first; k < column; k++) {
        FK_UNROLL
        for (int i = 0; i < STRIP * VECTORS; i++) {
            sums[i / VECTORS][i % VECTORS] -=
                fk_get(panel + k * FK_PANEL + i % VECTORS * FK_LANES) *
                rows[k * FK_PANEL + i / VECTORS];
        }
    }
    FK_UNROLL
    for (int c = 0; c < STRIP; c++) {
        double *target = panel + (column + c) * FK_PANEL;
        double inverse = rows[(column + c) * FK_PANEL + c];
        int own = (column + c) % FK_PANEL;
        if (diagonal) {
            double pivot = ((const double *)sums[c])[own];
            inverse = pivot > 1e-15 * target[own] ? 1 / sqrt(pivot) : 0;
        }
        FK_UNROLL
        for (int v = 0; v < VECTORS; v++) {
            sums[c][v] *= inverse;
            fk_put(target + v * FK_LANES,
                   diagonal ? fk_splice(own + 1 - v * FK_LANES, fk_splat(0), sums[c][v])
                            : sums[c][v]);
        }
        if (diagonal) {
            target[own] = inverse;
        }
        FK_UNROLL
        for (int i = (c + 1) * VECTORS; i < STRIP * VECTORS; i++) {
            sums[i / VECTORS][i % VECTORS] -=
                sums[c][i % VECTORS] * rows[(column + c) * FK_PANEL + i / VECTORS];
        }
    }
}

/* Panels start in order, so those that this one waits for are in the hands of running threads. */
static void await_panels(const factorisation *state, int count) {
    while (atomic_load_explicit(state->finished, memory_order_acquire) < count) {
        sched_yield();
    }
}

static void factor_panels(const fk_member *member, int begin, int end) {
    const factorisation *state = member->context;
    const fk_envelope *envelope = state->envelope;
    for (int index = begin; index < end; index++) {
        double *panel = panel_of(envelope, index);
        int first = envelope->first_columns[index];
        for (int column = first; column < index * FK_PANEL; column += STRIP) {
            int other = column / FK_PANEL;
            await_panels(state, other + 1);
            eliminate(panel, panel_of(envelope, other),
                      fk_max(first, envelope->first_columns[other]), column, false);
        }
        for (int column = index * FK_PANEL; column < (index + 1) * FK_PANEL; column += STRIP) {
            eliminate(panel, panel, first, column, true);
        }

        await_panels(state, index);
        atomic_store_explicit(state->finished, index + 1, memory_order_release);
    }
}

void FK_FOR_ISA(fk_factor_envelope)(fk_site *site, fk_envelope *envelope) {
    order_slabs(site->plan, envelope);
    lay_out_panels(site->plan, envelope);
    memset(envelope->values, 0, envelope->offsets[envelope->panel_count] * sizeof(double));

    atomic_int finished = 0;
    factorisation state = {.envelope = envelope, .finished = &finished};
    fk_share_loop(site, FK_ROW_LOOP, site->plan->slab_count, fill, &state);

    size_t rows = (size_t)envelope->panel_count * FK_PANEL;
    if (envelope->offsets[envelope->panel_count] >= rows * SHARED_WIDTH) {
        fk_share_loop(site, FK_PANEL_LOOP, envelope->panel_count, factor_panels, &state);
    } else {
        factor_panels(&(fk_member){.context = &state}, 0, envelope->panel_count);
    }
}

static void forward(const fk_envelope *envelope, double *x) {
    for (int index = 0; index < envelope->panel_count; index++) {
        const double *panel = panel_of(envelope, index);
        int start = index * FK_PANEL;
        fk_lanes sums[4][VECTORS] = {0};
        for (int k = envelope->first_columns[index]; k < start; k += 4) {
            FK_UNROLL
            for (int i = 0; i < 4 * VECTORS; i++) {
                sums[i / VECTORS][i % VECTORS] +=
                    fk_get(panel + k * FK_PANEL + i * FK_LANES) * x[k + i / VECTORS];
            }
        }
        for (int v = 0; v < VECTORS; v++) {
            double *target = x + start + v * FK_LANES;
            fk_put(target,
                   fk_get(target) - ((sums[0][v] + sums[1][v]) + (sums[2][v] + sums[3][v])));
        }
        for (int c = 0; c < FK_PANEL; c++) {
            const double *column = panel + (start + c) * FK_PANEL;
            x[start + c] *= column[c];
            for (int r = c + 1; r < FK_PANEL; r++) {
                x[start + r] -= column[r] * x[start + c];
            }
        }
    }
}

static void backward(const fk_envelope *envelope, double *x) {
    for (int index = envelope->panel_count - 1; index >= 0; index--) {
        const double *panel = panel_of(envelope, index);
        int start = index * FK_PANEL;
        for (int c = FK_PANEL - 1; c >= 0; c--) {
            const double *column = panel + (start + c) * FK_PANEL;
            for (int r = FK_PANEL - 1; r > c; r--) {
                x[start + c] -= column[r] * x[start + r];
            }
            x[start + c] *= column[c];
        }
        fk_lanes own[VECTORS];
        for (int v = 0; v < VECTORS; v++) {
            own[v] = fk_get(x + start + v * FK_LANES);
        }
        for (int k = envelope->first_columns[index]; k < start; k++) {
            fk_lanes sum = fk_get(panel + k * FK_PANEL) * own[0];
            for (int v = 1; v < VECTORS; v++) {
                sum += fk_get(panel + k * FK_PANEL + v * FK_LANES) * own[v];
            }
            x[k] -= fk_total(sum);
        }
    }
}

void FK_FOR_ISA(fk_solve_envelope)(const fk_plan *plan, const fk_envelope *envelope,
                                   const double *in, double *out) {
    double *x = envelope->vector;
    memset(x, 0, (size_t)envelope->panel_count * FK_PANEL * sizeof(double));
    for (int pass = 0; pass < 2; pass++) {
        for (int i = 0; i < plan->slab_count; i++) {
            const struct fk_slab *slab = &envelope->slabs[i];
            int size = slab_size(plan, slab->patch);
            int dof = plan->patches[slab->patch].first_dof + slab->index * size;
            double *ordered = x + *start_of(plan, envelope, slab);
            memcpy(pass == 0 ? ordered : out + dof, pass == 0 ? in + dof : ordered,
                   (size_t)size * sizeof(double));
        }
        if (pass == 0) {
            forward(envelope, x);
            backward(envelope, x);
        }
    }
}
