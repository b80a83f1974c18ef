/* Patches that come from a solution file. Beside the space, such a file has patches that the
 * problem brings itself, and its knots have been rounded to the user's coordinates. */
#ifndef FK_SPACE_EXPORTED_H
#define FK_SPACE_EXPORTED_H

#include "host/space/bounds.h"

/* Along each axis of the linear patch that holds a fit's mean, on the reference box. Its ends lie
 * outside the domain, so that all evaluators agree on the boundary. */
enum { FK_MEAN_KNOT_COUNT = 4 };
extern const double fk_mean_knots[FK_MEAN_KNOT_COUNT];

/* Takes the patches of boundary data, and of a fit's mean, out of the settings and counts them in
 * spec->left_out, unless there are no others. The new list goes into the pool. Refuses a remaining
 * patch whose degree is too high for a space. */
fk_status fk_leave_out_data(fk_pool *pool, const fk_domain *domain, bool is_fit,
                            fk_space_spec *spec);

/* For a space that has its starting knots and gaps, but no bounds yet. Where free knots fall short
 * of the gap by rounding, it moves them to the nearest that keep it. An export may have had a
 * smaller gap than the default, which then gives way. Fails only for memory. */
fk_status fk_mend_gaps(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                       fk_space *space);

#endif
