/* A solution in the user's coordinates, and the bytes in which a store keeps a spline. */
#ifndef FK_RESULTS_SOLUTION_H
#define FK_RESULTS_SOLUTION_H

#include "host/base/buffer.h"
#include "host/space/spline.h"

struct fk_solution {
    fk_pool pool;
    fk_interval box[FK_AXES];
    fk_spline spline;
};

typedef struct {
    const void *bytes;
    size_t size;
} fk_blob;

/* Little-endian: int32 dimension and patches; the box; int32 degree and count for each vector; the
 * knots, mapped into the box; the coefficients; and an XXH64 of all that. */
void fk_pack_spline(const fk_spline *spline, const fk_interval *box, fk_buffer *out);
/* The sum of two packed splines; the second may be empty. */
fk_status fk_unpack_solution(fk_blob spline, fk_blob lifting, fk_solution **result);

/* Refuses what could not be evaluated: knots out of order, or numbers that are not finite. */
fk_status fk_check_solution(const fk_solution *solution);
/* Gives the solution away if the status is good, and else destroys it. */
fk_status fk_yield_solution(fk_status status, fk_solution *solution, fk_solution **result);

fk_status fk_parse_solution(const char *name, const char *json, fk_solution **result);
fk_status fk_write_json(const void *solution, fk_text_callback *write, void *context);
fk_status fk_write_vtk(const fk_solution *solution, fk_text_callback *write, void *context);

enum { FK_FLUSH_SIZE = 1 << 15 };

#endif
