/* The device's side of math/primitives.h: a team is a thread block, or a thread on its own. */
#ifndef FK_CUDA_PRIMITIVES_H
#define FK_CUDA_PRIMITIVES_H

#define FK_DEVICE
#include "kernels/cuda/kernels.h"
#include "kernels/math/primitives.h"

/* Four blocks to a multiprocessor leave a thread 128 registers. */
#define FK_KERNEL static __global__ void __launch_bounds__(FK_BLOCK_THREADS, 4)
/* For a kernel that would spill with those. */
#define FK_LARGE_KERNEL static __global__ void __launch_bounds__(FK_BLOCK_THREADS, 1)

#ifndef FK_DYNAMIC_SHARED
#define FK_DYNAMIC_SHARED(type, name) extern __shared__ type name[]
#endif

enum { FK_PARTIAL_SUMS = 8 };

FK_INLINE fk_team fk_block_team(void) {
    fk_team team = {(int)threadIdx.x, (int)blockDim.x};
    return team;
}

FK_INLINE void fk_sync(fk_team team) {
    if (team.size > 1) {
        __syncthreads();
    }
}

/* A job, with one of its threads or blocks. The job is NULL for a thread beyond the last. */
typedef struct {
    const fk_device_job *job;
    fk_team units;
} fk_share;

FK_INLINE fk_share fk_share_of(fk_launch launch, int unit) {
    int low = 0;
    int high = launch.count;
    while (high - low > 1) {
        int middle = (low + high) / 2;
        if (launch.starts[middle] <= unit) {
            low = middle;
        } else {
            high = middle;
        }
    }

    int first = launch.starts[low];
    int end = launch.starts[low + 1];
    fk_share share = {.job = unit < end ? &launch.jobs[low] : NULL,
                      .units = {.rank = unit - first, .size = end - first}};
    return share;
}

FK_INLINE fk_share fk_thread_share(fk_launch launch) {
    return fk_share_of(launch, (int)(blockIdx.x * blockDim.x + threadIdx.x));
}

FK_INLINE fk_share fk_block_share(fk_launch launch) {
    fk_share share = fk_share_of(launch, (int)blockIdx.x);
    FK_ASSUME(share.job);
    return share;
}

/* No atomics, so the order is fixed. Each barrier also keeps the other array safe for its next use.
 */
FK_INLINE double fk_team_sum(fk_team team, double value) {
    __shared__ double values[FK_BLOCK_THREADS];
    __shared__ double partial[FK_PARTIAL_SUMS];
    if (team.size == 1) {
        return value;
    }

    values[team.rank] = value;
    __syncthreads();
    FK_EACH(team, part, FK_PARTIAL_SUMS) {
        double sum = 0;
        for (int i = part; i < team.size; i += FK_PARTIAL_SUMS) {
            sum += values[i];
        }
        partial[part] = sum;
    }
    __syncthreads();
    double total = 0;
    for (int part = 0; part < FK_PARTIAL_SUMS; part++) {
        total += partial[part];
    }
    return total;
}

/* One thread for each entry. Neighbours take neighbouring columns, which makes their reads of b
 * coalesce. Along a band it would not, so there they take rows if that fills a warp, and share b.
 */
FK_INLINE void fk_multiply(fk_team team, const fk_product *product) {
    int columns = fk_max(product->end - product->begin, 0);
    bool by_rows = product->a_row_stride == 1 && product->rows >= FK_WARP_THREADS;
    int fastest = by_rows ? product->rows : columns;
    FK_EACH(team, entry, product->rows * columns) {
        int slow = entry / fastest;
        int fast = entry - slow * fastest;
        int row = by_rows ? fast : slow;
        int i = product->begin + (by_rows ? slow : fast);
        int first = product->first ? product->first[i] : product->inner_begin;
        int last = product->first ? product->last[i] : product->inner_end;

        const double *a =
            product->a + row * product->a_row_stride + first * product->a_inner_stride;
        const double *b = product->b + first * product->b_stride + i;
        double sum = 0;
        FK_KEEP_ROLLED
        for (int k = first; k < last; k++) {
            sum += *a * *b;
            a += product->a_inner_stride;
            b += product->b_stride;
        }

        double *out = product->out + row * product->out_stride + i;
        *out = product->add ? *out + product->scale * sum : sum;
    }
}

/* Of a dense factor L, or of its transpose. Sizes are padded to whole panels. */
enum { FK_PANEL = 8 };

typedef struct {
    const double *values;
    size_t row_stride;
    size_t column_stride;
    bool is_upper;
} fk_triangle;

/* Fills x[FK_PANEL] with the solution of the block on the diagonal that starts at `first`. */
FK_INLINE void fk_solve_panel(fk_triangle triangle, int first, int count, const double *in,
                              double *x) {
    const double *block = triangle.values + first * (triangle.row_stride + triangle.column_stride);
    FK_UNROLL
    for (int step = 0; step < FK_PANEL; step++) {
        int i = triangle.is_upper ? FK_PANEL - 1 - step : step;
        double sum = first + i < count ? in[first + i] : 0;
        FK_UNROLL
        for (int earlier = 0; earlier < step; earlier++) {
            int k = triangle.is_upper ? FK_PANEL - 1 - earlier : earlier;
            sum -= block[i * triangle.row_stride + k * triangle.column_stride] * x[k];
        }
        x[i] = sum / block[i * (triangle.row_stride + triangle.column_stride)];
    }
}

/* In place. Every thread solves a panel for itself, and only at the end is the solution written.
 * That leaves one barrier for each panel. */
FK_INLINE void fk_substitute_panels(fk_team team, fk_triangle triangle, int count, double *values) {
    int panels = (count + FK_PANEL - 1) / FK_PANEL;
    double x[FK_PANEL];
    for (int step = 0; step < panels; step++) {
        int first = FK_PANEL * (triangle.is_upper ? panels - 1 - step : step);
        fk_sync(team);
        fk_solve_panel(triangle, first, count, values, x);

        int begin = triangle.is_upper ? 0 : first + FK_PANEL;
        FK_EACH(team, i, (triangle.is_upper ? first : count) - begin) {
            const double *row = triangle.values + (begin + i) * triangle.row_stride;
            double sum = 0;
            FK_UNROLL
            for (int k = 0; k < FK_PANEL; k++) {
                sum += row[(first + k) * triangle.column_stride] * x[k];
            }
            values[begin + i] -= sum;
        }
    }

    fk_sync(team);
    FK_EACH(team, panel, panels) {
        fk_solve_panel(triangle, panel * FK_PANEL, count, values, x);
        FK_UNROLL
        for (int k = 0; k < FK_PANEL; k++) {
            if (panel * FK_PANEL + k < count) {
                values[panel * FK_PANEL + k] = x[k];
            }
        }
    }
}

/* Solves with the Cholesky factor of the whole matrix. It synchronises. */
FK_FUNCTION void fk_cholesky_solve(fk_team team, const fk_plan *plan, const void *factor,
                                   const double *in, double *out) {
    const fk_device_job *job = (const fk_device_job *)factor;
    size_t size = (size_t)job->padded_size;
    FK_ASSUME(job->dense);
    FK_EACH(team, i, plan->dofs) {
        out[i] = in[i];
    }

    fk_triangle lower = {
        .values = job->dense, .row_stride = 1, .column_stride = size, .is_upper = false};
    fk_triangle upper = {
        .values = job->dense, .row_stride = size, .column_stride = 1, .is_upper = true};
    fk_substitute_panels(team, lower, plan->dofs, out);
    fk_substitute_panels(team, upper, plan->dofs, out);
    fk_sync(team);
}

#endif
