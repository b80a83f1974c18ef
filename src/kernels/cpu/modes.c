/* The eigenproblem of fast diagonalisation, by Householder reduction and QL steps. Each
 * transformation is applied straight to the rows of the whitener, in whole vectors. At these sizes
 * that is several times faster than LAPACK, whose rotations are not vectorised. */
#include "kernels/cpu/unroll.h"

#include "kernels/cpu/primitives.h"
#include "kernels/math/patch_solve.h"

#include <float.h>

enum {
    MOST_SWEEPS = 60,
    ROWS_PER_POLL = 16, /* a small problem need not ask whether to stop */
    HELD_VECTORS = 4    /* of a row, that stay in registers through a sweep */
};

/* The products of a sweep are scaled back once their squares leave this range or its inverse. */
static const double WIDEST_RANGE = 1e100;

/* Matrices are square with `stride` rows, a whole number of vectors, and padded with zeros. */
typedef struct {
    int n;
    size_t stride;
    double *matrix;
    double *rows; /* W, and in the end the modes */
    double *diagonal;
    double *beside; /* beside[i] joins i and i + 1 */
    double *vectors[2];
    double *band; /* the factor of the mass, in vectors */
    int p;        /* its bandwidth */
} workspace;

/* ---- The standard form, W K W' ---- */

/* Multiplies by W, which is the inverse of L sqrt(D). */
static void whiten(const workspace *w, double *matrix) {
    size_t stride = w->stride;
    size_t pitch = (size_t)(w->p + 1) * FK_LANES;
    for (int i = 1; i < w->n; i++) {
        const double *multipliers = w->band + i * pitch;
        for (double *entry = matrix + i * stride; entry < matrix + (i + 1) * stride;
             entry += FK_LANES) {
            fk_lanes sum = fk_get(entry);
            for (int k = fk_min(i, w->p); k >= 1; k--) {
                sum -= fk_get(multipliers + k * FK_LANES) * fk_get(entry - k * stride);
            }
            fk_put(entry, fk_if_greater(sum * sum, fk_splat(FK_NEGLIGIBLE * FK_NEGLIGIBLE), sum,
                                        fk_splat(0)));
        }
    }

    for (int i = 0; i < w->n; i++) {
        double scale = sqrt(w->band[i * pitch]);
        for (double *entry = matrix + i * stride; entry < matrix + (i + 1) * stride;
             entry += FK_LANES) {
            fk_put(entry, scale * fk_get(entry));
        }
    }
}

static void transpose(const workspace *w, const double *in, double *out) {
    size_t stride = w->stride;
    for (size_t i = 0; i < stride; i += FK_LANES) {
        for (size_t k = 0; k < stride; k += FK_LANES) {
            fk_lanes block[FK_LANES];
            FK_UNROLL
            for (int row = 0; row < FK_LANES; row++) {
                block[row] = fk_get(in + (i + row) * stride + k);
            }
            fk_transpose(block);
            FK_UNROLL
            for (int row = 0; row < FK_LANES; row++) {
                fk_put(out + (k + row) * stride + i, block[row]);
            }
        }
    }
}

static void factor_mass(const fk_plan *plan, const fk_line *line, const workspace *w) {
    const fk_link *link = fk_own_link(plan, line->patch, line->axis);
    const double *mass =
        fk_link_block(plan, link, plan->form->model.mass[line->axis], FK_BASIS_ROWS);
    size_t stride = (size_t)link->stride[FK_BASIS_ROWS];
    for (int k = 0; k <= w->p; k++) {
        for (int i = k; i < w->n; i++) {
            fk_put(w->band + (i * (w->p + 1) + k) * FK_LANES, fk_splat(mass[(i - k) * stride + i]));
        }
    }
    fk_band_factor(w->band, FK_LANES, w->n, w->p);
}

/* Adds a symmetric operator to the rows. */
static void add_operator(const fk_plan *plan, const fk_line *line, const workspace *w, int op) {
    const fk_link *link = fk_own_link(plan, line->patch, line->axis);
    const double *block = fk_link_block(plan, link, op, FK_BASIS_ROWS);
    size_t stride = (size_t)link->stride[FK_BASIS_ROWS];
    for (int k = 0; k <= w->p; k++) {
        for (int i = k; i < w->n; i++) {
            double entry = w->rows[i * w->stride + i - k] + block[(i - k) * stride + i];
            w->rows[i * w->stride + i - k] = entry;
            w->rows[(i - k) * w->stride + i] = entry;
        }
    }
}

