#include "host/equations/boundary/layers.h"

#include "host/field/algebra.h"
#include "host/field/as_spline.h"
#include "host/field/smoothing.h"

#include <string.h>

/* Widths of smoothing are in the user's units. Each is this many times the last. */
static const double RATIO = 4;
/* What is smooth on this share of the box's depth would not fade in it, and is blended linearly. */
static const double WIDEST_SHARE = 0.25;
/* Data without kinks, whose pieces are all as wide as that, is blended as it is. Then the lifting
 * of a polynomial is a polynomial. */
static const double SMOOTH_SHARE = 0.24;
/* The finest width, as a share of the narrowest piece, of the pieces at a kink, and of the face. */
static const double PIECE_SHARE = 0.125;
static const double KINK_SHARE[FK_AXES] = {0, 1e-3, 0.03}; /* by dimension; faces cost more */
static const double FINEST_SHARE = 1e-11;
/* Each width makes a patch on all the pieces of the face. Where those would have more coefficients
 * than this, the widths lie further apart. */
static const double MOST_COEFFICIENTS = 4e5;
enum { LEAST_LEVELS = 2 };
/* Smoothing spreads a kink so far, in widths, that the pieces beside it must be graded to that. */
static const double SPREAD = 8;
/* What smoothing by a width takes away has wavenumbers of about this over the width. */
static const double WAVENUMBER = 1.35;
/* A layer of this degree fades much like an exponential, and is smooth enough for any space. */
enum { FADING_DEGREE = 12 };

/* Beside the size of the data: a change of slope that makes no more of a difference over a piece is
 * no kink, and a detail with no more of an energy norm joins the next wider one. */
static const double LEAST_KINK = 1e-8;
static const double KINK_PER_ACCURACY = 1e4;
static const double LEAST_DETAIL = 1e-6;
static const double ROUNDING = 1e-15;

static double narrower_piece(const fk_factors *factors, int inner_break) {
    const double *at = factors->breaks + inner_break;
    return fk_lesser(at[0] - at[-1], at[1] - at[0]);
}

fk_status fk_find_kinks(fk_pool *pool, const fk_face_data *face, int along, fk_list *kinks) {
    *kinks = (fk_list){0};
    if (fk_field_is_zero(face->data) || face->data->axes[along].pieces == 1) {
        return FK_OK;
    }
    fk_field raw;
    fk_field slope;
    FK_TRY(fk_field_slope(pool, face->data, along, &raw));
    FK_TRY(fk_field_sum(pool, &raw, 1, 0, &slope));
    const fk_factors *factors = &slope.axes[along];
    double *positions = FK_NEW(pool, double, factors->pieces);
    FK_TRY(fk_pool_status(pool));

    double least = fk_greater(LEAST_KINK, KINK_PER_ACCURACY * face->accuracy) * face->size;
    kinks->values = positions;
    for (int i = 1; i < factors->pieces; i++) {
        double change = fk_field_jump(&slope, along, i) * fk_field_norm(&slope);
        if (change * narrower_piece(factors, i) > least) {
            positions[kinks->count++] = factors->breaks[i];
        }
    }
    return FK_OK;
}

/* ---- Splitting the data by scales ---- */

typedef struct {
    fk_pool *pool;
    const fk_face_data *face;
    fk_list kinks[FK_AXES];   /* that fade */
    fk_list anchors[FK_AXES]; /* those that do not, and the ends */
    double widest;
    double finest;
    fk_field rest; /* raw: the data less the layers so far */
    fk_layers *layers;
} splitting;

static bool lies_along(const splitting *state, int axis) {
    return axis != state->face->axis && axis < state->rest.dimension;
}

static double half_length(const splitting *state, int axis) {
    return fk_half_length(state->face->domain, axis);
}

static fk_status sort_kinks(splitting *state, int axis) {
    fk_list all;
    FK_TRY(fk_find_kinks(state->pool, state->face, axis, &all));
    double *fading = FK_NEW(state->pool, double, all.count);
    double *anchors = FK_NEW(state->pool, double, all.count + 2);
    FK_TRY(fk_pool_status(state->pool));

    int fading_count = 0;
    int anchor_count = 0;
    anchors[anchor_count++] = -1;
    for (int i = 0; i < all.count; i++) {
        if (fk_has_point_near(state->face->creases[axis], all.values[i], FK_SAME_POINT)) {
            anchors[anchor_count++] = all.values[i];
        } else {
            fading[fading_count++] = all.values[i];
        }
    }
    anchors[anchor_count++] = 1;

    state->kinks[axis] = (fk_list){.count = fading_count, .values = fading};
    state->anchors[axis] = (fk_list){.count = anchor_count, .values = anchors};
    return FK_OK;
}

