#include "host/equations/boundary/lifting.h"

#include "host/equations/boundary/dirichlet.h"
#include "host/equations/boundary/skeleton.h"
#include "host/equations/omissions.h"
#include "host/equations/setup.h"
#include "host/field/algebra.h"
#include "host/field/as_spline.h"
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
            if (face->domain->zero_trace[axis][side]) {
                FK_TRY(norm_on_edge(&setup->scratch, lacking, axis, side, &edge, &norm));
            }
            offset += norm;
        }
    }
    fk_omit_from_dirichlet(setup, face->domain, face->data, face->axis,
                           offset + lacking->defect.l2);
    return FK_OK;
}

/* A box that is lifted: the whole, or one brick. */
typedef struct {
    const fk_domain *domain;  /* with that as its box */
    fk_interval box[FK_AXES]; /* on the problem's reference box */
    fk_dirichlet data;
    fk_list creases[FK_AXES];
    fk_layers layers;
} site;

static fk_status note_kinks(fk_pool *pool, const fk_face_data *face, int along, fk_interval span,
                            fk_domain *domain) {
    fk_list kinks;
    FK_TRY(fk_find_kinks(pool, face, along, &kinks));

    for (int i = 0; i < kinks.count; i++) {
        fk_list known = {.count = domain->jump_count[along], .values = domain->jumps[along]};
        double kink = fk_from_reference(span, kinks.values[i]);
        if (!fk_has_point_near(known, kink, SAME_KINK) && fabs(kink) < 1 - SAME_KINK) {
            FK_TRY(fk_merge_breaks(pool, known, (fk_list){.count = 1, .values = &kink}, &known));
            domain->jump_count[along] = known.count;
            domain->jumps[along] = known.values;
        }
    }
    return FK_OK;
}

static fk_status lift_face(fk_setup *setup, int axis, int side, site *own) {
    fk_problem *problem = setup->problem;
    fk_face_data face = {.domain = own->domain,
                         .data = &own->data.faces[axis][side],
                         .axis = axis,
                         .side = side,
                         .creases = own->creases,
                         .size = own->data.size,
                         .accuracy = own->data.accuracy};
    for (int along = 0; along < problem->domain.dimension; along++) {
        FK_TRY(note_kinks(&problem->pool, &face, along, own->box[along], &problem->domain));
    }

    fk_field lacking;
    FK_TRY(find_lacking(&setup->scratch, &face, &own->layers, &lacking));
    FK_TRY(charge_mismatch(setup, &face, &lacking));

    face.data = &lacking;
    return fk_add_layers(&setup->scratch, &face, &own->layers);
}

/* In a hole a layer only keeps the exported sum continuous, and is no part of the lifting's field.
 * A layer of a brick is exported with zeros around it, on which all evaluators agree. */
static fk_status keep_layer(fk_setup *setup, const site *own, const fk_layer *layer, bool in_hole,
                            fk_lifting *lifting) {
    fk_pool *pool = &setup->scratch;
    lifting->fields = fk_reserve(pool, lifting->fields, &lifting->field_capacity,
                                 (size_t)lifting->field_count + 1, sizeof(fk_field));
    lifting->patches = fk_reserve(pool, lifting->patches, &lifting->patch_capacity,
                                  (size_t)lifting->patch_count + 1, sizeof(fk_spline));
    FK_TRY(fk_pool_status(pool));

    fk_field *field = &lifting->fields[lifting->field_count];
    fk_spline *patch = &lifting->patches[lifting->patch_count++];
    lifting->field_count += in_hole ? 0 : 1;
    FK_TRY(fk_layer_as_field(pool, layer, field));
    if (setup->spec->hole_count == 0) {
        return fk_layer_as_patch(pool, layer, patch);
    }

    fk_local_field placed;
    FK_TRY(fk_place_field(pool, field, own->box, &placed));
    *field = placed.field;
    return fk_field_as_spline(pool, field, patch);
}