static void reduce_stiffness(const fk_plan *plan, const fk_line *line, const workspace *w) {
    const fk_kronecker_sum *model = &plan->form->model;
    fk_clear(fk_alone(), w->rows, w->stride * w->stride);
    add_operator(plan, line, w, model->stiffness[line->axis]);
    if (model->exchange[line->axis] != FK_NONE) {
        add_operator(plan, line, w, model->exchange[line->axis]);
    }

    whiten(w, w->rows);
    transpose(w, w->rows, w->matrix);
    whiten(w, w->matrix);
}

/* ---- Householder's reduction ---- */

/* out = sum over i < rows of v[i] * matrix[i][0 .. columns). */
FK_INLINE void combine_rows(const workspace *w, double *out, const double *v, const double *matrix,
                            int rows, int columns) {
    fk_product product =
        fk_dense_product(out, v, false, matrix, 1, rows, fk_round_up(columns, FK_LANES));
    product.b_stride = w->stride;
    fk_multiply(fk_alone(), &product);
}

FK_INLINE double dot(const double *a, const double *b, int count) {
    fk_lanes sum = fk_splat(0);
    for (int k = 0; k < count; k += FK_LANES) {
        sum += fk_get(a + k) * fk_get(b + k);
    }
    return fk_total(sum);
}

/* The reflector that clears row m works on the leading m rows and columns. */
static void reflect(const workspace *w, int m) {
    size_t stride = w->stride;
    double *v = w->vectors[0];
    double *q = w->vectors[1];
    const double *row = w->matrix + m * stride;
    for (int k = 0; k < m; k += FK_LANES) {
        fk_put(v + k, fk_splice(m - k, fk_get(row + k), fk_splat(0)));
    }
    double square = dot(v, v, m);
    w->beside[m - 1] = -copysign(sqrt(square), row[m - 1]);
    v[m - 1] = row[m - 1] - w->beside[m - 1];
    double scale = square > 0 ? 1 / (square - w->beside[m - 1] * row[m - 1]) : 0;

    combine_rows(w, q, v, w->matrix, m, m);
    double along = 0.5 * scale * dot(v, q, m);
    for (int k = 0; k < m; k += FK_LANES) {
        fk_put(q + k, scale * (fk_get(q + k) - along * fk_get(v + k)));
    }
    for (int k = 0; k < m; k += FK_LANES) {
        fk_lanes of_v = fk_get(v + k);
        fk_lanes of_q = fk_get(q + k);
        double *entry = w->matrix + k;
        for (int i = 0; i < m; i++, entry += stride) {
            fk_put(entry, fk_get(entry) - v[i] * of_q - q[i] * of_v);
        }
    }

    combine_rows(w, q, v, w->rows, m, w->n);
    for (int k = 0; k < w->n; k += FK_LANES) {
        fk_lanes of_q = scale * fk_get(q + k);
        double *entry = w->rows + k;
        for (int i = 0; i < m; i++, entry += stride) {
            fk_put(entry, fk_get(entry) - v[i] * of_q);
        }
    }
}

/* ---- QL steps ---- */

/* One step with Wilkinson's shift on rows `low` to `high`. It leaves its rotations in the vectors.
 *
 * As usually written, each rotation waits for the root and the division of the one before. Here the
 * pivot and the cosine keep the factor `norm`, the product of all lengths so far, so that only
 * multiply-adds wait for each other. */
static void sweep(const workspace *w, int low, int high) {
    double *d = w->diagonal;
    double *e = w->beside;
    double half = 0.5 * (d[low + 1] - d[low]);
    double shift =
        d[low] - e[low] * e[low] / (half + copysign(sqrt(half * half + e[low] * e[low]), half));

    double pivot = d[high] - shift;
    double cosine = 1;
    double norm = 1;
    double square = 1;   /* of the norm */
    double lag = 0;      /* the last sine over the last norm */
    double rest = pivot; /* of the diagonal's entry that is under way, less the shift */
    for (int i = high - 1; i >= low; i--) {
        double next_pivot = pivot * (d[i] - shift) - e[i] * e[i] * cosine;
        square = pivot * pivot + e[i] * e[i] * square;
        cosine = pivot;
        pivot = next_pivot;

        double sine = e[i] * norm;
        norm = sqrt(square);
        double inverse = 1 / norm;
        w->vectors[0][i] = cosine * inverse;
        w->vectors[1][i] = sine * inverse;

        double next_rest = (cosine * inverse) * (pivot * inverse);
        d[i + 1] = rest + (d[i] - next_rest);
        e[i + 1] = lag * norm;
        rest = next_rest;
        lag = sine * inverse * inverse;

        if (!(square < WIDEST_RANGE && square > 1 / WIDEST_RANGE)) {
            pivot *= inverse;
            cosine *= inverse;
            lag *= norm;
            norm = square = 1;
        }
    }
    d[low] = shift + rest;
    e[low] = lag * pivot;
}

