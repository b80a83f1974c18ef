/* Conjugate gradients across blocks. An iteration is two launches, since it has two sums that every
 * tile must wait for:
 *
 *   step            moves the coefficients, and turns the residual r into a correction z;
 *   find_direction  adds z to the last direction p, and A z to its image A p.
 *
 * Taking the image by that recurrence saves the launch in which all tiles would learn the new p.
 * Split patches and dense factors need further launches between the two. A job that has ended lets
 * the rest pass, so the host need not know when. */
#include "kernels/cuda/tile.h"

#include "kernels/math/patch_solve.h"

/* Adds to the first part of shared memory, and uses the rest. */
FK_FUNCTION void add_sparse_rows(const fk_tile_work *work, const double *in) {
    double *parts = work->shared + FK_SCALAR_TILE;
    FK_EACH(work->team, item, work->span.count * FK_ROW_THREADS) {
        fk_team of_row = {.rank = item % FK_ROW_THREADS, .size = FK_ROW_THREADS};
        parts[item] =
            fk_sparse_row_times(of_row, work->plan, work->span.first + item / FK_ROW_THREADS, in);
    }
    fk_sync(work->team);

    FK_EACH(work->team, i, work->span.count) {
        for (int part = 0; part < FK_ROW_THREADS; part++) {
            work->shared[i] += parts[i * FK_ROW_THREADS + part];
        }
    }
}

/* The tile's rows of (A + shift D) in, in scratch. Each thread may read back its own share. */
FK_FUNCTION const double *apply_to_tile(const fk_tile_work *work, const double *in) {
    const fk_plan *plan = work->plan;
    fk_crew crew = fk_crew_of(work);
    double *out = plan->scalar ? work->shared : fk_result_buffer(&crew);
    const double *diagonal = fk_part_of(plan, FK_DIAGONAL, work->span);
    FK_EACH(work->team, i, work->span.count) {
        out[i] = fk_shift_of(plan) * diagonal[i] * in[work->span.first + i];
    }

    if (plan->scalar) {
        add_sparse_rows(work, in);
    } else {
        fk_sync(work->team);
        fk_add_operator(&crew, plan, work->tile->patch, FK_NONE, in, out);
    }
    return out;
}

/* A block for each tile: the residual of the last evaluation's coefficients. */
FK_KERNEL warm_start(fk_launch launch) {
    fk_tile_work work = fk_take_tile(launch);
    const fk_plan *plan = work.plan;
    if (plan->strategy.direct) {
        return;
    }

    const double *image = apply_to_tile(&work, fk_vector_of(plan, FK_COEFFICIENTS));
    const double *right_side = fk_part_of(plan, FK_RIGHT_SIDE, work.span);
    double *residual = fk_part_of(plan, FK_RESIDUAL, work.span);
    FK_EACH(work.team, i, work.span.count) {
        residual[i] = right_side[i] - image[i];
    }
    fk_leave_sum(&work, FK_SUM_ENERGY, fk_energy(work.team, plan, work.span));
}

FK_INLINE void publish(const fk_tile_work *work, int place, fk_iteration state) {
    if (work->index == 0 && work->team.rank == 0) {
        work->tiling->states[place] = state;
    }
}

FK_INLINE void leave_alignment(const fk_tile_work *work) {
    const double *residual = fk_part_of(work->plan, FK_RESIDUAL, work->span);
    const double *correction = work->tiling->correction + work->span.first;
    fk_leave_sum(work, FK_SUM_ALIGNMENT,
                 fk_dot(work->team, work->span.count, residual, correction));
}

FK_INLINE int slabs_of(const fk_tile_work *work) {
    return work->span.count / fk_slab_size(work->plan, work->tile->patch);
}

/* As far as the tile can on its own. */
FK_FUNCTION void precondition(const fk_tile_work *work) {
    const fk_plan *plan = work->plan;
    const fk_tiling *tiling = work->tiling;
    const double *residual = fk_part_of(plan, FK_RESIDUAL, work->span);
    double *correction = tiling->correction + work->span.first;
    if (work->job->dense && *work->job->dense_failed == 0) {
        return;
    }

    int patch = work->tile->patch;
    fk_crew crew = fk_crew_of(work);
    if (plan->strategy.preconditioner != FK_BY_PATCHES || plan->scalar) {
        fk_divide_by_diagonal(work->team, plan, work->span, correction);
    } else if (tiling->split) {
        fk_sync(work->team);
        fk_to_modes(&crew, plan, patch, slabs_of(work), residual, tiling->modal + work->span.first);
        return;
    } else {
        fk_sync(work->team);
        fk_patch_solve(&crew, plan, patch, residual, correction);
    }
    leave_alignment(work);
}

/* A block for each tile. In round 0 it only chooses the start: zero, unless the warm one is better.
 */
