#include "host/field/terms.h"

#include "host/base/parallel.h"
#include "host/field/create.h"
#include "host/field/workshop.h"
#include "host/formula/interval.h"
#include "host/formula/summands.h"

enum {
    LEAST_TERMS = 5, /* fewer cost little in one field */
    HALVINGS = 24    /* in the search for each side of a box */
};

/* A term is cut off below this share of the interval that holds it, which may be loose. */
static const double CUT_OFF = 1e-19;
/* What is cut off must prove to be below this share of the term's norm. */
static const double ROUNDING = 1e-13;
/* The sum's norm comes from inner products of the terms, and so loses digits if they cancel to less
 * than this share of their own. */
static const double LEAST_NORM_SHARE = 0.2;
/* A term on more than this share of the domain is not local. */
static const double LARGEST_SHARE = 0.25;
/* A box is wider by this share on each side, so that a jump lies within it, and not on its edge. */
static const double MARGIN = 0.01;

typedef struct {
    fk_workshop shop;
    double outside; /* a bound of the term beyond its box */
    bool is_local;
} term;

typedef struct {
    const fk_tabulation *how;
    fk_summands summands;
    term *terms; /* [summand] */
} sorting;

static double largest_on(fk_workshop *shop, const fk_program *program, const fk_interval *box) {
    fk_interval part[FK_AXES];
    for (int axis = 0; axis < shop->graph.dimension; axis++) {
        FK_ASSUME(axis < FK_AXES);
        part[axis].low = fk_from_reference(shop->whole->box[axis], box[axis].low);
        part[axis].high = fk_from_reference(shop->whole->box[axis], box[axis].high);
    }
    return fk_magnitude(fk_program_range(program, part));
}

/* How far a slab can reach in from a face with the term below a threshold on it. */
static double free_up_to(fk_workshop *shop, const fk_program *program, int axis, double face,
                         double threshold) {
    fk_interval slab[FK_AXES] = {FK_WHOLE_BOX[0], FK_WHOLE_BOX[1], FK_WHOLE_BOX[2]};
    double clear = face;
    double step = -face;
    for (int i = 0; i < HALVINGS; i++) {
        slab[axis] = (fk_interval){.low = fk_lesser(face, clear + step),
                                   .high = fk_greater(face, clear + step)};
        if (largest_on(shop, program, slab) <= threshold) {
            clear += step;
        }
        step /= 2;
    }
    return clear;
}

/* Returns the box's share of the domain, which is 1 if the term has none. */
static double find_box(fk_workshop *shop, const fk_program *program, double threshold) {
    double share = 1;
    for (int axis = 0; axis < shop->graph.dimension; axis++) {
        double low = free_up_to(shop, program, axis, -1, threshold);
        double high = free_up_to(shop, program, axis, 1, threshold);
        if (!(low < high)) {
            return 1;
        }
        double margin = MARGIN * (high - low);
        shop->box[axis] =
            (fk_interval){.low = fk_greater(low - margin, -1), .high = fk_lesser(high + margin, 1)};
        share *= 0.5 * (shop->box[axis].high - shop->box[axis].low);
    }
    return share;
}

/* Where intervals are infinite, as for x / r, the size beside that place stands in. */
static double size_of_term(fk_workshop *shop, const fk_program *program) {
    double size = largest_on(shop, program, FK_WHOLE_BOX);
    if (isfinite(size) || find_box(shop, program, FK_VALUE_LIMIT) > LARGEST_SHARE) {
        return size;
    }

    fk_interval corner[FK_AXES];
    for (int axis = 0; axis < FK_AXES; axis++) {
        fk_interval side = shop->box[axis];
        corner[axis].low = side.high < 1 ? side.high : side.low;
        corner[axis].high = corner[axis].low;
    }
    return largest_on(shop, program, corner);
}

/* The interval on a first box is tighter than that on the domain, and gives the second. */
static fk_status locate_term(void *context, int index) {
    const sorting *state = context;
    term *own = &state->terms[index];
    fk_workshop *shop = &own->shop;
    fk_program program;
    FK_TRY(fk_open_workshop(state->how, state->summands.formulas[index], shop));
    FK_TRY(fk_program_create(&shop->pool, &shop->graph, &shop->formula, 1, &program));

    own->outside = CUT_OFF * size_of_term(shop, &program);
    own->is_local =
        isfinite(own->outside) && find_box(shop, &program, own->outside) <= LARGEST_SHARE;
    double tighter = CUT_OFF * largest_on(shop, &program, shop->box);
    if (own->is_local && tighter < own->outside) {
        own->outside = tighter;
        own->is_local = find_box(shop, &program, own->outside) <= LARGEST_SHARE;
    }
    fk_pool_free(&shop->pool);
    return FK_OK;
}

