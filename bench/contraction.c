/* The contraction kernel against this core's peak of fused multiply-adds, measured in turns so that
 * both see the same clock. Only useful operations count: no padding, and no zeros beside a band. */
#include "host/base/clock.h"
#include "kernels/cpu/unroll.h"

#include "kernels/cpu/primitives.h"

#include <stdio.h>

enum { LARGEST = 64, CHAINS = 12, TURNS = 40 };

static volatile double sink;

static double peak_rate(void) {
    enum { ROUNDS = 200000 };
    fk_lanes sums[CHAINS];
    fk_lanes factor = fk_splat(sink);
    for (int i = 0; i < CHAINS; i++) {
        sums[i] = fk_splat(i);
    }
    double start = fk_clock();
    for (int round = 0; round < ROUNDS; round++) {
        FK_UNROLL
        for (int i = 0; i < CHAINS; i++) {
            sums[i] = sums[i] * factor + 1;
        }
    }
    double seconds = fk_clock() - start;
    for (int i = 0; i < CHAINS; i++) {
        sink = 1e-9 * fk_total(sums[i]);
    }
    return 2.0 * FK_LANES * CHAINS * ROUNDS / seconds;
}

/* One stage of sum factorisation on an n x n tensor; a degree of n makes the matrix full. */
static void measure(const char *name, int n, int degree) {
    static double arrays[3][LARGEST * LARGEST + FK_MARGIN];
    int first[LARGEST];
    int last[LARGEST];
    double flops = 0;
    for (int i = 0; i < n; i++) {
        first[i] = fk_max(i - degree, 0);
        last[i] = fk_min(i + degree + 1, n);
        flops += 2.0 * n * (last[i] - first[i]);
    }
    fk_product product = fk_dense_product(arrays[0], arrays[1], false, arrays[2], n, n, n);
    product.first = degree < n ? first : NULL;
    product.last = last;
    void (*volatile multiply)(fk_team, const fk_product *) = fk_multiply;
    int repeats = (int)(2e7 / flops);
    double peak = 0;
    double rate = 0;
    for (int turn = 0; turn < TURNS; turn++) {
        peak = fk_greater(peak, peak_rate());
        double start = fk_clock();
        for (int i = 0; i < repeats; i++) {
            multiply(fk_alone(), &product);
        }
        rate = fk_greater(rate, flops * repeats / (fk_clock() - start));
    }
    printf("%s,%d,%.1f,%.1f,%.0f\n", name, n, 1e-9 * rate, 1e-9 * peak, 100 * rate / peak);
}

int main(void) {
    static const int sizes[] = {7, 12, 21, 53};
    puts("matrix,size,gflops,peak_gflops,percent_of_peak");
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        measure("full", sizes[i], sizes[i]);
        measure("cubic band", sizes[i], 3);
        measure("quintic band", sizes[i], 5);
    }
    return 0;
}
