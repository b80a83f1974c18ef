/* The phases after assembly, portion by portion. */
#include "kernels/cpu/unroll.h"

#include "kernels/cpu/primitives.h"
#include "kernels/math/gradient.h"
#include "kernels/math/solve.h"

#include <string.h>

struct fk_solver {
    fk_site *site;
    const fk_envelope *envelope;
};

typedef struct {
    const double *in;
    double *out;
} operands;

/* A portion at the hands of a member. */
typedef struct {
    const fk_portion *portion;
    fk_crew crew;
    int patch;
    int slabs;
    fk_span dofs;
} share;

FK_INLINE share share_of(const fk_member *member, int index) {
    const fk_plan *plan = member->site->plan;
    const fk_portion *portion = &member->site->portions[index];
    const fk_patch *patch = &plan->patches[portion->patch];
    share own = {.portion = portion,
                 .crew = {.team = fk_alone(),
                          .scratch = member->scratch,
                          .buffer_size = plan->scratch_size,
                          .first_row = portion->first_row,
                          .end_row = portion->end_row},
                 .patch = portion->patch,
                 .slabs = fk_extent(plan, portion->patch, 0),
                 .dofs = {.first = patch->first_dof, .count = patch->dofs}};

    if (portion->count > 1) {
        int size = fk_slab_size(plan, own.patch);
        own.slabs = fk_own_rows(&own.crew, 0, own.slabs);
        own.dofs.first += portion->first_row * size;
        own.dofs.count = own.slabs * size;
    }
    return own;
}

/* A product's vectors overhang its output, so in company that is written apart, and copied. */
FK_INLINE double *open_output(const fk_member *member, const share *own, double *out) {
    return member->alone ? out : fk_result_buffer(&own->crew);
}

FK_INLINE void close_output(const double *written, double *out, size_t count) {
    if (written != out) {
        memcpy(out, written, count * sizeof(double));
    }
}

/* The portions of a patch also divide its groups of modes. */
FK_INLINE fk_span groups_of(const fk_plan *plan, const fk_portion *portion) {
    int groups = plan->patches[portion->patch].slab_stride / FK_LANES;
    if (portion->count == 1) {
        return (fk_span){.first = 0, .count = groups};
    }
    int each = (groups + portion->count - 1) / portion->count;
    int first = portion->number * each;
    return (fk_span){.first = first, .count = fk_min(each, groups - first)};
}

/* ---- The system and its factors ---- */

static void form_diagonal(const fk_plan *plan, const share *own) {
    int first_dof = plan->patches[own->patch].first_dof;
    int length = fk_extent(plan, own->patch, plan->dimension - 1);
    int first_fibre = (own->dofs.first - first_dof) / length;
    double *diagonal = fk_vector_of(plan, FK_DIAGONAL);

    fk_clear(fk_alone(), diagonal + own->dofs.first, (size_t)own->dofs.count);
    for (int fibre = first_fibre; fibre < first_fibre + own->dofs.count / length; fibre++) {
        fk_add_diagonal(plan, own->patch, fibre, 0, length, diagonal + first_dof);
    }
}

static void form_system(const fk_member *member, int begin, int end) {
    const fk_plan *plan = member->site->plan;
    for (int index = begin; index < end; index++) {
        share own = share_of(member, index);
        double *out = fk_part_of(plan, FK_RIGHT_SIDE, own.dofs);
        double *loads = open_output(member, &own, out);
        fk_clear(fk_alone(), loads, (size_t)own.dofs.count);
        fk_add_loads(&own.crew, plan, own.patch, FK_NONE, 1.0, loads);
        close_output(loads, out, (size_t)own.dofs.count);
        form_diagonal(plan, &own);
    }

    if (plan->scalar) {
        for (int index = plan->first_pairs[begin]; index < plan->first_pairs[end]; index++) {
            fk_form_entry(plan, index);
        }
    }
}

