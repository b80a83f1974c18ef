/* What a member of a loop has of a patch. */
#ifndef FK_CPU_SHARE_H
#define FK_CPU_SHARE_H

#include "kernels/cpu/primitives.h"
#include "kernels/math/contract.h"

#include <string.h>

/* A portion at the hands of a member. */
typedef struct {
    const fk_portion *portion;
    fk_crew crew;
    int patch;
    int slabs;
    fk_span dofs;
} fk_share;

FK_INLINE fk_share fk_share_of(const fk_member *member, int index) {
    const fk_plan *plan = member->site->plan;
    const fk_portion *portion = &member->site->portions[index];
    const fk_patch *patch = &plan->patches[portion->patch];
    fk_share own = {.portion = portion,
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
FK_INLINE double *fk_open_output(const fk_member *member, const fk_share *own, double *out) {
    return member->alone ? out : fk_result_buffer(&own->crew);
}

FK_INLINE void fk_close_output(const double *written, double *out, size_t count) {
    if (written != out) {
        memcpy(out, written, count * sizeof(double));
    }
}

/* The portions of a patch also divide its groups of modes. */
FK_INLINE fk_span fk_groups_of(const fk_plan *plan, const fk_portion *portion) {
    int groups = plan->patches[portion->patch].slab_stride / FK_LANES;
    if (portion->count == 1) {
        return (fk_span){.first = 0, .count = groups};
    }
    int each = (groups + portion->count - 1) / portion->count;
    int first = portion->number * each;
    return (fk_span){.first = first, .count = fk_min(each, groups - first)};
}

#endif
