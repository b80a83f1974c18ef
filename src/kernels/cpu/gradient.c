/* The knot gradient, portion by portion. */
#include "kernels/cpu/unroll.h"

#include "kernels/cpu/share.h"
#include "kernels/math/gradient.h"

/* A portion's part of the gradient of an axis after the first; that of the curvature follows. */
static double *sums_of(const fk_site *site, const fk_portion *portion, int axis) {
    int before = axis == 2 ? fk_line_of(site->plan, portion->patch, 1)->rows[FK_KNOT_ROWS] : 0;
    return site->shared + portion->sums + 2 * before;
}

/* The two that follow are fk_weigh_residual in vectors. This has a fibre in each lane. */
static void weigh_across_fibres(const fk_plan *plan, const fk_axis_view *view, fk_span knots,
                                const double *residual, double *gradients, double *curvatures) {
    int p = view->line->degree;
    size_t step = (size_t)view->inner;
    for (int j = knots.first; j < knots.first + knots.count; j++) {
        fk_taps taps = fk_taps_of(plan, view->line, j, p);
        int fibres = *taps.jump != 0 ? view->outer : 0; /* a knot that stays put has none */
        int low = fk_max(j - p, 0);
        int end = fk_min(j + 1, view->n);
        const double *slopes = taps.slopes + (low - j + p) * taps.step;
        double last_slope = j >= view->n ? slopes[(end - low) * taps.step] : 0;
        int pivot = fk_min((int)*taps.pivot, view->n - 1);

        fk_lanes gradient = fk_splat(0);
        fk_lanes curvature = fk_splat(0);
        for (size_t before = 0; before < (size_t)fibres; before++) {
            const double *first = view->coefficients + (before * view->n + low) * step;
            const double *stiffness = view->diagonal + (before * view->n + pivot) * step;
            const double *row = residual + (before * knots.count + j - knots.first) * step;
            for (int after = 0; after < view->inner; after += FK_LANES) {
                fk_lanes previous = low > 0 ? fk_get(first - step + after) : fk_splat(0);
                fk_lanes amplitude = fk_splat(0);
                for (int i = 0; i < end - low; i++) {
                    fk_lanes current = fk_get(first + i * step + after);
                    amplitude += slopes[i * taps.step] * (current - previous);
                    previous = current;
                }
                amplitude -= last_slope * previous;

                int count = view->inner - after;
                fk_lanes weighted = amplitude * fk_get(stiffness + after);
                gradient = fk_splice(count, gradient + amplitude * fk_get(row + after), gradient);
                curvature = fk_splice(count, curvature + amplitude * weighted, curvature);
            }
        }
        gradients[j] = fk_total(gradient);
        curvatures[j] = fk_total(curvature);
    }
}

/* Along the last axis, with a knot in each lane. */
static void weigh_along_fibres(const fk_plan *plan, const fk_axis_view *view, fk_span knots,
                               const double *residual, double *gradients, double *curvatures) {
    int p = view->line->degree;
    for (int j = knots.first; j < knots.first + knots.count; j += FK_LANES) {
        fk_taps taps = fk_taps_of(plan, view->line, j, p);
        fk_lanes first = fk_lane_numbers() + (j - p); /* the coefficient of the first slope */
        fk_lanes pivot = fk_least(fk_get(taps.pivot), fk_splat(view->n - 1));

        fk_lanes gradient = fk_splat(0);
        fk_lanes curvature = fk_splat(0);
        for (size_t before = 0; before < (size_t)view->outer; before++) {
            const double *fibre = view->coefficients + before * view->n + j - p;
            const double *diagonal = view->diagonal + before * view->n + j - p;
            fk_lanes index = first - 1;
            fk_lanes previous = fk_if_within(index, view->n, fk_get(fibre - 1));
            fk_lanes stiffness = fk_get(diagonal - 1);
            fk_lanes amplitude = fk_splat(0);
            for (int i = 0; i <= p; i++) {
                stiffness = fk_if_greater(pivot, index, fk_get(diagonal + i), stiffness);
                index += 1;
                fk_lanes current = fk_if_within(index, view->n, fk_get(fibre + i));
                amplitude += fk_get(taps.slopes + i * taps.step) * (current - previous);
                previous = current;
            }
            gradient += amplitude * fk_get(residual + before * knots.count + j - knots.first);
            curvature += amplitude * amplitude * stiffness;
        }

        double values[2][FK_LANES];
        fk_put(values[0], gradient);
        fk_put(values[1], curvature);
        for (int lane = 0; lane < fk_min(FK_LANES, knots.first + knots.count - j); lane++) {
            bool moves = taps.jump[lane] != 0;
            gradients[j + lane] = moves ? values[0][lane] : 0;
            curvatures[j + lane] = moves ? values[1][lane] : 0;
        }
    }
}

/* On the first axis a portion has knots of its own. On the others it has some fibres of each. */
static void weigh_portion(const fk_member *member, int index, int axis) {
    const fk_plan *plan = member->site->plan;
    fk_share own = fk_share_of(member, index);
    fk_axis_view view = fk_view_along(plan, own.patch, axis);
    int first = fk_first_row(&own.crew, axis);
    fk_span knots = {.first = first,
                     .count = fk_own_rows(&own.crew, axis, view.line->rows[FK_KNOT_ROWS])};
    double *gradient = plan->gradient + view.line->first_knot;
    double *curvature = plan->curvature + view.line->first_knot;

    if (axis > 0 && own.portion->count > 1) {
        view.coefficients = fk_part_of(plan, FK_COEFFICIENTS, own.dofs);
        view.diagonal = fk_part_of(plan, FK_DIAGONAL, own.dofs);
        view.outer = own.dofs.count / (view.n * view.inner);
        gradient = sums_of(member->site, own.portion, axis);
        curvature = gradient + knots.count;
    }

    size_t count = (size_t)view.outer * knots.count * view.inner;
    fk_knot_residual(&own.crew, plan, own.patch, axis, count);
    const double *residual = fk_result_buffer(&own.crew);
    if (view.inner > 1) {
        weigh_across_fibres(plan, &view, knots, residual, gradient, curvature);
    } else {
        weigh_along_fibres(plan, &view, knots, residual, gradient, curvature);
    }
}

static void weigh_portions(const fk_member *member, int begin, int end) {
    int dimension = member->site->plan->dimension;
    for (int item = begin; item < end; item++) {
        weigh_portion(member, item / dimension, item % dimension);
    }
}

static void add_up_portion(const fk_site *site, const fk_portion *portion) {
    const fk_plan *plan = site->plan;
    for (int axis = 1; axis < plan->dimension; axis++) {
        const fk_line *line = fk_line_of(plan, portion->patch, axis);
        int knots = line->rows[FK_KNOT_ROWS];
        double *gradient = plan->gradient + line->first_knot;
        double *curvature = plan->curvature + line->first_knot;
        if (portion->number == 0) {
            fk_clear(fk_alone(), gradient, (size_t)knots);
            fk_clear(fk_alone(), curvature, (size_t)knots);
        }

        const double *sums = sums_of(site, portion, axis);
        for (int j = 0; j < knots; j++) {
            gradient[j] += sums[j];
            curvature[j] += sums[knots + j];
        }
    }
}

void FK_FOR_ISA(fk_find_gradient)(fk_site *site) {
    int items = site->portion_count * site->plan->dimension;
    fk_share_loop(site, FK_GRADIENT_LOOP, items, weigh_portions, NULL);
    for (int index = 0; site->shared && index < site->portion_count; index++) {
        if (site->portions[index].count > 1) {
            add_up_portion(site, &site->portions[index]);
        }
    }
}