/* The items are the lines of the axes after the first. */
static void find_spectra(const fk_member *member, int begin, int end) {
    const fk_plan *plan = member->site->plan;
    for (int item = begin; item < end; item++) {
        int patch = item / (plan->dimension - 1);
        int axis = 1 + item % (plan->dimension - 1);
        const fk_line *line = fk_line_of(plan, patch, axis);

        fk_pose_spectrum(fk_alone(), plan, patch, axis, member->scratch);
        if (plan->form->model.stiffness[axis] != FK_NONE) {
            FK_FOR_ISA(fk_find_modes)(member, line);
        }
        fk_transpose_modes(fk_alone(), fk_spectrum_of(plan, line));
    }
}

static void factor_bands(const fk_member *member, int begin, int end) {
    const fk_plan *plan = member->site->plan;
    for (int index = begin; index < end; index++) {
        const fk_portion *portion = &member->site->portions[index];
        fk_span groups = groups_of(plan, portion);
        for (int group = groups.first; group < groups.first + groups.count; group++) {
            fk_factor_group(plan, portion->patch, group);
        }
    }
}

static void factor(fk_site *site, fk_envelope *envelope) {
    const fk_plan *plan = site->plan;
    fk_share_loop(site, FK_SYSTEM_LOOP, site->portion_count, form_system, NULL);
    if (plan->strategy.preconditioner == FK_BY_CHOLESKY) {
        FK_FOR_ISA(fk_factor_envelope)(site, envelope);
    }

    if (fk_renews_patches(plan)) {
        int lines = plan->patch_count * (plan->dimension - 1);
        if (lines > 0) {
            fk_share_loop(site, FK_SPECTRUM_LOOP, lines, find_spectra, NULL);
        }
        fk_share_loop(site, FK_BAND_LOOP, site->portion_count, factor_bands, NULL);
    }
}

/* ---- The solve ---- */

static void apply_sparse_rows(const fk_member *member, int begin, int end) {
    const fk_plan *plan = member->site->plan;
    const operands *vectors = member->context;
    for (int dof = begin; dof < end; dof++) {
        double row = fk_sparse_row_times(fk_alone(), plan, dof, vectors->in);
        vectors->out[dof] =
            fk_shift_of(plan) * fk_vector_of(plan, FK_DIAGONAL)[dof] * vectors->in[dof] + row;
    }
}

static void apply_portions(const fk_member *member, int begin, int end) {
    const fk_plan *plan = member->site->plan;
    const operands *vectors = member->context;
    for (int index = begin; index < end; index++) {
        share own = share_of(member, index);
        double *out = vectors->out + own.dofs.first;
        double *image = open_output(member, &own, out);
        fk_apply_shift(plan, own.dofs, vectors->in, image);
        fk_add_operator(&own.crew, plan, own.patch, FK_NONE, vectors->in, image);
        close_output(image, out, (size_t)own.dofs.count);
    }
}

FK_FUNCTION void fk_apply(const fk_plan *plan, const fk_solver *solver, const double *in,
                          double *out) { // NOLINT(readability-non-const-parameter): the loop writes
    operands vectors = {.in = in, .out = out};
    fk_share_loop(solver->site, FK_OPERATOR_LOOP, solver->site->portion_count,
                  plan->scalar ? apply_sparse_rows : apply_portions, &vectors);
}

/* Of its patch, as [slab][slab_stride]. */
static double *modal_rows_of(const fk_site *site, const fk_portion *portion) {
    size_t stride = (size_t)site->plan->patches[portion->patch].slab_stride;
    return site->shared + portion->modal + portion->first_row * stride;
}

/* A whole patch is solved at once. A portion of one only gets as far as its modes. */
static void solve_patches(const fk_member *member, int begin, int end) {
    const fk_plan *plan = member->site->plan;
    const operands *vectors = member->context;
    for (int index = begin; index < end; index++) {
        share own = share_of(member, index);
        const double *in = vectors->in + own.dofs.first;
        if (own.portion->count == 1) {
            double *out = vectors->out + own.dofs.first;
            double *solution = open_output(member, &own, out);
            fk_patch_solve(&own.crew, plan, own.patch, in, solution);
            close_output(solution, out, (size_t)own.dofs.count);
        } else {
            double *out = modal_rows_of(member->site, own.portion);
            double *modal = open_output(member, &own, out);
            fk_to_modes(&own.crew, plan, own.patch, own.slabs, in, modal);
            close_output(modal, out, (size_t)own.slabs * plan->patches[own.patch].slab_stride);
        }
    }
}

