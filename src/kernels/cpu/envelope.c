/* Cholesky factorisation of the whole matrix, within its envelope. LAPACK's band routine would
 * pay everywhere for the one widest row, and stops at the first dependent function. */
#include "kernels/cpu/unroll.h"

#include "kernels/cpu/primitives.h"
#include "kernels/math/system.h"

#include <sched.h>
#include <stdatomic.h>
#include <string.h>

/* The vectors in a column of a panel, and the columns that are eliminated together. */
enum { VECTORS = FK_PANEL / FK_LANES, COLUMNS = FK_LANES };

/* In a narrower envelope a panel is little work, and most of that must wait for the one before. */
enum { SHARED_WIDTH = 200 };

/* Column k of a panel is at k * FK_PANEL from here. */
static double *panel_of(const fk_envelope *envelope, int panel) {
    return envelope->values + envelope->offsets[panel] -
           (size_t)envelope->first_columns[panel] * FK_PANEL;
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
        int end = row + fk_slab_size(plan, slab->patch);
        *start_of(plan, envelope, slab) = row;
        int k = i;
        /* A patch's own block reaches back by its degree even across a repeated knot. */
        while (k > 0 && envelope->slabs[k - 1].right >= slab->left) {
            k--;
        }
        int first = *start_of(plan, envelope, &envelope->slabs[k]) / FK_PANEL * FK_PANEL;
        for (int panel = row / FK_PANEL; panel * FK_PANEL < end; panel++) {
            if (panel * FK_PANEL >= row) {
                envelope->first_slabs[panel] = i;
            }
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

/* The rows of one slab in a vector of a panel. */
typedef struct {
    const struct fk_slab *slab;
    int start;      /* the slab's first row */
    int first;      /* the slab's function in lane 0, which may lie before it */
    fk_span own;    /* its functions in the vector */
    double *values; /* column k is at k * FK_PANEL */
} slab_rows;

/* Adds what two terms give between those rows and a trial patch in 2D. The second may have no
 * weight. */
static void add_terms(const fk_plan *plan, const fk_envelope *envelope, const slab_rows *rows,
                      const fk_patch_pair *pair, const fk_term *terms[2], double second_weight) {
    int index = rows->slab->index;
    fk_block_row x[2] = {fk_block_row_of(plan, pair, 0, terms[0], index),
                         fk_block_row_of(plan, pair, 0, terms[1], index)};
    fk_block_row y[2] = {
        fk_block_row_of(plan, pair, 1, terms[0], rows->own.first),
        fk_block_row_of(plan, pair, 1, terms[1], rows->own.first + rows->own.count - 1)};
    const double *first = y[0].values - rows->own.first + rows->first;
    const double *second = y[1].values - (rows->own.first + rows->own.count - 1) + rows->first;
    fk_lanes in_slab = fk_if_within(fk_lane_numbers() + (rows->first - rows->own.first),
                                    rows->own.count, fk_splat(1));

    const int *starts = envelope->slab_starts + plan->patches[pair->trial].first_slab;
    for (int i = x[0].first; i < x[0].end && starts[i] <= rows->start; i++) {
        double of_first = terms[0]->scale * x[0].values[i * x[0].stride];
        double of_second = second_weight * terms[1]->scale * x[1].values[i * x[1].stride];
        double *target = rows->values + (size_t)starts[i] * FK_PANEL;
        for (int j = y[0].first; j < y[1].end; j++) {
            fk_lanes before = fk_get(target + j * FK_PANEL);
            fk_lanes after = before + of_first * fk_get(first + j * y[0].stride) +
                             of_second * fk_get(second + j * y[0].stride);
            fk_put(target + j * FK_PANEL, fk_if_greater(in_slab, fk_splat(0), after, before));
        }
    }
}

/* As fk_add_matrix_row, for a vector of rows in 2D. */
static void add_rows(const fk_plan *plan, const fk_envelope *envelope, const slab_rows *rows) {
    const fk_form *form = plan->form;
    int patch = rows->slab->patch;
    for (int k = plan->first_pairs[patch]; k < plan->first_pairs[patch + 1]; k++) {
        if (!fk_reaches_slab(plan, &plan->pairs[k], rows->slab->index)) {
            continue;
        }
        for (int number = 0; number < form->term_count; number += 2) {
            bool has_second = number + 1 < form->term_count;
            const fk_term *terms[2] = {&form->terms[number], &form->terms[number + has_second]};
            add_terms(plan, envelope, rows, &plan->pairs[k], terms, has_second ? 1 : 0);
        }
    }
}

/* A slab's rows of the matrix in a panel. */
static void fill_slab(const fk_plan *plan, const fk_envelope *envelope, const struct fk_slab *slab,
                      int index) {
    int size = fk_slab_size(plan, slab->patch);
    int start = *start_of(plan, envelope, slab);
    for (int lane = 0; lane < FK_PANEL; lane += FK_LANES) {
        slab_rows rows = {.slab = slab,
                          .start = start,
                          .first = index * FK_PANEL + lane - start,
                          .values = panel_of(envelope, index) + lane};
        rows.own.first = fk_max(rows.first, 0);
        rows.own.count = fk_min(rows.first + FK_LANES, size) - rows.own.first;
        if (plan->dimension == 2 && rows.own.count > 0) {
            add_rows(plan, envelope, &rows);
        }

        for (int k = rows.own.first; k < rows.own.first + rows.own.count; k++) {
            double *row = rows.values + (k - rows.first);
            int dof = slab->index * size + k;
            if (plan->dimension == 2) {
                fk_raise_pivot(plan, slab->patch, dof, row + (size_t)(start + k) * FK_PANEL);
            } else {
                fk_add_matrix_row(plan, slab->patch, dof, envelope->slab_starts, row, FK_PANEL);
            }
        }
    }
}

static void fill_panel(const fk_plan *plan, const fk_envelope *envelope, int index) {
    fk_clear(fk_alone(), envelope->values + envelope->offsets[index],
             envelope->offsets[index + 1] - envelope->offsets[index]);
    for (int i = envelope->first_slabs[index]; i < plan->slab_count; i++) {
        if (*start_of(plan, envelope, &envelope->slabs[i]) >= (index + 1) * FK_PANEL) {
            return;
        }
        fill_slab(plan, envelope, &envelope->slabs[i], index);
    }
}

/* Finishes COLUMNS columns of a panel from `column` on; `other` is the panel that has them as rows.
 * On the diagonal the factor holds reciprocals, and 0 for a function that it drops. */
FK_INLINE void eliminate(double *panel, const double *other, int first, int column, bool diagonal) {
    fk_lanes sums[COLUMNS][VECTORS];
    const double *rows = other + column % FK_PANEL;
    FK_UNROLL
    for (int i = 0; i < COLUMNS * VECTORS; i++) {
        sums[i / VECTORS][i % VECTORS] = fk_get(panel + column * FK_PANEL + i * FK_LANES);
    }
    for (int k = first; k < column; k++) {
        FK_UNROLL
        for (int i = 0; i < COLUMNS * VECTORS; i++) {
            sums[i / VECTORS][i % VECTORS] -=
                fk_get(panel + k * FK_PANEL + i % VECTORS * FK_LANES) *
                rows[k * FK_PANEL + i / VECTORS];
        }
    }
    FK_UNROLL
    for (int c = 0; c < COLUMNS; c++) {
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
        for (int i = (c + 1) * VECTORS; i < COLUMNS * VECTORS; i++) {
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
        fill_panel(member->site->plan, envelope, index);

        double *panel = panel_of(envelope, index);
        int first = envelope->first_columns[index];
        for (int column = first; column < index * FK_PANEL; column += COLUMNS) {
            int other = column / FK_PANEL;
            await_panels(state, other + 1);
            eliminate(panel, panel_of(envelope, other),
                      fk_max(first, envelope->first_columns[other]), column, false);
        }
        for (int column = index * FK_PANEL; column < (index + 1) * FK_PANEL; column += COLUMNS) {
            eliminate(panel, panel, first, column, true);
        }

        await_panels(state, index);
        atomic_store_explicit(state->finished, index + 1, memory_order_release);
    }
}

void FK_FOR_ISA(fk_factor_envelope)(fk_site *site, fk_envelope *envelope) {
    if (site->stopped) { /* the blocks and their ranges may be unfinished */
        return;
    }
    order_slabs(site->plan, envelope);
    lay_out_panels(site->plan, envelope);

    atomic_int finished = 0;
    factorisation state = {.envelope = envelope, .finished = &finished};
    size_t rows = (size_t)envelope->panel_count * FK_PANEL;
    if (envelope->offsets[envelope->panel_count] >= rows * SHARED_WIDTH) {
        fk_share_loop(site, FK_PANEL_LOOP, envelope->panel_count, factor_panels, &state);
    } else {
        factor_panels(&(fk_member){.site = site, .context = &state}, 0, envelope->panel_count);
    }
}

/* In place, with the block or with its transpose. */
FK_INLINE void solve_diagonal_block(const double *block, bool backward, double *x) {
    double solved[FK_PANEL];
    FK_UNROLL
    for (int step = 0; step < FK_PANEL; step++) {
        int i = backward ? FK_PANEL - 1 - step : step;
        double sum = x[i];
        FK_UNROLL
        for (int earlier = 0; earlier < step; earlier++) {
            int k = backward ? FK_PANEL - 1 - earlier : earlier;
            sum -= block[backward ? i * FK_PANEL + k : k * FK_PANEL + i] * solved[k];
        }
        x[i] = solved[i] = sum * block[i * FK_PANEL + i];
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
        solve_diagonal_block(panel + start * FK_PANEL, false, x + start);
    }
}

static void backward(const fk_envelope *envelope, double *x) {
    for (int index = envelope->panel_count - 1; index >= 0; index--) {
        const double *panel = panel_of(envelope, index);
        int start = index * FK_PANEL;
        solve_diagonal_block(panel + start * FK_PANEL, true, x + start);

        fk_lanes own[VECTORS];
        for (int v = 0; v < VECTORS; v++) {
            own[v] = fk_get(x + start + v * FK_LANES);
        }
        for (int k = envelope->first_columns[index]; k < start; k += FK_LANES) {
            fk_lanes sums[FK_LANES];
            FK_UNROLL
            for (int c = 0; c < FK_LANES; c++) {
                const double *column = panel + (k + c) * FK_PANEL;
                sums[c] = fk_get(column) * own[0];
                FK_UNROLL
                for (int v = 1; v < VECTORS; v++) {
                    sums[c] += fk_get(column + v * FK_LANES) * own[v];
                }
            }
            fk_put(x + k, fk_get(x + k) - fk_totals_of(sums));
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
            int size = fk_slab_size(plan, slab->patch);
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
