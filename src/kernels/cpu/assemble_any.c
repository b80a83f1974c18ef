/* Assembly for high or mixed degrees, with its loops left rolled. */
#include "kernels/cpu/assembly.h"

void FK_FOR_ISA(fk_assemble_any)(const fk_member *member, int begin, int end) {
    fk_assemble_range(member, begin, end, FK_NONE);
}