static void solve_modes(const fk_member *member, int begin, int end) {
    const fk_site *site = member->site;
    for (const fk_portion *portion = site->portions + begin; portion < site->portions + end;
         portion++) {
        if (portion->count > 1) {
            fk_span groups = groups_of(site->plan, portion);
            for (int group = groups.first; group < groups.first + groups.count; group++) {
                fk_solve_group(site->plan, portion->patch, group, site->shared + portion->modal);
            }
        }
    }
}

static void return_from_modes(const fk_member *member, int begin, int end) {
    const operands *vectors = member->context;
    for (int index = begin; index < end; index++) {
        share own = share_of(member, index);
        if (own.portion->count > 1) {
            double *out = vectors->out + own.dofs.first;
            double *solution = open_output(member, &own, out);
            fk_from_modes(&own.crew, member->site->plan, own.patch, own.slabs,
                          modal_rows_of(member->site, own.portion), solution);
            close_output(solution, out, (size_t)own.dofs.count);
        }
    }
}

FK_FUNCTION void fk_precondition(const fk_plan *plan, const fk_solver *solver, double *out) {
    fk_site *site = solver->site;
    operands vectors = {.in = fk_vector_of(plan, FK_RESIDUAL), .out = out};
    if (plan->strategy.preconditioner == FK_BY_CHOLESKY) {
        FK_FOR_ISA(fk_solve_envelope)(plan, solver->envelope, vectors.in, out);
    } else if (plan->strategy.preconditioner == FK_BY_PATCHES && !plan->scalar) {
        fk_share_loop(site, FK_PATCH_LOOP, site->portion_count, solve_patches, &vectors);
        if (site->shared) {
            fk_share_loop(site, FK_MODE_LOOP, site->portion_count, solve_modes, NULL);
            fk_share_loop(site, FK_RETURN_LOOP, site->portion_count, return_from_modes, &vectors);
        }
    } else {
        fk_divide_by_diagonal(fk_alone(), plan, fk_all_dofs(plan), out);
    }
}

/* Loops that are too short to ask for themselves may still be very many. */
FK_FUNCTION bool fk_gives_up(const fk_solver *solver) {
    solver->site->stopped = fk_is_stopping(solver->site);
    return solver->site->stopped;
}

static void solve(fk_site *site, const fk_envelope *envelope) {
    const fk_plan *plan = site->plan;
    fk_solver solver = {.site = site, .envelope = envelope};
    fk_start_solve(plan, &solver, !plan->strategy.direct);
    fk_conclude(plan, fk_conjugate_gradients(plan, &solver));
}

/* ---- The gradient ---- */

/* A portion's part of the gradient of an axis after the first; that of the curvature follows. */
static double *sums_of(const fk_site *site, const fk_portion *portion, int axis) {
    int before = axis == 2 ? fk_line_of(site->plan, portion->patch, 1)->rows[FK_KNOT_ROWS] : 0;
    return site->shared + portion->sums + 2 * before;
}

/* On the first axis a portion has knots of its own. On the others it has some fibres of each. */
static void weigh_portion(const fk_member *member, int index, int axis) {
    const fk_plan *plan = member->site->plan;
    share own = share_of(member, index);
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
    fk_weigh_residual(plan, &view, knots, fk_result_buffer(&own.crew), gradient, curvature);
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

static void gradient(fk_site *site) {
    int items = site->portion_count * site->plan->dimension;
    fk_share_loop(site, FK_GRADIENT_LOOP, items, weigh_portions, NULL);
    for (int index = 0; site->shared && index < site->portion_count; index++) {
        if (site->portions[index].count > 1) {
            add_up_portion(site, &site->portions[index]);
        }
    }
}

#define QUOTE(name) #name
#define NAME_OF(name) QUOTE(name)

const fk_cpu_kernels FK_FOR_ISA(fk_kernels) = {.name = NAME_OF(FK_ISA),
                                               .lanes = FK_LANES,
                                               .assemble = FK_FOR_ISA(fk_assemble),
                                               .factor = factor,
                                               .solve = solve,
                                               .gradient = gradient};