static double finest_width_along(const splitting *state, int axis) {
    const fk_factors *factors = &state->rest.axes[axis];
    double narrowest = 2;
    for (int i = 1; i < factors->pieces; i++) {
        narrowest = fk_lesser(narrowest, narrower_piece(factors, i));
    }

    double finest = PIECE_SHARE * narrowest;
    if (narrowest * half_length(state, axis) >= SMOOTH_SHARE / WIDEST_SHARE * state->widest) {
        finest = INFINITY;
    }
    for (int i = 0; i < state->kinks[axis].count; i++) {
        int at = fk_factors_find_piece(factors, state->kinks[axis].values[i]);
        finest =
            fk_lesser(finest, KINK_SHARE[state->rest.dimension - 1] * narrower_piece(factors, at));
    }
    return half_length(state, axis) * fk_greater(finest, FINEST_SHARE);
}

/* Cuts the piece on one side of a break, at the spread of each width that is well within it. */
static fk_status grade_piece(const splitting *state, int axis, double from, double to,
                             fk_list *breaks) {
    enum { MOST_CUTS = 32 };
    double cuts[MOST_CUTS];
    fk_list added = {.values = cuts};
    double distance = SPREAD * state->finest / half_length(state, axis);
    while (added.count < MOST_CUTS && distance < fabs(to - from) / 3) {
        if (distance > FK_SAME_POINT) {
            cuts[added.count++] = from + copysign(distance, to - from);
        }
        distance *= RATIO;
    }
    return fk_merge_breaks(state->pool, *breaks, added, breaks);
}

/* Toward the kinks, and toward the ends, where smoothing keeps the data's values. One piece holds
 * what is smooth over the whole face, and any layer at its ends would be of smoothing's making. */
static fk_status grade_axis(splitting *state, int axis) {
    fk_factors *factors = &state->rest.axes[axis];
    const double *old = factors->breaks;
    fk_list breaks = fk_breaks_of(factors);
    if (factors->pieces == 1) {
        return FK_OK;
    }

    FK_TRY(grade_piece(state, axis, -1, old[1], &breaks));
    FK_TRY(grade_piece(state, axis, 1, old[factors->pieces - 1], &breaks));
    for (int i = 0; i < state->kinks[axis].count; i++) {
        int at = fk_factors_find_piece(factors, state->kinks[axis].values[i]);
        FK_TRY(grade_piece(state, axis, old[at], old[at - 1], &breaks));
        FK_TRY(grade_piece(state, axis, old[at], old[at + 1], &breaks));
    }
    return fk_refine_factors(state->pool, factors, breaks, factors);
}

static fk_status subtract_factors(fk_pool *pool, const fk_factors *fine, const fk_factors *smooth,
                                  fk_factors *detail) {
    FK_TRY(fk_refine_factors(pool, smooth, fk_breaks_of(fine), detail));
    for (size_t i = 0; i < (size_t)fine->pieces * FK_PIECE_TERMS * fine->columns; i++) {
        detail->terms[i] = fine->terms[i] - detail->terms[i];
    }
    return FK_OK;
}

static fk_status append(const splitting *state, const fk_field *data, double depth, int degree) {
    double square = 0;
    FK_TRY(fk_field_inner(data, data, &square));
    if (square * 2 / depth <= pow(ROUNDING * state->face->size, 2)) {
        return FK_OK;
    }

    fk_layers *layers = state->layers;
    layers->items = fk_reserve(state->pool, layers->items, &layers->capacity,
                               (size_t)layers->count + 1, sizeof(fk_layer));
    FK_TRY(fk_pool_status(state->pool));
    layers->items[layers->count++] = (fk_layer){.data = *data,
                                                .axis = state->face->axis,
                                                .side = state->face->side,
                                                .depth = depth,
                                                .degree = degree};
    return FK_OK;
}

static fk_status append_detail(const splitting *state, const fk_field *detail, double width) {
    double rate = WAVENUMBER / width * half_length(state, state->face->axis);
    if (2 * rate > FADING_DEGREE) {
        return append(state, detail, FADING_DEGREE / rate, FADING_DEGREE);
    }
    return append(state, detail, 2, (int)ceil(2 * rate));
}

/* Smooths the rest along each axis in turn. What that takes away becomes layers, if it matters,
 * which fade as details of the width `fading` do. */
static fk_status split_off(splitting *state, double width, double fading) {
    fk_field smooth = state->rest;
    fk_field details[FK_AXES] = {{0}};
    double energy = 0;
    for (int axis = 0; axis < FK_AXES; axis++) {
        if (!lies_along(state, axis)) {
            continue;
        }
        const fk_factors *fine = &state->rest.axes[axis];
        double own_width = width / half_length(state, axis);
        if (fine->pieces == 1 && own_width < PIECE_SHARE) {
            continue;
        }
        details[axis] = smooth;
        FK_TRY(fk_smooth_factors(state->pool, fine, own_width, state->anchors[axis],
                                 &smooth.axes[axis]));
        FK_TRY(subtract_factors(state->pool, fine, &smooth.axes[axis], &details[axis].axes[axis]));

        fk_field slope;
        double square = 0;
        FK_TRY(fk_field_slope(state->pool, &details[axis], axis, &slope));
        FK_TRY(fk_field_inner(&slope, &slope, &square));
        energy += square * own_width;
    }
    if (energy <= pow(LEAST_DETAIL * state->face->size, 2)) {
        return FK_OK;
    }

    state->rest = smooth;
    for (int axis = 0; axis < FK_AXES; axis++) {
        FK_TRY(append_detail(state, &details[axis], fading));
    }
    return FK_OK;
}

