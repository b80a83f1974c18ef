/* Factors on other pieces than their own. Results go into the pool, and every function fails only
 * for lack of memory. */
#ifndef FK_FIELD_PIECES_H
#define FK_FIELD_PIECES_H

#include "host/field/factors.h"
#include "host/space/spec.h"

/* Zeros, on a copy of the breaks. */
fk_status fk_zero_factors(fk_pool *pool, fk_list breaks, int columns, fk_factors *factors);

static inline fk_list fk_breaks_of(const fk_factors *factors) {
    return (fk_list){.count = factors->pieces + 1, .values = factors->breaks};
}

/* The coefficients of one Legendre polynomial on a piece: [column]. */
static inline double *fk_terms_of(const fk_factors *factors, int piece, int degree) {
    return factors->terms + ((size_t)piece * FK_PIECE_TERMS + degree) * factors->columns;
}

/* A column's limit at the low (0) or the high (1) end of a piece. */
double fk_end_value(const fk_factors *factors, int piece, int side, int column);

/* The union of two ascending lists. */
fk_status fk_merge_breaks(fk_pool *pool, fk_list a, fk_list b, fk_list *merged);

/* The same, but without those of `b` that differ only by rounding from one that is kept. */
fk_status fk_add_other_breaks(fk_pool *pool, fk_list a, fk_list b, fk_list *merged);
/* Maps positions from the reference interval into a part of it. */
fk_status fk_place_breaks(fk_pool *pool, fk_interval span, fk_list *positions);

/* The same functions on breaks that include their own. */
fk_status fk_refine_factors(fk_pool *pool, const fk_factors *factors, fk_list breaks,
                            fk_factors *refined);
/* The nearest functions, in the mean square, on some of their breaks. */
fk_status fk_coarsen_factors(fk_pool *pool, const fk_factors *factors, fk_list breaks,
                             fk_factors *coarse);

#endif
