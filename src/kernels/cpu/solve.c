/* The solve, portion by portion; and the table of all the phases. */
#include "kernels/cpu/unroll.h"

#include "kernels/cpu/share.h"
#include "kernels/math/solve.h"

struct fk_solver {
    fk_site *site;
    const fk_envelope *envelope;
};

typedef struct {
    const double *in;
    double *out;
} operands;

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
        fk_share own = fk_share_of(member, index);
        double *out = vectors->out + own.dofs.first;
        double *image = fk_open_output(member, &own, out);
        fk_apply_shift(plan, own.dofs, vectors->in, image);
        fk_add_operator(&own.crew, plan, own.patch, FK_NONE, vectors->in, image);
        fk_close_output(image, out, (size_t)own.dofs.count);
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
        fk_share own = fk_share_of(member, index);
        const double *in = vectors->in + own.dofs.first;
        if (own.portion->count == 1) {
            double *out = vectors->out + own.dofs.first;
            double *solution = fk_open_output(member, &own, out);
            fk_patch_solve(&own.crew, plan, own.patch, in, solution);
            fk_close_output(solution, out, (size_t)own.dofs.count);
        } else {
            double *out = modal_rows_of(member->site, own.portion);
            double *modal = fk_open_output(member, &own, out);
            fk_to_modes(&own.crew, plan, own.patch, own.slabs, in, modal);
            fk_close_output(modal, out, (size_t)own.slabs * plan->patches[own.patch].slab_stride);
        }
    }
}

static void solve_modes(const fk_member *member, int begin, int end) {
    const fk_site *site = member->site;
    for (const fk_portion *portion = site->portions + begin; portion < site->portions + end;
         portion++) {
        if (portion->count > 1) {
            fk_span groups = fk_groups_of(site->plan, portion);
            for (int group = groups.first; group < groups.first + groups.count; group++) {
                fk_solve_group(site->plan, portion->patch, group, site->shared + portion->modal);
            }
        }
    }
}

static void return_from_modes(const fk_member *member, int begin, int end) {
    const operands *vectors = member->context;
    for (int index = begin; index < end; index++) {
        fk_share own = fk_share_of(member, index);
        if (own.portion->count > 1) {
            double *out = vectors->out + own.dofs.first;
            double *solution = fk_open_output(member, &own, out);
            fk_from_modes(&own.crew, member->site->plan, own.patch, own.slabs,
                          modal_rows_of(member->site, own.portion), solution);
            fk_close_output(solution, out, (size_t)own.dofs.count);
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

#define QUOTE(name) #name
#define NAME_OF(name) QUOTE(name)

const fk_cpu_kernels FK_FOR_ISA(fk_kernels) = {.name = NAME_OF(FK_ISA),
                                               .lanes = FK_LANES,
                                               .assemble = FK_FOR_ISA(fk_assemble),
                                               .factor = FK_FOR_ISA(fk_factor),
                                               .solve = solve,
                                               .gradient = FK_FOR_ISA(fk_find_gradient)};
