/* The device's side of math/primitives.h: a team is a thread block, or a thread on its own. */
#ifndef FK_CUDA_PRIMITIVES_H
#define FK_CUDA_PRIMITIVES_H

#define FK_DEVICE
#include "kernels/cuda/kernels.h"
#include "kernels/math/primitives.h"

/* Asking for no more than one block on each processor keeps ptxas from spilling for occupancy. */
#define FK_KERNEL(threads) static __global__ void __launch_bounds__(threads, 1)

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

/* The block's job, copied to shared memory because every inner loop reads its plan. */
FK_INLINE const fk_device_job *fk_take_job(fk_launch launch) {
    __shared__ fk_device_job job;
    if (threadIdx.x == 0) {
        job = launch.jobs[launch.order ? launch.order[blockIdx.x] : (int)blockIdx.x];
    }
    __syncthreads();
    return &job;
}

/* No atomics, so the order is fixed. Each barrier also keeps the other array safe for its next use.
 */
FK_INLINE double fk_team_sum(fk_team team, double value) {
    __shared__ double values[FK_BLOCK_THREADS];
    __shared__ double partial[FK_PARTIAL_SUMS];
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

/* One thread for each entry; neighbours take neighbouring columns, so that accesses coalesce. */
FK_FUNCTION void fk_multiply(fk_team team, const fk_product *product) {
    int columns = fk_max(product->end - product->begin, 0);
    FK_EACH(team, entry, product->rows * columns) {
        int row = entry / columns;
        int i = product->begin + entry % columns;
        int last = product->first ? product->last[i] : product->inner_end;
        const double *a = product->a + row * product->a_row_stride;
        double sum = 0;
        for (int k = product->first ? product->first[i] : product->inner_begin; k < last; k++) {
            sum += a[k * product->a_inner_stride] * product->b[k * product->b_stride + i];
        }
        double *out = product->out + row * product->out_stride + i;
        *out = (product->add ? *out : 0) + product->scale * sum;
    }
}

/* Substitution column by column. An entry is divided by its pivot only when it is read, which
 * leaves one barrier for each column. */
FK_FUNCTION void fk_cholesky_solve(fk_team team, const fk_plan *plan, const void *factor,
                                   const double *in, double *out) {
    const fk_device_job *job = (const fk_device_job *)factor;
    const double *lower = job->dense;
    size_t size = (size_t)job->padded_size;
    FK_ASSUME(lower);
    FK_EACH(team, i, plan->dofs) {
        out[i] = in[i];
    }
    for (int pass = 0; pass < 2; pass++) {
        fk_sync(team);
        for (int step = 0; step < plan->dofs; step++) {
            int j = pass == 0 ? step : plan->dofs - 1 - step;
            double value = out[j] / lower[j * size + j];
            FK_EACH(team, k, plan->dofs - 1 - step) {
                int i = pass == 0 ? j + 1 + k : k;
                out[i] -= value * lower[pass == 0 ? j * size + i : i * size + j];
            }
            fk_sync(team);
        }
        FK_EACH(team, i, plan->dofs) {
            out[i] /= lower[i * size + i];
        }
    }
    fk_sync(team);
}

#endif