static fk_status split_by_scales(splitting *state) {
    if (state->finest >= state->widest) {
        return FK_OK;
    }
    int levels = (int)ceil(log(state->widest / state->finest) / log(RATIO));
    state->finest = state->widest / pow(RATIO, levels);
    double coefficients = 1;
    for (int axis = 0; axis < FK_AXES; axis++) {
        if (lies_along(state, axis)) {
            FK_TRY(grade_axis(state, axis));
            coefficients *= FK_PIECE_TERMS * state->rest.axes[axis].pieces;
        }
    }

    levels = (int)fk_lesser(levels, fk_greater(MOST_COEFFICIENTS / coefficients, LEAST_LEVELS));
    double ratio = pow(state->widest / state->finest, 1.0 / levels);
    for (int level = levels; level >= 0; level--) {
        /* The details reach up to the next finer width, and the middle of that band is wanted. */
        double middle = level < levels ? sqrt(RATIO / ratio) : 1;
        double width = state->widest / pow(ratio, level);
        FK_TRY(split_off(state, width, middle * width));
    }
    return FK_OK;
}

fk_status fk_add_layers(fk_pool *pool, const fk_face_data *face, fk_layers *layers) {
    if (fk_field_is_zero(face->data)) {
        return FK_OK;
    }
    splitting state = {.pool = pool, .face = face, .finest = INFINITY, .layers = layers};
    state.widest = WIDEST_SHARE * 2 * half_length(&state, face->axis);
    FK_TRY(fk_field_trace(pool, face->data, face->axis, face->side, &state.rest));

    for (int axis = 0; axis < FK_AXES; axis++) {
        if (lies_along(&state, axis)) {
            FK_TRY(fk_close_jumps(pool, &state.rest.axes[axis]));
            FK_TRY(sort_kinks(&state, axis));
            state.finest = fk_lesser(state.finest, finest_width_along(&state, axis));
        }
    }
    FK_TRY(split_by_scales(&state));

    bool must_vanish = face->domain->zero_trace[face->axis][1 - face->side];
    return append(&state, &state.rest, 2, must_vanish ? 1 : 0);
}

/* ---- A layer in other forms ---- */

static double inner_end(const fk_layer *layer) {
    return layer->side == 0 ? layer->depth - 1 : 1 - layer->depth;
}

fk_status fk_layer_as_field(fk_pool *pool, const fk_layer *layer, fk_field *field) {
    double ends[] = {-1, inner_end(layer), 1};
    fk_list breaks = {.count = (int)fk_sort_unique(ends, 3, 0), .values = ends};
    *field = layer->data;
    fk_factors *profile = &field->axes[layer->axis];
    FK_TRY(fk_zero_factors(pool, breaks, 1, profile));

    /* The Legendre series of ((1 + s) / 2)^n, mirrored for the low face. */
    int n = layer->degree;
    double *terms = fk_terms_of(profile, layer->side == 0 ? 0 : profile->pieces - 1, 0);
    double moment = 1.0 / (n + 1);
    for (int k = 0; k <= n; k++) {
        terms[k] = (2 * k + 1) * moment;
        moment *= (layer->side == 0 ? -1.0 : 1.0) * (n - k) / (n + k + 2);
    }
    return FK_OK;
}

/* The profile is the one B-spline that has all its knots but one beyond the face. */
fk_status fk_layer_as_patch(fk_pool *pool, const fk_layer *layer, fk_spline *patch) {
    fk_spline flat;
    FK_TRY(fk_field_as_spline(pool, &layer->data, &flat));
    *patch = flat;
    if (layer->degree == 0) {
        return FK_OK;
    }

    fk_shape *shape = &patch->shape;
    shape->vectors = FK_COPY(pool, fk_knot_vector, flat.shape.vectors, shape->dimension);
    patch->knots = FK_NEW(pool, double, shape->knot_count + layer->degree);
    FK_TRY(fk_pool_status(pool));
    fk_knot_vector *normal = &shape->vectors[layer->axis];
    *normal = (fk_knot_vector){.degree = layer->degree, .count = layer->degree + 2};
    FK_TRY(fk_shape_complete(shape));
    for (int axis = 0; axis < shape->dimension; axis++) {
        memcpy(patch->knots + shape->vectors[axis].first,
               flat.knots + flat.shape.vectors[axis].first,
               (size_t)flat.shape.vectors[axis].count * sizeof(double));
    }

    double face = layer->side == 0 ? -1 : 1;
    double beyond = face * (1 + fk_overhang(layer->depth));
    double *knots = patch->knots + normal->first;
    for (int k = 0; k < normal->count; k++) {
        knots[k] = beyond;
    }
    knots[layer->side == 0 ? normal->count - 1 : 0] = inner_end(layer);

    double scale = pow((beyond - inner_end(layer)) / (face - inner_end(layer)), layer->degree);
    for (int i = 0; i < shape->dofs; i++) {
        patch->coefficients[i] *= scale;
    }
    return FK_OK;
}
