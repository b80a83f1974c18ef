#include "host/equations/boundary/planes.h"

#include "host/field/algebra.h"
#include "host/field/pieces.h"

/* One factor, which is 1 on the piece that stands for a plane. */
static fk_status make_slot(fk_pool *pool, int planes, int plane, fk_factors *slot) {
    double *breaks = FK_NEW(pool, double, planes + 1);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i <= planes; i++) {
        breaks[i] = 2.0 * i / planes - 1;
    }

    FK_TRY(fk_zero_factors(pool, (fk_list){.count = planes + 1, .values = breaks}, 1, slot));
    *fk_terms_of(slot, plane, 0) = 1;
    return FK_OK;
}

fk_status fk_add_on_wall(fk_pool *pool, fk_plane_sum *sum, int wall, const fk_field *field,
                         double scale) {
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }
    sum->terms =
        fk_reserve(pool, sum->terms, &sum->capacity, (size_t)sum->count + 1, sizeof(fk_field));
    FK_TRY(fk_pool_status(pool));

    fk_field *term = &sum->terms[sum->count++];
    FK_TRY(fk_field_trace(pool, field, sum->axis, 0, term));
    FK_TRY(fk_scale_field(pool, scale, term));
    return make_slot(pool, sum->geometry->planes[sum->axis].count,
                     fk_plane_of_wall(&sum->geometry->walls[wall]), &term->axes[sum->axis]);
}

fk_status fk_sum_on_planes(fk_pool *pool, const fk_plane_sum *sum, fk_on_planes *function) {
    *function = (fk_on_planes){.axis = sum->axis, .planes = sum->geometry->planes[sum->axis]};
    return fk_field_sum(pool, sum->terms, sum->count, 0, &function->field);
}

fk_status fk_means_on_planes(fk_pool *pool, const fk_on_planes *function, double **means) {
    int planes = function->planes.count;
    *means = FK_NEW(pool, double, planes);
    FK_TRY(fk_pool_status(pool));

    double one = 1;
    fk_field probe = {.dimension = function->field.dimension,
                      .core = {.extents = {1, 1, 1}, .values = &one}};
    for (int axis = 0; axis < probe.dimension; axis++) {
        FK_TRY(make_slot(pool, 1, 0, &probe.axes[axis]));
    }
    for (int plane = 0; plane < planes; plane++) {
        FK_TRY(make_slot(pool, planes, plane, &probe.axes[function->axis]));
        FK_TRY(fk_field_inner(&function->field, &probe, &(*means)[plane]));
        (*means)[plane] *= planes / ldexp(1, probe.dimension);
    }
    return FK_OK;
}
