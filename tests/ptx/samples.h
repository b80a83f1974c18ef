/* Arithmetic that the kernels may come to use, for both nvcc and the C compiler. */
#ifndef PTX_SAMPLES_H
#define PTX_SAMPLES_H

#include <math.h>
#include <stdint.h>

#ifdef __CUDACC__
#define SAMPLE_FUNCTION static __device__ __noinline__
#else
#define SAMPLE_FUNCTION static
#endif

enum { SAMPLE_THREADS = 72, SAMPLE_COUNT = 20 };

typedef struct {
    int64_t a;
    int64_t b; /* odd */
} sample_pair;

/* An array with computed indices, which nvcc must keep in local memory. */
SAMPLE_FUNCTION int64_t sample_tally(uint64_t bits) {
    static const int weights[] = {4, -9, 1, 7, 3};
    int64_t counts[8] = {0};
    for (uint64_t rest = bits; rest; rest >>= 3) {
        counts[rest & 7] += weights[rest % 5];
    }
    return counts[bits & 7];
}

/* NVIDIA's functions differ from the host's in their last bits, so their results are cut short. */
SAMPLE_FUNCTION int64_t sample(int which, sample_pair pair) {
    int64_t a = pair.a;
    int64_t b = pair.b;
    double x = (double)(a % 1000) / 128;
    switch (which) {
    case 0:
        return a / b;
    case 1:
        return a % b;
    case 2:
        return (int64_t)((uint64_t)a / (uint64_t)b);
    case 3:
        return (int32_t)a / (int32_t)b;
    case 4:
        return (int32_t)a % (int32_t)b;
    case 5:
        return (uint32_t)a % (uint32_t)b;
    case 6:
        return a / 7 + (int32_t)b / 11;
    case 7:
        return (int64_t)((uint64_t)a / 10 + (uint32_t)b / 3);
    case 8:
        return (a >> (b & 63)) ^ ((int32_t)a >> (b & 31));
    case 9:
        return (int64_t)((uint64_t)a << (b & 63) ^ (uint32_t)a >> (b & 31));
    case 10:
        return (int8_t)a * (int16_t)b + (uint8_t)(a >> 13);
    case 11:
        return (a < b ? a : b) ^ ((uint32_t)a > (uint32_t)b ? (uint32_t)a : (uint32_t)b);
    case 12:
        return (int16_t)a < 0 ? -(int16_t)a : (int16_t)a;
    case 13:
        return (int64_t)floor(x) + 100 * (int64_t)ceil(x) + 10000 * (int64_t)x;
    case 14:
        return (int64_t)(128 * copysign(x, (double)b));
    case 15:
        return (int64_t)(1e6 * fmax(sqrt(x), 0.5));
    case 16:
        return !(sqrt(x) <= 2) + 2 * (isfinite(1 / floor(x)) != 0);
    case 17:
        return (int64_t)(1e3 * exp(x));
    case 18:
        return (int64_t)(1e3 * hypot(x, 0.7));
    default:
        return sample_tally(a) + 1000 * sample_tally(b);
    }
}

#endif
