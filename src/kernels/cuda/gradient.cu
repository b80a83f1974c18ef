/* The verdict and the knot gradient of each job whose solve has ended in this round. */
#include "kernels/cuda/scalar.h"
#include "kernels/cuda/tile.h"

#include "kernels/math/gradient.h"

FK_INLINE const fk_iteration *latest_state(const fk_device_job *job) {
    return &job->tiling.states[FK_BEFORE_STEP];
}

/* Where a tile of a split patch leaves its part of the gradient (0) or the curvature (1) of a knot.
 */
FK_INLINE double *knot_sum_of(const fk_device_job *job, int tile, int which, int knot) {
    const fk_plan *plan = &job->plan;
    int first = fk_line_of(plan, job->tiling.tiles[tile].patch, 0)->first_knot;
    return job->tiling.knot_sums + ((size_t)tile * 2 + which) * job->tiling.most_knots + knot -
           first;
}

/* A crew's part of the test functions with knots on an axis, as [outer][knots][inner]. */
typedef struct {
    int first_outer;
    int outer;
    int first_knot;
    int knots;
} knot_part;

FK_INLINE knot_part part_of(const fk_crew *crew, const fk_plan *plan, const fk_axis_view *view) {
    const fk_line *line = view->line;
    knot_part part = {.first_outer = 0,
                      .outer = 1,
                      .first_knot = fk_first_row(crew, line->axis),
                      .knots = fk_own_rows(crew, line->axis, line->rows[FK_KNOT_ROWS])};
    if (line->axis > 0) {
        int slabs = fk_extent(plan, line->patch, 0);
        part.first_outer = crew->first_row * (view->outer / slabs);
        part.outer = fk_own_rows(crew, 0, slabs) * (view->outer / slabs);
    }
    return part;
}

/* Turns the residuals into their terms of the gradient, and fills those of the curvature. */
FK_FUNCTION void weigh_entries(const fk_crew *crew, const fk_plan *plan, const fk_axis_view *view,
                               knot_part part, double *curvatures) {
    double *residual = fk_result_buffer(crew);
    FK_EACH(crew->team, entry, part.outer * part.knots * view->inner) {
        int after = entry % view->inner;
        int j = part.first_knot + entry / view->inner % part.knots;
        int before = part.first_outer + entry / view->inner / part.knots;
        fk_taps taps = fk_taps_of(plan, view->line, j, view->line->degree);

        double amplitude = *taps.jump != 0 ? fk_amplitude(view, &taps, j, before, after) : 0;
        residual[entry] *= amplitude;
        curvatures[entry] = amplitude * amplitude * fk_pivot_stiffness(view, &taps, before, after);
    }
    fk_sync(crew->team);
}

FK_FUNCTION void find_knot_residual(const fk_tile_work *work, int axis) {
    fk_crew crew = fk_crew_of(work);
    fk_axis_view view = fk_view_along(work->plan, work->tile->patch, axis);
    knot_part part = part_of(&crew, work->plan, &view);
    fk_knot_residual(&crew, work->plan, work->tile->patch, axis,
                     (size_t)part.outer * part.knots * view.inner);
}

FK_FUNCTION void weigh_axis(const fk_tile_work *work, int axis) {
    const fk_plan *plan = work->plan;
    fk_crew crew = fk_crew_of(work);
    fk_axis_view view = fk_view_along(plan, work->tile->patch, axis);
    knot_part part = part_of(&crew, plan, &view);
    weigh_entries(&crew, plan, &view, part, crew.scratch);

    FK_EACH(crew.team, item, 2 * part.knots) {
        int which = item / part.knots;
        int j = item % part.knots;
        const double *terms = which == 0 ? fk_result_buffer(&crew) : crew.scratch;
        double sum = 0;
        for (int before = 0; before < part.outer; before++) {
            for (int after = 0; after < view.inner; after++) {
                sum += terms[(before * part.knots + j) * view.inner + after];
            }
        }

        int knot = view.line->first_knot + part.first_knot + j;
        if (work->tiling->split && axis > 0) {
            *knot_sum_of(work->job, work->index, which, knot) = sum;
        } else {
            (which == 0 ? plan->gradient : plan->curvature)[knot] = sum;
        }
    }
    fk_sync(crew.team);
}

