/* Assembly, specialised for each common degree. */
#include "kernels/cpu/unroll.h"

#include "kernels/cpu/assembly.h"

#define SPECIALISE(degree)                                                                         \
    static void assemble_##degree(const fk_member *member, int begin, int end) {                   \
        fk_assemble_range(member, begin, end, degree);                                             \
    }

SPECIALISE(0)
SPECIALISE(1)
SPECIALISE(2)
SPECIALISE(3)

/* The sanitizers would check the same source again, at many times the cost of compiling it. */
#ifdef FK_SANITIZED
static fk_range_work *const BY_DEGREE[] = {assemble_0, assemble_1, assemble_2, assemble_3};
#else
SPECIALISE(4)
SPECIALISE(5)
SPECIALISE(6)
SPECIALISE(7)
static fk_range_work *const BY_DEGREE[] = {assemble_0, assemble_1, assemble_2, assemble_3,
                                           assemble_4, assemble_5, assemble_6, assemble_7};
#endif

void FK_FOR_ISA(fk_assemble)(fk_site *site) {
    const fk_plan *plan = site->plan;
    fk_range_work *work = FK_FOR_ISA(fk_assemble_any);
    if (plan->degree != FK_NONE && plan->degree < (int)(sizeof BY_DEGREE / sizeof *BY_DEGREE)) {
        work = BY_DEGREE[plan->degree];
    }

    /* No item's vectors overhang into another's arrays; where they would, the plan has a margin. */
    const int counts[] = {[FK_LINE_LOOP] = plan->patch_count * plan->dimension,
                          [FK_CELL_LOOP] = plan->knot_count,
                          [FK_LOAD_LOOP] = plan->patch_count,
                          [FK_BLOCK_LOOP] = plan->scalar ? plan->patch_count : plan->pair_count};
    for (fk_loop loop = FK_LINE_LOOP; loop <= FK_BLOCK_LOOP; loop++) {
        fk_share_loop(site, loop, counts[loop], work, &loop);
    }
    if (plan->contact_count > 0) {
        fk_share_loop(site, FK_CONTACT_LOOP, plan->contact_count, FK_FOR_ISA(fk_assemble_contacts),
                      NULL);
    }
}
