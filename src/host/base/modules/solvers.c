#include "host/base/modules/solvers.h"

#define ENTRY(name) .name = (name),

__attribute__((visibility("default")))
const fk_solver_table fk_solvers_module = {.version = FK_VERSION, FK_SOLVER_FUNCTIONS(ENTRY)};
