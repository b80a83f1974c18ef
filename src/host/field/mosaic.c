#include "host/field/mosaic.h"

#include "host/base/watch.h"
#include "host/field/pieces.h"

#include <stdlib.h>

fk_mosaic fk_as_mosaic(const fk_field *field) {
    return (fk_mosaic){.whole = *field,
                       .formula = field->formula,
                       .near_faces = field->formula,
                       .norm = fk_field_norm(field),
                       .accuracy = field->accuracy,
                       .defect = field->defect};
}

int fk_mosaic_rank(const fk_mosaic *mosaic) {
    int rank = 0;
    for (int index = 0; index <= mosaic->count; index++) {
        rank = fk_max(rank, fk_field_rank(fk_mosaic_field(mosaic, index)));
    }
    return rank;
}

/* Squeezes the factors into a span, with a zero piece on each side. They stay orthonormal. */
static fk_status place_factors(fk_pool *pool, const fk_factors *own, fk_interval span,
                               fk_factors *placed) {
    int before = span.low > -1 ? 1 : 0;
    int after = span.high < 1 ? 1 : 0;
    size_t piece_size = (size_t)FK_PIECE_TERMS * own->columns;
    *placed = *own;
    placed->pieces = before + own->pieces + after;
    placed->breaks = FK_NEW(pool, double, placed->pieces + 1);
    placed->terms = FK_NEW(pool, double, (placed->pieces * piece_size));
    FK_TRY(fk_pool_status(pool));

    double *breaks = placed->breaks + before;
    placed->breaks[0] = -1;
    placed->breaks[placed->pieces] = 1;
    breaks[0] = span.low;
    for (int i = 1; i <= own->pieces; i++) {
        breaks[i] = i < own->pieces ? fk_from_reference(span, own->breaks[i]) : span.high;
        if (!(breaks[i] > breaks[i - 1])) {
            return FK_REFUSE("a feature is too narrow for double precision");
        }
    }

    double scale = sqrt(2 / (span.high - span.low));
    for (size_t i = 0; i < own->pieces * piece_size; i++) {
        placed->terms[before * piece_size + i] = scale * own->terms[i];
    }
    return FK_OK;
}

fk_status fk_place_field(fk_pool *pool, const fk_field *field, const fk_interval *box,
                         fk_local_field *local) {
    fk_field *placed = &local->field;
    *local = (fk_local_field){.field = *field};
    double share = 1;
    for (int axis = 0; axis < field->dimension; axis++) {
        local->box[axis] = box[axis];
        share *= 0.5 * (box[axis].high - box[axis].low);
        if (!fk_field_is_zero(field)) {
            FK_TRY(place_factors(pool, &field->axes[axis], box[axis], &placed->axes[axis]));
        }
    }

    placed->core.values = FK_NEW(pool, double, fk_tensor_size(&field->core));
    FK_TRY(fk_pool_status(pool));
    for (size_t i = 0; i < fk_tensor_size(&field->core); i++) {
        placed->core.values[i] = sqrt(share) * field->core.values[i];
    }
    placed->defect.l2 *= sqrt(share);
    placed->defect.l43 *= pow(share, 0.75);
    return FK_OK;
}

void fk_add_disjoint_defect(fk_defect *sum, fk_defect own, double share) {
    sum->l2 = hypot(sum->l2, sqrt(share) * own.l2);
    sum->l43 = pow(pow(sum->l43, 4.0 / 3) + share * pow(own.l43, 4.0 / 3), 0.75);
    sum->largest = fk_greater(sum->largest, own.largest);
    sum->relative = fk_greater(sum->relative, own.relative);
}

/* qsort is not stable, so ties go by all else that tells two apart. */
static int by_low_corner(const void *left, const void *right) {
    const fk_local_field *a = left;
    const fk_local_field *b = right;
    for (int axis = 0; axis < FK_AXES; axis++) {
        if (a->box[axis].low != b->box[axis].low) {
            return a->box[axis].low < b->box[axis].low ? -1 : 1;
        }
    }
    return a->field.formula - b->field.formula;
}

fk_status fk_complete_mosaic(fk_mosaic *mosaic, double error) {
    if (mosaic->count > 0) {
        qsort(mosaic->locals, (size_t)mosaic->count, sizeof *mosaic->locals, by_low_corner);
    }
    double reach = -1;
    for (int i = 0; i < mosaic->count; i++) {
        reach = fk_greater(reach, mosaic->locals[i].box[0].high);
        mosaic->locals[i].reach = reach;
    }

    double square = 0;
    FK_TRY(fk_mosaic_inner(mosaic, mosaic, &square));
    mosaic->norm = sqrt(fabs(square));
    mosaic->accuracy = mosaic->norm > 0 ? error / mosaic->norm : 0;
    return FK_OK;
}

static bool reaches_into(const fk_local_field *local, const fk_interval *box) {
    for (int axis = 0; axis < local->field.dimension; axis++) {
        if (local->box[axis].low >= box[axis].high || local->box[axis].high <= box[axis].low) {
            return false;
        }
    }
    return true;
}

int fk_next_local_field(const fk_mosaic *mosaic, const fk_interval *box, int last) {
    int index = last + 1;
    for (int end = last == FK_NONE ? mosaic->count : index; index < end;) {
        int middle = (index + end) / 2;
        if (mosaic->locals[middle].reach <= box[0].low) {
            index = middle + 1;
        } else {
            end = middle;
        }
    }

    for (; index < mosaic->count && mosaic->locals[index].box[0].low < box[0].high; index++) {
        if (reaches_into(&mosaic->locals[index], box)) {
            return index;
        }
    }
    return FK_NONE;
}

/* Adds that of a field, which vanishes outside box[dimension], with a mosaic. */
static fk_status add_inner(const fk_field *field, const fk_interval *box, const fk_mosaic *mosaic,
                           double *sum) {
    double inner = 0;
    FK_TRY(fk_poll());
    FK_TRY(fk_field_inner(field, &mosaic->whole, &inner));
    *sum += inner;

    int index = FK_NONE;
    while ((index = fk_next_local_field(mosaic, box, index)) != FK_NONE) {
        FK_TRY(fk_field_inner(field, &mosaic->locals[index].field, &inner));
        *sum += inner;
    }
    return FK_OK;
}

fk_status fk_mosaic_inner(const fk_mosaic *a, const fk_mosaic *b, double *result) {
    *result = 0;
    FK_TRY(add_inner(&a->whole, FK_WHOLE_BOX, b, result));
    for (int i = 0; i < a->count; i++) {
        FK_TRY(add_inner(&a->locals[i].field, a->locals[i].box, b, result));
    }
    return FK_OK;
}
