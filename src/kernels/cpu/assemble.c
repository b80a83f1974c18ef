/* Assembly, specialised for each common degree. */
#include "kernels/cpu/unroll.h"

#include "kernels/cpu/primitives.h"
#include "kernels/math/assemble.h"

#define SPECIALISE(degree)                                                                         \
    static void assemble_##degree(const fk_plan *plan) { fk_assemble(plan, degree); }

SPECIALISE(0)
SPECIALISE(1)
SPECIALISE(2)
SPECIALISE(3)
SPECIALISE(4)
SPECIALISE(5)
SPECIALISE(6)
SPECIALISE(7)

void FK_FOR_ISA(fk_assemble_fast)(const fk_plan *plan) {
    static void (*const by_degree[])(const fk_plan *) = {assemble_0, assemble_1, assemble_2,
                                                         assemble_3, assemble_4, assemble_5,
                                                         assemble_6, assemble_7};
    if (plan->degree == FK_NONE || plan->degree >= (int)(sizeof by_degree / sizeof *by_degree)) {
        FK_FOR_ISA(fk_assemble_any)(plan);
    } else {
        by_degree[plan->degree](plan);
    }
}
