/* Assembly for high or mixed degrees, with its loops left rolled. */
#include "kernels/cpu/assembly.h"
#include "kernels/math/contacts.h"

void FK_FOR_ISA(fk_assemble_any)(const fk_member *member, int begin, int end) {
    fk_assemble_range(member, begin, end, FK_NONE);
}

void FK_FOR_ISA(fk_assemble_contacts)(const fk_member *member, int begin, int end) {
    const fk_plan *plan = member->site->plan;
    for (int index = begin; index < end; index++) {
        const fk_contact *contact = &plan->contacts[index];
        for (int axis = 0; axis < plan->dimension; axis++) {
            int columns = fk_load_of_contact(plan, contact)->tables[axis].columns;
            for (int column = 0; column < columns; column++) {
                fk_assemble_contact(plan, contact, axis, column);
            }
        }
    }
}
