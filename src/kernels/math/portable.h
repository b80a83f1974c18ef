/* What lets one text serve gcc and nvcc: vectors of FK_LANES doubles, and teams of threads.
 * The CPU has wide vectors and teams of one; a GPU has one lane, and teams of a thread, a block
 * or a whole launch. */
#ifndef FK_MATH_PORTABLE_H
#define FK_MATH_PORTABLE_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

/* FK_UNROLL marks loops whose length is a constant once the degree is. A file that compiles them
 * for any degree must leave them rolled. */
#ifdef __CUDACC__
#define FK_INLINE static __device__ __forceinline__
#define FK_FUNCTION static __device__ __forceinline__
#ifndef FK_UNROLL
#define FK_UNROLL _Pragma("unroll")
#endif
#define FK_UNROLL_ON_DEVICE FK_UNROLL
#define FK_UNROLL_ON_HOST FK_KEEP_ROLLED
#define FK_KEEP_ROLLED _Pragma("unroll 1")
#else
#define FK_INLINE static inline __attribute__((always_inline))
#define FK_FUNCTION static inline
#ifndef FK_UNROLL
#define FK_UNROLL
#endif
#define FK_UNROLL_ON_DEVICE
#define FK_UNROLL_ON_HOST FK_UNROLL
#define FK_KEEP_ROLLED
#endif

#ifndef FK_LANES
#define FK_LANES 1
#endif

FK_INLINE int fk_min(int a, int b) { return a < b ? a : b; }
FK_INLINE int fk_max(int a, int b) { return a > b ? a : b; }
FK_INLINE double fk_lesser(double a, double b) { return a < b ? a : b; }
FK_INLINE double fk_greater(double a, double b) { return a > b ? a : b; }
FK_INLINE int fk_round_up(int count, int unit) { return (count + unit - 1) / unit * unit; }

/* How many of the sorted values are below x, or at most x if `ties` is set. */
FK_INLINE int fk_count_below(const double *values, int count, double x, bool ties) {
    int low = 0;
    while (count > 0) {
        int half = count / 2;
        bool below = ties ? values[low + half] <= x : values[low + half] < x;
        low = below ? low + half + 1 : low;
        count = below ? count - half - 1 : half;
    }
    return low;
}

#if FK_LANES == 8 && defined(__AVX512F__)
#include <immintrin.h>
#define FK_HAS_MASKS 1
#else
#define FK_HAS_MASKS 0
#endif

#if FK_LANES == 1
typedef double fk_lanes;
FK_INLINE fk_lanes fk_get(const double *from) { return *from; }
FK_INLINE void fk_put(double *to, fk_lanes value) { *to = value; }
FK_INLINE fk_lanes fk_splat(double value) { return value; }
FK_INLINE double fk_total(fk_lanes value) { return value; }
FK_INLINE fk_lanes fk_if_greater(fk_lanes a, fk_lanes b, fk_lanes yes, fk_lanes no) {
    return a > b ? yes : no;
}
FK_INLINE fk_lanes fk_lane_numbers(void) { return 0; }
#else
typedef double fk_lanes __attribute__((vector_size(8 * FK_LANES), aligned(8)));
typedef long long fk_lane_mask __attribute__((vector_size(8 * FK_LANES)));
FK_INLINE fk_lanes fk_get(const double *from) { return *(const fk_lanes *)from; }
FK_INLINE void fk_put(double *to, fk_lanes value) { *(fk_lanes *)to = value; }
FK_INLINE fk_lanes fk_splat(double value) { return value - (fk_lanes){0}; }
FK_INLINE double fk_total(fk_lanes v) {
#if FK_LANES == 2
    return v[0] + v[1];
#elif FK_LANES == 4
    return (v[0] + v[2]) + (v[1] + v[3]);
#else
    return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
#endif
}
FK_INLINE fk_lanes fk_if_greater(fk_lanes a, fk_lanes b, fk_lanes yes, fk_lanes no) {
#if FK_HAS_MASKS
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_GT_OQ), no, yes);
#else
    fk_lane_mask mask = (fk_lane_mask)(a > b);
    return (fk_lanes)((mask & (fk_lane_mask)yes) | (~mask & (fk_lane_mask)no));
#endif
}
FK_INLINE fk_lanes fk_lane_numbers(void) {
    static const double numbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
    return fk_get(numbers);
}
#endif

/* The first `count` lanes of `head`, then the rest of `tail`. */
FK_INLINE fk_lanes fk_splice(int count, fk_lanes head, fk_lanes tail) {
    return fk_if_greater(fk_splat(count), fk_lane_numbers(), head, tail);
}

FK_INLINE fk_lanes fk_least(fk_lanes a, fk_lanes b) { return fk_if_greater(a, b, b, a); }
FK_INLINE fk_lanes fk_most(fk_lanes a, fk_lanes b) { return fk_if_greater(a, b, a, b); }

/* The value where 0 <= index < count, and elsewhere zero. */
FK_INLINE fk_lanes fk_if_within(fk_lanes index, int count, fk_lanes value) {
    fk_lanes zero = fk_splat(0);
    return fk_if_greater(zero, index, zero, fk_if_greater(fk_splat(count), index, value, zero));
}

typedef struct {
    int rank;
    int size;
} fk_team;

FK_INLINE fk_team fk_alone(void) {
    fk_team team = {0, 1};
    return team;
}

#ifdef FK_DEVICE
enum { FK_ON_DEVICE = 1 };
#define FK_RANK(team) ((team).rank)
#define FK_SIZE(team) ((team).size)
#else
enum { FK_ON_DEVICE = 0 };
#define FK_RANK(team) ((void)(team), 0)
#define FK_SIZE(team) 1
#endif

/* Shares the indices below `count` among a team. */
// NOLINTNEXTLINE(bugprone-macro-parentheses): `i` is being declared
#define FK_EACH(team, i, count) for (int i = FK_RANK(team); (i) < (count); (i) += FK_SIZE(team))

#endif
