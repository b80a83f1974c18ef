#include "host/results/packed.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "stored splines are little-endian");

enum { ROUND_DIGITS = 10 }; /* of an axis's length, after which a round number has ended */

static void append_integer(fk_buffer *out, int32_t value) { fk_append(out, &value, sizeof value); }

/* 0 if the bytes have run out. */
static int take_integer(fk_reader *in) {
    int32_t value = 0;
    fk_take(in, &value, sizeof value);
    return value;
}

/* The round number that a knot stands for, if there is one. At a jump of high contrast, a knot that
 * is one rounding unit off has a visible share of the energy. `scale` makes round numbers whole. */
static double in_user_coordinates(fk_interval interval, double scale, double knot) {
    double x = fk_from_reference(interval, knot);
    double rounded = nearbyint(x * scale) / scale;
    return fabs(knot) < 1 && fk_to_reference(interval, rounded) == knot ? rounded : x;
}

static void append_knots(const fk_spline *spline, const fk_interval *box, fk_buffer *out) {
    for (int patch = 0; patch < spline->shape.patch_count; patch++) {
        for (int axis = 0; axis < spline->shape.dimension; axis++) {
            const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, axis);
            double scale = pow(10, ROUND_DIGITS - ceil(log10(box[axis].high - box[axis].low)));
            for (int k = 0; k < vector->count; k++) {
                double knot =
                    in_user_coordinates(box[axis], scale, spline->knots[vector->first + k]);
                fk_append(out, &knot, sizeof knot);
            }
        }
    }
}

void fk_pack_spline(const fk_spline *spline, const fk_interval *box, fk_buffer *out) {
    const fk_shape *shape = &spline->shape;
    size_t start = out->size;

    append_integer(out, shape->dimension);
    append_integer(out, shape->patch_count);
    fk_append(out, box, (size_t)shape->dimension * sizeof *box);
    for (int i = 0; i < shape->patch_count * shape->dimension; i++) {
        append_integer(out, shape->vectors[i].degree);
        append_integer(out, shape->vectors[i].count);
    }

    append_knots(spline, box, out);
    fk_append(out, spline->coefficients, (size_t)shape->dofs * sizeof(double));

    if (!out->failed) {
        uint64_t checksum = XXH64(out->bytes + start, out->size - start, 0);
        fk_append(out, &checksum, sizeof checksum);
    }
}

static fk_status refuse_damage(void) { return FK_REFUSE("the stored solution is damaged"); }

/* Gives a reader of all that comes before the checksum. */
static fk_status verify_checksum(fk_blob blob, fk_reader *in) {
    uint64_t checksum = 0;
    if (blob.size < sizeof checksum) {
        return refuse_damage();
    }

    *in = (fk_reader){.bytes = blob.bytes, .size = blob.size - sizeof checksum};
    memcpy(&checksum, in->bytes + in->size, sizeof checksum);
    if (checksum != XXH64(in->bytes, in->size, 0)) {
        return refuse_damage();
    }
    return FK_OK;
}

static fk_status unpack_shape(fk_pool *pool, fk_reader *in, fk_interval *box, fk_shape *shape) {
    int dimension = take_integer(in);
    int patches = take_integer(in);
    if (dimension < 1 || dimension > FK_AXES || patches < 1 || patches > FK_MAX_PATCHES) {
        return refuse_damage();
    }

    *shape = (fk_shape){.dimension = dimension,
                        .patch_count = patches,
                        .vectors = FK_NEW(pool, fk_knot_vector, dimension * patches)};
    FK_TRY(fk_pool_status(pool));

    fk_take(in, box, (size_t)dimension * sizeof *box);
    for (int i = 0; i < dimension * patches; i++) {
        shape->vectors[i].degree = take_integer(in);
        shape->vectors[i].count = take_integer(in);
    }
    if (in->failed || fk_shape_complete(shape) != FK_OK) {
        return refuse_damage();
    }
    return FK_OK;
}

static fk_status unpack_spline(fk_pool *pool, fk_blob blob, fk_interval *box, fk_spline *spline) {
    fk_reader in = {0};
    FK_TRY(verify_checksum(blob, &in));
    FK_TRY(unpack_shape(pool, &in, box, &spline->shape));

    const fk_shape *shape = &spline->shape;
    size_t knot_bytes = (size_t)shape->knot_count * sizeof(double);
    if (in.size != knot_bytes + (size_t)shape->dofs * sizeof(double)) {
        return refuse_damage();
    }

    spline->knots = FK_COPY(pool, double, in.bytes, shape->knot_count);
    spline->coefficients = FK_COPY(pool, double, in.bytes + knot_bytes, shape->dofs);
    return fk_pool_status(pool);
}

static fk_status unpack_sum(fk_blob packed_spline, fk_blob packed_lifting, fk_solution *solution) {
    fk_spline spline = {0};
    FK_TRY(unpack_spline(&solution->pool, packed_spline, solution->box, &spline));

    fk_spline lifting = {0};
    if (packed_lifting.size > 0) {
        FK_TRY(unpack_spline(&solution->pool, packed_lifting, solution->box, &lifting));
        if (lifting.shape.dimension != spline.shape.dimension) {
            return refuse_damage();
        }
    }

    FK_TRY(fk_spline_join(&solution->pool, (fk_spline[]){spline, lifting}, 2, &solution->spline));
    return fk_complete_solution(solution);
}

fk_status fk_unpack_solution(fk_blob spline, fk_blob lifting, fk_solution **result) {
    *result = NULL;
    fk_solution *solution = calloc(1, sizeof *solution);
    if (!solution) {
        return fk_out_of_memory();
    }
    return fk_yield_solution(unpack_sum(spline, lifting, solution), solution, result);
}
