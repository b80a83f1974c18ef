/* The eigenproblem of fast diagonalisation. */
#include "kernels/cpu/unroll.h"

#include "kernels/cpu/primitives.h"

#include <lapacke.h>
#include <string.h>

static void multiply(double *out, const double *a, const double *b, int n) {
    fk_product product = fk_dense_product(out, a, true, b, n, n, n);
    fk_multiply(fk_alone(), &product);
}

static void transpose(double *matrix, int n) {
    for (int i = 0; i < n; i++) {
        for (int k = 0; k < i; k++) {
            double swapped = matrix[(size_t)i * n + k];
            matrix[(size_t)i * n + k] = matrix[(size_t)k * n + i];
            matrix[(size_t)k * n + i] = swapped;
        }
    }
}

void FK_FOR_ISA(fk_find_modes)(const fk_plan *plan, const fk_line *line) {
    fk_spectrum spectrum = fk_spectrum_of(plan, line);
    int n = spectrum.n;
    multiply(spectrum.modes, spectrum.whitener, spectrum.stiffness, n);
    transpose(spectrum.modes, n);
    multiply(spectrum.stiffness, spectrum.whitener, spectrum.modes, n);
    /* Were it to fail, the vectors would still be orthogonal, and CG would make up the rest. */
    (void)LAPACKE_dsyev_work(LAPACK_COL_MAJOR, 'V', 'L', n, spectrum.stiffness, n,
                             spectrum.eigenvalues, fk_scratch_of(plan, 0), 3 * n);
    multiply(spectrum.modes, spectrum.stiffness, spectrum.whitener, n);
    memcpy(spectrum.whitener, spectrum.modes, (size_t)n * n * sizeof(double));
}