/* A block for each tile. */
FK_KERNEL weigh_tiles(fk_launch launch) {
    fk_tile_work work = fk_take_tile(launch);
    if (latest_state(work.job)->last_round != launch.round) {
        return;
    }

    fk_totals totals = fk_sum_up(work.team, work.plan, work.span);
    fk_leave_sum(&work, FK_SUM_SIZE, totals.size);
    fk_leave_sum(&work, FK_SUM_ENERGY, totals.energy);
    fk_leave_sum(&work, FK_SUM_IMBALANCE, totals.imbalance);
    fk_leave_sum(&work, FK_SUM_LEFT, totals.left);
    fk_leave_sum(&work, FK_SUM_PLAIN_LEFT, totals.plain_left);
    if (work.job->coefficients) {
        FK_EACH(work.team, i, work.span.count) {
            int dof = work.span.first + i;
            work.job->coefficients[dof] = fk_vector_of(work.plan, FK_COEFFICIENTS)[dof];
        }
    }

    if (work.plan->scalar) {
        return;
    }
    FK_KEEP_ROLLED
    for (int axis = 0; axis < work.plan->dimension; axis++) {
        find_knot_residual(&work, axis);
        weigh_axis(&work, axis);
    }
}

FK_FUNCTION void give_verdict(const fk_device_job *job) {
    const fk_tiling *tiling = &job->tiling;
    fk_totals totals = {.size = fk_add_up(fk_alone(), tiling, FK_SUM_SIZE),
                        .energy = fk_add_up(fk_alone(), tiling, FK_SUM_ENERGY),
                        .imbalance = fk_add_up(fk_alone(), tiling, FK_SUM_IMBALANCE),
                        .left = fk_add_up(fk_alone(), tiling, FK_SUM_LEFT),
                        .plain_left = fk_add_up(fk_alone(), tiling, FK_SUM_PLAIN_LEFT)};
    *job->plan.verdict = fk_judge(&job->plan, latest_state(job)->progress, totals);
    job->report->factor_failed = job->dense && *job->dense_failed != 0;
}

FK_FUNCTION void add_up_knot(const fk_device_job *job, int knot) {
    const fk_line *line = fk_line_of_knot(&job->plan, knot);
    if (line->axis == 0) {
        return;
    }

    const int *tiles = job->tiling.first_tiles + line->patch;
    double gradient = 0;
    double curvature = 0;
    for (int tile = tiles[0]; tile < tiles[1]; tile++) {
        gradient += *knot_sum_of(job, tile, 0, knot);
        curvature += *knot_sum_of(job, tile, 1, knot);
    }
    job->plan.gradient[knot] = gradient;
    job->plan.curvature[knot] = curvature;
}

FK_FUNCTION void weigh_scalar_knot(const fk_plan *plan, int knot) {
    const fk_line *line = fk_line_of_knot(plan, knot);
    const double *coefficients = fk_vector_of(plan, FK_COEFFICIENTS);
    int j = knot - line->first_knot;

    double residual = -fk_scalar_load(plan, line->patch, line->axis, j);
    const int *pairs = plan->first_pairs + line->patch;
    for (int index = pairs[0]; index < pairs[1]; index++) {
        const fk_patch_pair *pair = &plan->pairs[index];
        residual += fk_scalar_entry(plan, pair, line->axis, j) * coefficients[pair->trial];
    }
    fk_weigh_lone_knot(plan, knot, residual);
}

/* A thread for each job, and for each knot of one that is scalar or has split patches. */
FK_KERNEL finish(fk_launch launch) {
    fk_share share = fk_thread_share(launch);
    if (!share.job) {
        return;
    }
    int last_round = latest_state(share.job)->last_round;
    if (share.units.rank == 0) {
        share.job->report->unfinished = last_round == 0;
    }
    if (last_round != launch.round) {
        return;
    }

    if (share.units.rank == 0) {
        give_verdict(share.job);
    } else if (share.job->plan.scalar) {
        weigh_scalar_knot(&share.job->plan, share.units.rank - 1);
    } else {
        add_up_knot(share.job, share.units.rank - 1);
    }
}

const void *fk_gradient_kernel(fk_gradient_kernel_name name) {
    return name == FK_WEIGH_TILES ? (const void *)weigh_tiles : (const void *)finish;
}
