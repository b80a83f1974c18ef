/* What only vectors need: turning them, and storing a part of one. */
#ifndef FK_CPU_LANES_H
#define FK_CPU_LANES_H

#include "kernels/math/portable.h"

/* For a function that callers compiled for each degree share. */
#define FK_OUTLINED static __attribute__((noinline, unused))

/* The lanes of a and b with the given numbers, where those of b come after those of a. */
#ifdef __clang__
#define FK_PICK(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define FK_PICK(a, b, ...) __builtin_shuffle(a, b, (fk_lane_mask){__VA_ARGS__})
#endif

/* Exchanges the odd runs of `length` lanes in a with the even ones in b. */
FK_INLINE void fk_exchange_runs(fk_lanes *a, fk_lanes *b, int length) {
    fk_lanes x = *a;
    fk_lanes y = *b;
#if FK_LANES == 2
    (void)length;
    *a = FK_PICK(x, y, 0, 2);
    *b = FK_PICK(x, y, 1, 3);
#elif FK_LANES == 4
    *a = length == 1 ? FK_PICK(x, y, 0, 4, 2, 6) : FK_PICK(x, y, 0, 1, 4, 5);
    *b = length == 1 ? FK_PICK(x, y, 1, 5, 3, 7) : FK_PICK(x, y, 2, 3, 6, 7);
#else
    if (length == 1) {
        *a = FK_PICK(x, y, 0, 8, 2, 10, 4, 12, 6, 14);
        *b = FK_PICK(x, y, 1, 9, 3, 11, 5, 13, 7, 15);
    } else if (length == 2) {
        *a = FK_PICK(x, y, 0, 1, 8, 9, 4, 5, 12, 13);
        *b = FK_PICK(x, y, 2, 3, 10, 11, 6, 7, 14, 15);
    } else {
        *a = FK_PICK(x, y, 0, 1, 2, 3, 8, 9, 10, 11);
        *b = FK_PICK(x, y, 4, 5, 6, 7, 12, 13, 14, 15);
    }
#endif
}

/* Each lane takes the value of the next; the last takes the first of `above`. */
FK_INLINE fk_lanes fk_shift_down(fk_lanes value, fk_lanes above) {
#if FK_LANES == 2
    return FK_PICK(value, above, 1, 2);
#elif FK_LANES == 4
    return FK_PICK(value, above, 1, 2, 3, 4);
#else
    return FK_PICK(value, above, 1, 2, 3, 4, 5, 6, 7, 8);
#endif
}

/* Of the square matrix vectors[FK_LANES]. */
FK_INLINE void fk_transpose(fk_lanes *vectors) {
    FK_UNROLL
    for (int length = 1; length < FK_LANES; length *= 2) {
        FK_UNROLL
        for (int i = 0; i < FK_LANES; i++) {
            if (!(i & length)) {
                fk_exchange_runs(&vectors[i], &vectors[i + length], length);
            }
        }
    }
}

/* Lane i of the result is the total of vectors[i], which it spoils. */
FK_INLINE fk_lanes fk_totals_of(fk_lanes *vectors) {
    FK_UNROLL
    for (int length = 1; length < FK_LANES; length *= 2) {
        FK_UNROLL
        for (int i = 0; i < FK_LANES; i += 2 * length) {
            fk_exchange_runs(&vectors[i], &vectors[i + length], length);
            vectors[i] += vectors[i + length];
        }
    }
    return vectors[0];
}

/* Stores the first `count` lanes, which may be all. Without masks it writes the others back as
 * they were. */
FK_INLINE void fk_put_some(double *to, int count, fk_lanes value) {
#if FK_HAS_MASKS
    _mm512_mask_storeu_pd(to, (__mmask8)((1U << count) - 1), value);
#else
    fk_put(to, fk_splice(count, value, fk_get(to)));
#endif
}

#endif