/* Applies those rotations to `width` vectors of the rows, from column k on. */
FK_INLINE void rotate_vectors(const workspace *w, int low, int high, int k, int width) {
    double *below = w->rows + high * w->stride + k;
    fk_lanes carried[HELD_VECTORS];
    FK_UNROLL
    for (int v = 0; v < width; v++) {
        carried[v] = fk_get(below + v * FK_LANES);
    }

    for (int i = high - 1; i >= low; i--, below -= w->stride) {
        double cosine = w->vectors[0][i];
        double sine = w->vectors[1][i];
        FK_UNROLL
        for (int v = 0; v < width; v++) {
            fk_lanes above = fk_get(below - w->stride + v * FK_LANES);
            fk_put(below + v * FK_LANES, sine * above + cosine * carried[v]);
            carried[v] = cosine * above - sine * carried[v];
        }
    }

    FK_UNROLL
    for (int v = 0; v < width; v++) {
        fk_put(below + v * FK_LANES, carried[v]);
    }
}

static void rotate(const workspace *w, int low, int high) {
    for (int k = 0; k < w->n; k += HELD_VECTORS * FK_LANES) {
        int left = w->n - k;
        if (left > 3 * FK_LANES) {
            rotate_vectors(w, low, high, k, HELD_VECTORS);
        } else if (left > 2 * FK_LANES) {
            rotate_vectors(w, low, high, k, 3);
        } else if (left > FK_LANES) {
            rotate_vectors(w, low, high, k, 2);
        } else {
            rotate_vectors(w, low, high, k, 1);
        }
    }
}

static bool gives_up(const fk_site *site, int row) {
    return row % ROWS_PER_POLL == ROWS_PER_POLL - 1 && fk_is_stopping(site);
}

static bool joins_rows(const workspace *w, int i) {
    double size = fabs(w->diagonal[i]) + fabs(w->diagonal[i + 1]);
    return fabs(w->beside[i]) > DBL_EPSILON * size + FK_NEGLIGIBLE;
}

/* Were the sweeps to run out, the rows would still be orthogonal, and CG would make up the rest. */
static void diagonalise(const fk_site *site, const workspace *w) {
    for (int m = w->n - 1; m > 0 && !gives_up(site, m); m--) {
        reflect(w, m);
    }
    for (int i = 0; i < w->n; i++) {
        w->diagonal[i] = w->matrix[i * w->stride + i];
    }

    for (int low = 0; low + 1 < w->n && !gives_up(site, low); low++) {
        for (int sweeps = 0; sweeps < MOST_SWEEPS && joins_rows(w, low); sweeps++) {
            int high = low + 1;
            while (high + 1 < w->n && joins_rows(w, high)) {
                high++;
            }
            sweep(w, low, high);
            rotate(w, low, high);
        }
    }
}

/* Without the padding. */
static void pack(const workspace *w, const double *in, double *out) {
    for (int i = 0; i < w->n; i++) {
        for (int k = 0; k < w->n; k += FK_LANES) {
            fk_put_some(out + (size_t)i * w->n + k, fk_min(FK_LANES, w->n - k),
                        fk_get(in + i * w->stride + k));
        }
    }
}

void FK_FOR_ISA(fk_find_modes)(const fk_member *member, const fk_line *line) {
    const fk_plan *plan = member->site->plan;
    fk_spectrum spectrum = fk_spectrum_of(plan, line);
    size_t stride = (size_t)fk_round_up(spectrum.n, FK_LANES);
    double *vectors = member->scratch + 2 * stride * stride;
    workspace w = {.n = spectrum.n,
                   .stride = stride,
                   .matrix = member->scratch,
                   .rows = member->scratch + stride * stride,
                   .diagonal = spectrum.eigenvalues,
                   .beside = vectors,
                   .vectors = {vectors + stride, vectors + 2 * stride},
                   .band = vectors + 3 * stride,
                   .p = fk_min(line->degree, spectrum.n - 1)};

    /* Without a stiffness W holds the modes already, and the eigenvalues stay zero. */
    bool is_stiff = plan->form->model.stiffness[line->axis] != FK_NONE;
    factor_mass(plan, line, &w);
    if (is_stiff) {
        reduce_stiffness(plan, line, &w);
    }

    fk_clear(fk_alone(), w.rows, stride * stride);
    for (int i = 0; i < w.n; i++) {
        w.rows[i * stride + i] = 1;
    }
    whiten(&w, w.rows);
    if (is_stiff) {
        diagonalise(member->site, &w);
    }

    transpose(&w, w.rows, w.matrix);
    pack(&w, w.rows, spectrum.whitener);
    pack(&w, w.matrix, spectrum.modes);
}