static fk_status tabulate_term(void *context, int index) {
    const sorting *state = context;
    term *own = &state->terms[index];
    if (!own->is_local) {
        return FK_OK;
    }

    fk_workshop *shop = &own->shop;
    fk_tabulation how = fk_tabulation_in(shop);
    FK_TRY(fk_field_create(&shop->pool, &how, shop->formula, &shop->field));
    own->is_local = own->outside <= ROUNDING * fk_field_norm(&shop->field);
    return FK_OK;
}

static bool touches_face(const fk_workshop *shop) {
    for (int axis = 0; axis < shop->graph.dimension; axis++) {
        if (shop->box[axis].low == -1 || shop->box[axis].high == 1) {
            return true;
        }
    }
    return false;
}

/* The formula without its local terms, or without those that touch no face. */
static fk_status leave_out(fk_pool *scratch, const sorting *state, bool inner_only,
                           fk_formula *rest) {
    bool *omitted = FK_NEW(scratch, bool, state->summands.count);
    FK_TRY(fk_pool_status(scratch));
    for (int i = 0; i < state->summands.count; i++) {
        const term *own = &state->terms[i];
        omitted[i] = own->is_local && !(inner_only && touches_face(&own->shop));
    }
    return fk_sum_without(scratch, state->how->graph, &state->summands, omitted, rest);
}

static fk_status add_term(fk_pool *pool, const term *own, fk_mosaic *mosaic, double *error) {
    fk_defect defect;
    double own_error = 0;
    FK_TRY(fk_deliver_field(pool, &own->shop, mosaic, &defect, &own_error));

    double volume = ldexp(1, own->shop.graph.dimension);
    mosaic->defect.l2 += defect.l2 + own->outside * sqrt(volume);
    mosaic->defect.l43 += defect.l43 + own->outside * pow(volume, 0.75);
    mosaic->defect.largest += defect.largest + own->outside;
    *error = hypot(*error, own_error);
    return FK_OK;
}

static fk_status gather(fk_pool *pool, fk_pool *scratch, const sorting *state, fk_mosaic *mosaic) {
    fk_formula rest = FK_ZERO;
    FK_TRY(leave_out(scratch, state, true, &mosaic->near_faces));
    FK_TRY(leave_out(scratch, state, false, &rest));
    FK_TRY(fk_field_create(pool, state->how, rest, &mosaic->whole));
    mosaic->defect = mosaic->whole.defect;
    double error = mosaic->whole.accuracy * fk_field_norm(&mosaic->whole);

    mosaic->locals = FK_NEW(pool, fk_local_field, state->summands.count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < state->summands.count; i++) {
        if (state->terms[i].is_local) {
            FK_TRY(add_term(pool, &state->terms[i], mosaic, &error));
        }
    }
    return fk_complete_mosaic(mosaic, error);
}

static fk_status sort_terms(fk_pool *pool, fk_pool *scratch, sorting *state, fk_mosaic *mosaic,
                            bool *found) {
    FK_TRY(fk_find_summands(scratch, state->how->graph, mosaic->formula, &state->summands));
    int count = state->summands.count;
    if (count < LEAST_TERMS) {
        return FK_OK;
    }
    state->terms = FK_NEW(scratch, term, count);
    FK_TRY(fk_pool_status(scratch));
    FK_TRY(fk_parallel_for(count, locate_term, state));

    int locals = 0;
    for (int i = 0; i < count; i++) {
        locals += state->terms[i].is_local ? 1 : 0;
    }
    *found = locals >= LEAST_TERMS;
    if (!*found) {
        return FK_OK;
    }
    FK_TRY(fk_parallel_for(count, tabulate_term, state));
    FK_TRY(gather(pool, scratch, state, mosaic));

    double size = 0;
    for (int index = 0; index <= mosaic->count; index++) {
        size = hypot(size, fk_field_norm(fk_mosaic_field(mosaic, index)));
    }
    *found = mosaic->norm >= LEAST_NORM_SHARE * size;
    return FK_OK;
}

fk_status fk_mosaic_by_terms(fk_pool *pool, const fk_tabulation *how, fk_formula formula,
                             fk_mosaic *mosaic, bool *found) {
    *found = false;
    *mosaic = (fk_mosaic){.formula = formula};
    fk_pool scratch = {0};
    sorting state = {.how = how};
    fk_status status = sort_terms(pool, &scratch, &state, mosaic, found);

    for (int i = 0; state.terms && i < state.summands.count; i++) {
        fk_close_workshop(&state.terms[i].shop);
    }
    fk_pool_free(&scratch);
    return status;
}
