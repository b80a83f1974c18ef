/* Assembly for high or mixed degrees, with its loops left rolled. */
#include "kernels/cpu/primitives.h"
#include "kernels/math/assemble.h"

void FK_FOR_ISA(fk_assemble_any)(const fk_plan *plan) { fk_assemble(plan, FK_NONE); }