FK_KERNEL step(fk_launch launch) {
    fk_tile_work work = fk_take_tile(launch);
    const fk_plan *plan = work.plan;
    fk_iteration state = {.progress = fk_no_progress(), .last_round = 0};
    if (launch.round == 0) {
        if (plan->strategy.direct || !(fk_add_up(work.team, work.tiling, FK_SUM_ENERGY) < 0)) {
            fk_start_from_zero(work.team, plan, work.span);
        }
    } else {
        state = work.tiling->states[FK_BEFORE_STEP];
        if (state.last_round == 0) {
            double stiffness = fk_add_up(work.team, work.tiling, FK_SUM_STIFFNESS);
            fk_take_step(work.team, plan, work.span,
                         fk_count_step(plan, stiffness, &state.progress));
        }
        if (state.last_round == 0 && fk_watches_residual(plan)) {
            fk_leave_sum(&work, FK_SUM_EXCESS, fk_residual_excess(work.team, plan, work.span));
        }
    }

    publish(&work, FK_AFTER_STEP, state);
    if (fk_goes_on(plan, &state.progress)) {
        precondition(&work);
    }
}

/* A thread for each tuple of modes of a split patch. */
FK_KERNEL solve_bands(fk_launch launch) {
    fk_share share = fk_thread_share(launch);
    int patch = 0;
    int tuple = 0;
    if (fk_find_tuple(share, &patch, &tuple) && fk_needs_correction(share.job)) {
        const fk_plan *plan = &share.job->plan;
        fk_solve_group(plan, patch, tuple,
                       share.job->tiling.modal + plan->patches[patch].first_dof);
    }
}

/* A block for each tile of a split patch. */
FK_KERNEL leave_modes(fk_launch launch) {
    fk_tile_work work = fk_take_tile(launch);
    if (fk_needs_correction(work.job)) {
        fk_crew crew = fk_crew_of(&work);
        fk_from_modes(&crew, work.plan, work.tile->patch, slabs_of(&work),
                      work.tiling->modal + work.span.first,
                      work.tiling->correction + work.span.first);
        leave_alignment(&work);
    }
}

/* A block for each job with a dense factor. */
FK_KERNEL solve_dense(fk_launch launch) {
    const fk_device_job *job = fk_block_share(launch).job;
    if (!fk_needs_correction(job) || *job->dense_failed != 0) {
        return;
    }

    fk_team team = fk_block_team();
    const double *residual = fk_vector_of(&job->plan, FK_RESIDUAL);
    fk_cholesky_solve(team, &job->plan, job, residual, job->tiling.correction);
    double alignment = fk_dot(team, job->plan.dofs, residual, job->tiling.correction);
    FK_EACH(team, tile, job->tiling.count) {
        fk_sums_of(&job->tiling, FK_SUM_ALIGNMENT)[tile] = tile == 0 ? alignment : 0;
    }
}

/* Ends the solve, or returns the share of the last direction in the next. */
FK_FUNCTION double decide(const fk_tile_work *work, fk_progress *progress) {
    const fk_plan *plan = work->plan;
    if (progress->iterations > 0 && fk_watches_residual(plan) &&
        fk_add_up(work->team, work->tiling, FK_SUM_EXCESS) <= 0) {
        progress->outcome = FK_SOLVED;
    }
    if (!fk_goes_on(plan, progress)) {
        return 0;
    }
    return fk_weigh_alignment(plan, fk_add_up(work->team, work->tiling, FK_SUM_ALIGNMENT),
                              progress);
}

/* A block for each tile. */
FK_KERNEL find_direction(fk_launch launch) {
    fk_tile_work work = fk_take_tile(launch);
    const fk_plan *plan = work.plan;
    fk_iteration state = work.tiling->states[FK_AFTER_STEP];
    double memory = 0;
    if (state.last_round == 0) {
        memory = decide(&work, &state.progress);
        state.last_round = fk_goes_on(plan, &state.progress) ? 0 : launch.round;
    }
    publish(&work, FK_BEFORE_STEP, state);
    if (state.last_round > 0) {
        return;
    }

    const double *correction = work.tiling->correction + work.span.first;
    const double *its_image = apply_to_tile(&work, work.tiling->correction);
    double *direction = fk_part_of(plan, FK_DIRECTION, work.span);
    double *image = fk_part_of(plan, FK_IMAGE, work.span);
    bool first = state.progress.iterations == 0;
    FK_EACH(work.team, i, work.span.count) {
        direction[i] = first ? correction[i] : correction[i] + memory * direction[i];
        image[i] = first ? its_image[i] : its_image[i] + memory * image[i];
    }
    fk_leave_sum(&work, FK_SUM_STIFFNESS, fk_dot(work.team, work.span.count, direction, image));
}

const void *fk_solve_kernel(fk_solve_kernel_name name) {
    const void *const kernels[] = {(const void *)warm_start,  (const void *)step,
                                   (const void *)solve_bands, (const void *)leave_modes,
                                   (const void *)solve_dense, (const void *)find_direction};
    return kernels[name];
}
