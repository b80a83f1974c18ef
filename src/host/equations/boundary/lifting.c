#include "host/equations/boundary/lifting.h"

#include "host/equations/boundary/dirichlet.h"
#include "host/equations/omissions.h"
#include "host/equations/setup.h"
#include "host/field/algebra.h"
#include "host/field/pieces.h"

/* What a layer has on an edge is rounding, up to this share of the data's size. */
static const double ROUNDING = 1e-14;
/* Kinks this near on the reference box, to each other or to a face, are one singular point. */
static const double SAME_KINK = 1e-6;
/* Sums of layers keep this share of the data's own accuracy. */
static const double ACCURACY_SHARE = 0.01;
/* In 3D a sum costs the fourth power of its rank. Data with many layers is too rough for any space
 * to come near this accuracy, which halves the rank. */
enum { MANY_LAYERS = 12 };
static const double ACCURACY_OF_MANY = 1e-9;

static fk_status norm_on_edge(fk_pool *pool, const fk_field *data, int axis, int side,
                              fk_field *edge, double *norm) {
    FK_TRY(fk_field_trace(pool, data, axis, side, edge));
    FK_TRY(fk_field_inner(edge, edge, norm));
    *norm = sqrt(fabs(*norm));
    return FK_OK;
}

/* A face's data, less what the layers of earlier axes have there. */
static fk_status find_lacking(fk_pool *pool, const fk_face_data *face, const fk_layers *layers,
                              fk_field *lacking) {
    fk_field *terms = FK_NEW(pool, fk_field, layers->count + 1);
    FK_TRY(fk_pool_status(pool));

    int count = 0;
    terms[count++] = *face->data;
    for (int i = 0; i < layers->count; i++) {
        fk_layer edge = layers->items[i];
        double norm = 0;
        if (edge.axis != face->axis) {
            FK_TRY(norm_on_edge(pool, &layers->items[i].data, face->axis, face->side, &edge.data,
                                &norm));
        }
        if (norm > ROUNDING * face->size) {
            FK_TRY(fk_layer_as_field(pool, &edge, &terms[count]));
            FK_TRY(fk_scale_field(pool, -1, &terms[count]));
            count++;
        }
    }

    *lacking = *face->data;
    if (count > 1) {
        FK_TRY(fk_field_sum(pool, terms, count, ROUNDING, lacking));
    }
    return FK_OK;
}

/* What is lacking should vanish on the faces that are met already, and spoils them by the rest. */
static fk_status charge_mismatch(fk_setup *setup, const fk_face_data *face,
                                 const fk_field *lacking) {
    double offset = 0;
    for (int axis = 0; axis < face->axis; axis++) {
        for (int side = 0; side < 2; side++) {
            fk_field edge;
            double norm = 0;
            if (fk_is_dirichlet(setup, axis, side)) {
                FK_TRY(norm_on_edge(&setup->scratch, lacking, axis, side, &edge, &norm));
            }
            offset += norm;
        }
    }
    fk_omit_from_dirichlet(setup, face->data, face->axis, offset + lacking->defect.l2);
    return FK_OK;
}

static fk_status note_kinks(fk_pool *pool, const fk_face_data *face, int along, fk_domain *domain) {
    fk_list kinks;
    FK_TRY(fk_find_kinks(pool, face, along, &kinks));

    for (int i = 0; i < kinks.count; i++) {
        fk_list known = {.count = domain->jump_count[along], .values = domain->jumps[along]};
        double kink = kinks.values[i];
        if (!fk_has_point_near(known, kink, SAME_KINK) && fabs(kink) < 1 - SAME_KINK) {
            FK_TRY(fk_merge_breaks(pool, known, (fk_list){.count = 1, .values = &kink}, &known));
            domain->jump_count[along] = known.count;
            domain->jumps[along] = known.values;
        }
    }
    return FK_OK;
}

