/* The linear system and the factors of its preconditioner, portion by portion. */
#include "kernels/cpu/unroll.h"

#include "kernels/cpu/share.h"
#include "kernels/math/patch_solve.h"

/* As fk_add_diagonal, for a vector of entries at a time. */
static void add_to_diagonal(const fk_plan *plan, const fk_share *own, int number, double *out) {
    const fk_term *term = &plan->form->terms[number];
    int last = plan->dimension - 1;
    int length = fk_extent(plan, own->patch, last);
    int first_fibre = (own->dofs.first - plan->patches[own->patch].first_dof) / length;
    bool is_wall = fk_is_wall_term(plan, number);

    const fk_link *link = fk_own_link(plan, own->patch, last);
    double *entries = own->crew.scratch;
    for (int i = 0; i < length; i++) {
        entries[i] = fk_own_entry(plan, link, term->operators[last], i, i);
    }
    fk_put(entries + length, fk_splat(0));

    for (int fibre = 0; fibre * length < own->dofs.count; fibre++) {
        double factor = fk_diagonal_factor(plan, own->patch, term, first_fibre + fibre);
        for (int i = 0; i < length; i += FK_LANES) {
            double *target = out + fibre * length + i;
            fk_lanes before = fk_get(target);
            fk_lanes after = before + factor * fk_get(entries + i);
            if (is_wall) {
                after = fk_if_greater(before, fk_splat(0), after, before);
            }
            fk_put(target, after);
        }
    }
}

static void form_diagonal(const fk_member *member, const fk_share *own) {
    const fk_plan *plan = member->site->plan;
    double *out = fk_part_of(plan, FK_DIAGONAL, own->dofs);
    double *diagonal = fk_open_output(member, own, out);
    fk_clear(fk_alone(), diagonal, (size_t)own->dofs.count);
    for (int number = 0; number < plan->form->term_count; number++) {
        add_to_diagonal(plan, own, number, diagonal);
    }
    fk_close_output(diagonal, out, (size_t)own->dofs.count);
}

static void form_system(const fk_member *member, int begin, int end) {
    const fk_plan *plan = member->site->plan;
    for (int index = begin; index < end; index++) {
        fk_share own = fk_share_of(member, index);
        double *out = fk_part_of(plan, FK_RIGHT_SIDE, own.dofs);
        double *loads = fk_open_output(member, &own, out);
        fk_clear(fk_alone(), loads, (size_t)own.dofs.count);
        fk_add_loads(&own.crew, plan, own.patch, FK_NONE, 1.0, loads);
        fk_close_output(loads, out, (size_t)own.dofs.count);
        form_diagonal(member, &own);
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
        FK_FOR_ISA(fk_find_modes)(member, fk_line_of(plan, patch, axis));
    }
}

static void factor_bands(const fk_member *member, int begin, int end) {
    const fk_plan *plan = member->site->plan;
    for (int index = begin; index < end; index++) {
        const fk_portion *portion = &member->site->portions[index];
        fk_span groups = fk_groups_of(plan, portion);
        for (int group = groups.first; group < groups.first + groups.count; group++) {
            fk_factor_group(plan, portion->patch, group);
        }
    }
}

void FK_FOR_ISA(fk_factor)(fk_site *site, fk_envelope *envelope) {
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