static fk_status lift_site(fk_setup *setup, site *own, bool in_hole, fk_lifting *lifting) {
    for (int axis = 0; axis < own->domain->dimension; axis++) {
        for (int side = 0; side < 2; side++) {
            if (own->domain->zero_trace[axis][side]) {
                FK_TRY(fk_blame(lift_face(setup, axis, side, own), own->data.inputs[axis][side]));
            }
        }
    }

    lifting->accuracy = fk_greater(lifting->accuracy, ACCURACY_SHARE * own->data.accuracy);
    if (own->domain->dimension == FK_AXES && own->layers.count > MANY_LAYERS) {
        lifting->accuracy = fk_greater(lifting->accuracy, ACCURACY_OF_MANY);
    }
    for (int i = 0; i < own->layers.count; i++) {
        fk_status status = keep_layer(setup, own, &own->layers.items[i], in_hole, lifting);
        FK_TRY(fk_locate(status, setup->spec->origin, "problem.boundary"));
    }
    return FK_OK;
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

static fk_status lift_box(fk_setup *setup, const fk_mosaic *exact, fk_lifting *lifting) {
    site whole = {.domain = &setup->problem->domain,
                  .box = {FK_WHOLE_BOX[0], FK_WHOLE_BOX[1], FK_WHOLE_BOX[2]}};
    FK_TRY(fk_read_dirichlet(setup, exact, &whole.data));
    FK_TRY(find_creases(setup, exact, whole.creases));
    return lift_site(setup, &whole, false, lifting);
}

static fk_status find_creases_in(fk_pool *pool, fk_list all, fk_interval span, fk_list *creases) {
    double *inside = FK_NEW(pool, double, all.count);
    FK_TRY(fk_pool_status(pool));
    *creases = (fk_list){.values = inside};
    for (int i = 0; i < all.count; i++) {
        if (all.values[i] > span.low && all.values[i] < span.high) {
            inside[creases->count++] = fk_to_reference(span, all.values[i]);
        }
    }
    return FK_OK;
}

static fk_status lift_bricks(fk_setup *setup, const fk_mosaic *exact, fk_lifting *lifting) {
    const fk_geometry *geometry = &setup->problem->geometry;
    fk_skeleton skeleton;
    fk_list creases[FK_AXES] = {{0}};
    FK_TRY(fk_read_skeleton(setup, exact, &skeleton));
    FK_TRY(find_creases(setup, exact, creases));

    for (int brick = 0; skeleton.size > 0 && brick < geometry->brick_count; brick++) {
        fk_domain domain = {.dimension = geometry->dimension,
                            .zero_trace = {{true, true}, {true, true}, {true, true}}};
        site own = {.domain = &domain};
        fk_bricks one = fk_brick_of(geometry, brick);
        fk_user_box_of_bricks(geometry, &one, domain.box);
        fk_box_of_bricks(geometry, &one, own.box);
        for (int axis = 0; axis < geometry->dimension; axis++) {
            FK_TRY(
                find_creases_in(&setup->scratch, creases[axis], own.box[axis], &own.creases[axis]));
        }

        FK_TRY(fk_read_brick(setup, &skeleton, brick, &own.data));
        FK_TRY(lift_site(setup, &own, geometry->holes[brick] != FK_NONE, lifting));
    }
    return FK_OK;
}

fk_status fk_lift_boundary(fk_setup *setup, const fk_mosaic *exact, fk_lifting *lifting) {
    *lifting = (fk_lifting){0};
    FK_TRY(setup->spec->hole_count > 0 ? lift_bricks(setup, exact, lifting)
                                       : lift_box(setup, exact, lifting));
    if (lifting->patch_count == 0) {
        return FK_OK;
    }

    fk_problem *problem = setup->problem;
    fk_status status =
        fk_spline_join(&problem->pool, lifting->patches, lifting->patch_count, &problem->lifting);
    return fk_locate(status, setup->spec->origin, "problem.boundary");
}

fk_status fk_lifting_as_field(fk_setup *setup, const fk_lifting *lifting, int derivative,
                              fk_field *field) {
    fk_pool *scratch = &setup->scratch;
    fk_field *terms = FK_COPY(scratch, fk_field, lifting->fields, lifting->field_count);
    FK_TRY(fk_pool_status(scratch));

    for (int i = 0; derivative != FK_NONE && i < lifting->field_count; i++) {
        double half = fk_half_length(&setup->problem->domain, derivative);
        FK_TRY(fk_field_slope(scratch, &terms[i], derivative, &terms[i]));
        FK_TRY(fk_scale_field(scratch, 1 / half, &terms[i]));
    }
    return fk_field_sum(&setup->problem->pool, terms, lifting->field_count, lifting->accuracy,
                        field);
}
