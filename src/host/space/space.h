/* Makes the space that a run starts from, out of a uniform layout or of given patches. */
#ifndef FK_SPACE_SPACE_H
#define FK_SPACE_SPACE_H

#include "host/space/bounds.h"

/* On the reference box: close enough to stand in for a repeated knot, yet far above rounding. */
#define FK_DEFAULT_GAP 1e-6

/* The arrays go into the pool, and the space keeps no pointer to the domain or the settings. A
 * refusal names the file and line of the setting at fault, and leaves the space unusable. */
fk_status fk_space_create(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                          fk_space *space);

/* Changes the settings so that the domain's jumps are pinned too. Where that would pass a limit or
 * `most_dofs`, it leaves out the axes with the most jumps. Given patches gain no knots; those that
 * they have on a jump stay there. Fails only for memory. */
fk_status fk_pin_jumps(const fk_domain *domain, int most_dofs, fk_space_spec *spec);

#endif
