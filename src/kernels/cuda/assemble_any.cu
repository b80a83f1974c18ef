/* Assembly for high or mixed degrees, with its loops left rolled and its arrays in local memory. */
#define FK_UNROLL
#include "kernels/cuda/assembly.h"
#include "kernels/math/contacts.h"

FK_KERNEL cells_any(fk_launch launch) { fk_cells_stage(launch, FK_NONE); }
FK_KERNEL loads_any(fk_launch launch) { fk_loads_stage(launch, FK_NONE); }
FK_LARGE_KERNEL blocks_any(fk_launch launch) { fk_blocks_stage(launch, FK_NONE); }

/* A thread for each line of each contact, and as many times that as share their columns. */
FK_KERNEL contacts(fk_launch launch) {
    fk_share share = fk_thread_share(launch);
    if (!share.job) {
        return;
    }

    const fk_plan *plan = &share.job->plan;
    int lines = plan->contact_count * plan->dimension;
    int sharers = share.units.size / lines;
    int line = share.units.rank / sharers;
    const fk_contact *contact = &plan->contacts[line / plan->dimension];
    int axis = line % plan->dimension;
    fk_team team = {.rank = share.units.rank % sharers, .size = sharers};
    FK_EACH(team, column, fk_load_of_contact(plan, contact)->tables[axis].columns) {
        fk_assemble_contact(plan, contact, axis, column);
    }
}

const void *fk_contact_kernel(void) { return (const void *)contacts; }

const void *fk_any_assembly_kernel(fk_assembly_stage stage) {
    const void *const kernels[] = {(const void *)cells_any, (const void *)loads_any,
                                   (const void *)blocks_any};
    return kernels[stage];
}
