/* The eigenproblem of fast diagonalisation, by Householder reduction and implicit QL steps. Each
 * transformation is applied straight to the rows of the whitener, in whole vectors. At these sizes
 * that is several times faster than LAPACK, whose rotations are not vectorised. */
#include "kernels/cpu/unroll.h"

#include "kernels/cpu/primitives.h"

#include <float.h>

enum {
    MOST_SWEEPS = 60,
    ROWS_PER_POLL = 16 /* a small problem need not ask whether to stop */
};

/* out = sum over i < rows of v[i] * matrix[i][0 .. columns). */
static void combine_rows(double *restrict out, const double *v, const double *matrix, int rows,
                         int columns, size_t stride) {
    for (int k = 0; k < columns; k += FK_LANES) {
        fk_lanes sums[2] = {fk_splat(0), fk_splat(0)};
        for (int i = 0; i + 1 < rows; i += 2) {
            sums[0] += v[i] * fk_get(matrix + i * stride + k);
            sums[1] += v[i + 1] * fk_get(matrix + (i + 1) * stride + k);
        }
        sums[0] += rows % 2 ? v[rows - 1] * fk_get(matrix + (rows - 1) * stride + k) : fk_splat(0);
        fk_put(out + k, fk_splice(columns - k, sums[0] + sums[1], fk_splat(0)));
    }
}

/* Rows are `stride` apart, a whole number of vectors. The reflector that clears row m works on the
 * leading m rows and columns. */
typedef struct {
    int n;
    size_t stride;
    double *matrix;
    double *rows; /* W, and in the end the modes */
    double *diagonal;
    double *beside; /* beside[i] joins i and i + 1 */
    double *vectors[2];
} workspace;

static void reflect(const workspace *w, int m) {
    double *v = w->vectors[0];
    double *q = w->vectors[1];
    const double *row = w->matrix + m * w->stride;
    double square = 0;
    for (int k = 0; k < fk_round_up(m, FK_LANES); k++) {
        v[k] = k < m ? row[k] : 0;
        square += v[k] * v[k];
    }
    w->beside[m - 1] = -copysign(sqrt(square), row[m - 1]);
    v[m - 1] -= w->beside[m - 1];
    double scale = square > 0 ? 1 / (square - w->beside[m - 1] * row[m - 1]) : 0;
    combine_rows(q, v, w->matrix, m, m, w->stride);
    double along = 0;
    for (int k = 0; k < m; k++) {
        along += v[k] * q[k];
    }
    for (int k = 0; k < m; k++) {
        q[k] = scale * (q[k] - 0.5 * scale * along * v[k]);
    }
    for (int i = 0; i < m; i++) {
        for (int k = 0; k < m; k += FK_LANES) {
            double *entry = w->matrix + i * w->stride + k;
            fk_put(entry, fk_get(entry) - v[i] * fk_get(q + k) - q[i] * fk_get(v + k));
        }
    }
    combine_rows(q, v, w->rows, m, w->n, w->stride);
    for (int i = 0; i < m; i++) {
        for (int k = 0; k < w->n; k += FK_LANES) {
            double *entry = w->rows + i * w->stride + k;
            fk_put(entry, fk_get(entry) - scale * v[i] * fk_get(q + k));
        }
    }
}

/* One step with Wilkinson's shift on rows `low` to `high`, chasing the bulge upward. */
static void sweep(const workspace *w, int low, int high) {
    double *d = w->diagonal;
    double *e = w->beside;
    double gap = (d[low + 1] - d[low]) / (2 * e[low]);
    double x = d[high] - d[low] + e[low] / (gap + copysign(sqrt(gap * gap + 1), gap));
    double sine = 1;
    double cosine = 1;
    double taken = 0;
    for (int i = high - 1; i >= low; i--) {
        double bulge = sine * e[i];
        double edge = cosine * e[i];
        double square = bulge * bulge + x * x;
        double inverse = square > 0 ? 1 / square : 0;
        e[i + 1] = sqrt(square);
        sine = bulge * inverse * e[i + 1];
        cosine = square > 0 ? x * inverse * e[i + 1] : 1;
        double below = d[i + 1] - taken;
        double mixed = (d[i] - below) * sine + 2 * cosine * edge;
        taken = sine * mixed;
        d[i + 1] = below + taken;
        x = cosine * mixed - edge;
        double *upper = w->rows + i * w->stride;
        for (int k = 0; k < w->n; k += FK_LANES) {
            fk_lanes a = fk_get(upper + k);
            fk_lanes b = fk_get(upper + w->stride + k);
            fk_put(upper + w->stride + k, sine * a + cosine * b);
            fk_put(upper + k, cosine * a - sine * b);
        }
    }
    d[low] -= taken;
    e[low] = x;
    e[high] = 0;
}

static bool gives_up(const fk_site *site, int row) {
    return row % ROWS_PER_POLL == ROWS_PER_POLL - 1 && fk_is_stopping(site);
}

/* Were the sweeps to run out, the rows would still be orthogonal, and CG would make up the rest. */
static void diagonalise(const fk_site *site, const workspace *w) {
    for (int m = w->n - 1; m > 0 && !gives_up(site, m); m--) {
        reflect(w, m);
    }
    for (int i = 0; i < w->n; i++) {
        w->diagonal[i] = w->matrix[i * w->stride + i];
    }
    for (int low = 0; low < w->n && !gives_up(site, low); low++) {
        for (int sweeps = 0; sweeps < MOST_SWEEPS; sweeps++) {
            int high = low;
            while (high + 1 < w->n &&
                   fabs(w->beside[high]) >
                       DBL_EPSILON * (fabs(w->diagonal[high]) + fabs(w->diagonal[high + 1]))) {
                high++;
            }
            if (high == low) {
                break;
            }
            sweep(w, low, high);
        }
    }
}

void FK_FOR_ISA(fk_find_modes)(const fk_member *member, const fk_line *line) {
    fk_spectrum spectrum = fk_spectrum_of(member->site->plan, line);
    size_t n = (size_t)spectrum.n;
    size_t stride = (size_t)fk_round_up(spectrum.n, FK_LANES);
    double *scratch = member->scratch;
    double *vectors = scratch + 2 * n * stride;
    workspace w = {spectrum.n,
                   stride,
                   scratch,
                   scratch + n * stride,
                   spectrum.eigenvalues,
                   vectors,
                   {vectors + stride, vectors + 2 * stride}};
    fk_clear(fk_alone(), scratch, 2 * n * stride);
    for (size_t i = 0; i < n; i++) {
        for (size_t k = 0; k < n; k++) {
            w.rows[i * stride + k] = spectrum.modes[k * n + i] = spectrum.whitener[i * n + k];
        }
    }
    fk_product half = fk_dense_product(spectrum.whitener, spectrum.stiffness, false, spectrum.modes,
                                       spectrum.n, spectrum.n, spectrum.n);
    fk_multiply(fk_alone(), &half);
    fk_product reduced = fk_dense_product(w.matrix, spectrum.modes, false, spectrum.whitener,
                                          spectrum.n, spectrum.n, spectrum.n);
    reduced.out_stride = stride;
    fk_multiply(fk_alone(), &reduced);
    diagonalise(member->site, &w);
    for (size_t i = 0; i < n; i++) {
        for (size_t k = 0; k < n; k++) {
            spectrum.whitener[i * n + k] = w.rows[i * stride + k];
        }
    }
}
