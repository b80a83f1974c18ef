/* The bytes in which a store keeps a spline. They are little-endian: int32 dimension and patches;
 * the box; int32 degree and count for each knot vector; the knots, mapped into the box; the
 * coefficients; and an XXH64 of all that. */
#ifndef FK_RESULTS_PACKED_H
#define FK_RESULTS_PACKED_H

#include "host/results/solution.h"

/* A view of bytes that something else owns. */
typedef struct {
    const void *bytes;
    size_t size;
} fk_blob;

static inline fk_blob fk_blob_of(const fk_buffer *buffer) {
    return (fk_blob){.bytes = buffer->bytes, .size = buffer->size};
}

/* Appends a spline whose knots lie on the reference box; box[dimension] is the user's. A failure
 * shows in `out`. */
void fk_pack_spline(const fk_spline *spline, const fk_interval *box, fk_buffer *out);

/* The sum of two packed splines, of which the lifting may be empty. The caller destroys it. Damaged
 * bytes are refused, and `*result` is then NULL. */
fk_status fk_unpack_solution(fk_blob spline, fk_blob lifting, fk_solution **result);

#endif
