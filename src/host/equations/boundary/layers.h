/* The data of a face, taken into the box scale by scale. A detail fades within about its own
 * wavelength, as it does in a solution. So the sum has finite energy whenever a solution has, and
 * what a space cannot resolve of the data disturbs it only next to the face. */
#ifndef FK_BOUNDARY_LAYERS_H
#define FK_BOUNDARY_LAYERS_H

#include "host/field/field.h"

/* A function on a face times (1 - distance / depth)^degree, and 0 beyond that depth. */
typedef struct {
    fk_field data; /* raw, with the one factor 1 along the axis */
    int axis;
    int side;
    double depth; /* on the reference box */
    int degree;
} fk_layer;

/* Zero it to start. */
typedef struct {
    int count;
    size_t capacity;
    fk_layer *items;
} fk_layers;

/* Data that is constant along an axis, to be taken in from one of its two faces. */
typedef struct {
    const fk_domain *domain;
    const fk_field *data;
    int axis;
    int side;
    /* [axis]: where the solution itself has a kink through the box, so that the data's must not
     * fade. */
    const fk_list *creases;
    double size;     /* of all the boundary's data, beside which details may be negligible */
    double accuracy; /* with which it was compressed */
} fk_face_data;

/* All of these use the pool, and fail for lack of memory or if a decomposition does. */

/* Appends layers whose sum is the data on the face, and 0 on the opposite one if that is a
 * Dirichlet face too. They vanish on any other face at whose edge the data does. */
fk_status fk_add_layers(fk_pool *pool, const fk_face_data *face, fk_layers *layers);

/* The positions along another axis at which the data has a kink or a cusp. */
fk_status fk_find_kinks(fk_pool *pool, const fk_face_data *face, int along, fk_list *kinks);

/* A layer as a raw field, and as one patch. The patch reaches just beyond its face. */
fk_status fk_layer_as_field(fk_pool *pool, const fk_layer *layer, fk_field *field);
fk_status fk_layer_as_patch(fk_pool *pool, const fk_layer *layer, fk_spline *patch);

#endif
