/* How large a function and its slopes can be, beside its energy. */
#ifndef FK_EQUATIONS_POINCARE_H
#define FK_EQUATIONS_POINCARE_H

#include "host/equations/materials.h"

/* Sets the constants of materials that have their blocks. Fails only for lack of memory. */
fk_status fk_find_constants(const fk_domain *domain, const fk_geometry *geometry, bool floats,
                            fk_materials *materials);

#endif