static fk_status lift_face(fk_setup *setup, const fk_dirichlet *data, const fk_list *creases,
                           int axis, int side, fk_layers *layers) {
    fk_problem *problem = setup->problem;
    fk_face_data face = {.domain = &problem->domain,
                         .data = &data->faces[axis][side],
                         .axis = axis,
                         .side = side,
                         .creases = creases,
                         .size = data->size,
                         .accuracy = data->accuracy};
    for (int along = 0; along < problem->domain.dimension; along++) {
        FK_TRY(note_kinks(&problem->pool, &face, along, &problem->domain));
    }

    fk_field lacking;
    FK_TRY(find_lacking(&setup->scratch, &face, layers, &lacking));
    FK_TRY(charge_mismatch(setup, &face, &lacking));

    face.data = &lacking;
    return fk_add_layers(&setup->scratch, &face, layers);
}

static fk_status join_patches(fk_setup *setup, const fk_layers *layers) {
    fk_spline *patches = FK_NEW(&setup->scratch, fk_spline, layers->count);
    FK_TRY(fk_pool_status(&setup->scratch));
    for (int i = 0; i < layers->count; i++) {
        FK_TRY(fk_layer_as_patch(&setup->scratch, &layers->items[i], &patches[i]));
    }
    return fk_spline_join(&setup->problem->pool, patches, layers->count, &setup->problem->lifting);
}

/* Where k jumps, or where a known solution kinks, which stands for a source on that plane. */
static fk_status find_creases(fk_setup *setup, const fk_mosaic *exact, fk_list *creases) {
    const fk_domain *domain = &setup->problem->domain;
    fk_face_data whole = {.data = &exact->whole, .size = exact->norm, .accuracy = exact->accuracy};
    for (int axis = 0; axis < domain->dimension; axis++) {
        fk_list jumps = {.count = domain->jump_count[axis], .values = domain->jumps[axis]};
        fk_list kinks;
        FK_TRY(fk_find_kinks(&setup->scratch, &whole, axis, &kinks));
        FK_TRY(fk_merge_breaks(&setup->scratch, jumps, kinks, &creases[axis]));
    }
    return FK_OK;
}

fk_status fk_lift_boundary(fk_setup *setup, const fk_mosaic *exact, fk_lifting *lifting) {
    fk_problem *problem = setup->problem;
    fk_dirichlet data;
    FK_TRY(fk_read_dirichlet(setup, exact, &data));

    fk_list creases[FK_AXES] = {{0}};
    FK_TRY(find_creases(setup, exact, creases));

    *lifting = (fk_lifting){.accuracy = ACCURACY_SHARE * data.accuracy};
    for (int axis = 0; axis < problem->domain.dimension; axis++) {
        for (int side = 0; side < 2; side++) {
            if (fk_is_dirichlet(setup, axis, side)) {
                FK_TRY(fk_blame(lift_face(setup, &data, creases, axis, side, &lifting->layers),
                                fk_input_of_face(setup, axis, side)));
            }
        }
    }

    if (problem->domain.dimension == FK_AXES && lifting->layers.count > MANY_LAYERS) {
        lifting->accuracy = fk_greater(lifting->accuracy, ACCURACY_OF_MANY);
    }
    if (lifting->layers.count == 0) {
        return FK_OK;
    }
    return fk_locate(join_patches(setup, &lifting->layers), setup->spec->origin,
                     "problem.boundary");
}

fk_status fk_lifting_as_field(fk_setup *setup, const fk_lifting *lifting, int derivative,
                              fk_field *field) {
    fk_pool *scratch = &setup->scratch;
    fk_field *terms = FK_NEW(scratch, fk_field, lifting->layers.count);
    FK_TRY(fk_pool_status(scratch));

    for (int i = 0; i < lifting->layers.count; i++) {
        FK_TRY(fk_layer_as_field(scratch, &lifting->layers.items[i], &terms[i]));
        if (derivative != FK_NONE) {
            double half = fk_half_length(&setup->problem->domain, derivative);
            FK_TRY(fk_field_slope(scratch, &terms[i], derivative, &terms[i]));
            FK_TRY(fk_scale_field(scratch, 1 / half, &terms[i]));
        }
    }
    return fk_field_sum(&setup->problem->pool, terms, lifting->layers.count, lifting->accuracy,
                        field);
}
