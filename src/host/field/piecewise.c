/* A part is cut in two until it can be compressed to a small rank. */
#include "host/field/piecewise.h"

#include "host/base/parallel.h"
#include "host/field/create.h"
#include "host/field/pivots.h"
#include "host/field/sampling.h"
#include "host/field/workshop.h"
#include "host/formula/interval.h"

#include <string.h>

enum {
    MOST_PARTS = 4096,
    MOST_CUTS = 10, /* along each axis */
    BATCH = 4       /* parts that are tried at once; the smallest go first, to fail early */
};

/* By dimension: the rank that a part aims at, and the points across of the samples that tell. */
static const int PART_RANK[FK_AXES] = {0, 28, 16};
static const int POINTS_ACROSS[FK_AXES] = {0, 64, 12};
enum { POINTS_ALONG = 64 };

/* A cut is off the middle, so that a jump at a round number lies within a part, and is seen. */
static const double CUT = 0.0137;

/* A part may be off by this share of the tolerance times its own norm, or times that of an even
 * share of the whole among the most parts. */
static const double TOLERANCE_SHARE = 0.5;
static const double LOOSEST_TOLERANCE = 1e-2;

typedef struct {
    fk_interval box[FK_AXES];
    int cuts;
} part;

typedef struct {
    part place;
    fk_workshop shop;
    bool is_held;
} attempt;

typedef struct {
    const fk_tabulation *how;
    fk_formula formula;
    double least_norm; /* that a part's tolerance refers to */
    attempt attempts[BATCH];
    int waiting_count;
    part waiting[BATCH * (FK_AXES * MOST_CUTS + 1)];
    int held_count;
    double squared_error;
} cutting;

/* What even samples show, with the part as the reference box. */
typedef struct {
    double norm;
    int rows;
    double *values; /* [row][POINTS_ALONG] */
} glance;

static fk_status take_glance(fk_workshop *shop, const fk_program *program, glance *seen) {
    fk_tabulation how = fk_tabulation_in(shop);
    fk_sampling grid = {.dimension = shop->graph.dimension, .box = how.box};
    for (int axis = 0; axis < grid.dimension; axis++) {
        fk_point_set *points = &grid.axes[axis];
        int count = axis == 0 ? POINTS_ALONG : POINTS_ACROSS[grid.dimension - 1];
        FK_TRY(fk_point_set_create(&shop->pool, count, points));
        for (; points->count < count; points->count++) {
            points->positions[points->count] = (2 * points->count + 1 + CUT * axis) / count - 1;
        }
    }
    FK_TRY(fk_sampling_evaluate(&shop->pool, &grid, program, 0, &seen->values));

    seen->rows = fk_sampling_fibre_count(&grid, 0);
    double sum = 0;
    for (int i = 0; i < seen->rows * POINTS_ALONG; i++) {
        sum += seen->values[i] * seen->values[i];
    }
    seen->norm = sqrt(ldexp(sum / (seen->rows * POINTS_ALONG), grid.dimension));
    return FK_OK;
}

static double share_of_domain(const fk_workshop *shop) {
    double share = 1;
    for (int axis = 0; axis < shop->graph.dimension; axis++) {
        share *= 0.5 * (shop->box[axis].high - shop->box[axis].low);
    }
    return share;
}

/* The error that a part of this norm may have; both are with the part as the reference box. */
static double allowed_error(const cutting *state, const fk_workshop *shop, double norm) {
    double least = state->least_norm / sqrt(share_of_domain(shop));
    return TOLERANCE_SHARE * state->how->tolerance * fk_greater(norm, least);
}

static double tolerance_for(const cutting *state, const fk_workshop *shop, double norm) {
    double share = norm > 0 ? allowed_error(state, shop, norm) / norm : LOOSEST_TOLERANCE;
    return fk_clamp(share, FK_LEAST_TOLERANCE, LOOSEST_TOLERANCE);
}

/* Where a formula has all but vanished, its values may be rounding, which has no low rank. */
static bool leave_empty(const cutting *state, fk_workshop *shop, const fk_program *program) {
    double volume = ldexp(1, shop->graph.dimension);
    double largest = fk_magnitude(fk_program_range(program, fk_tabulation_in(shop).box));
    shop->field = (fk_field){.dimension = shop->graph.dimension,
                             .defect = {.l2 = largest * sqrt(volume),
                                        .l43 = largest * pow(volume, 0.75),
                                        .largest = largest}};
    return shop->field.defect.l2 <= LOOSEST_TOLERANCE * allowed_error(state, shop, 0);
}

static fk_status hold_part(const cutting *state, attempt *own) {
    fk_workshop *shop = &own->shop;
    fk_program program;
    FK_TRY(fk_open_workshop(state->how, state->formula, shop));
    FK_TRY(fk_program_create(&shop->pool, &shop->graph, &shop->formula, 1, &program));
    memcpy(shop->box, own->place.box, sizeof shop->box);
    own->is_held = leave_empty(state, shop, &program);
    if (own->is_held) {
        return FK_OK;
    }

    glance seen;
    FK_TRY(take_glance(shop, &program, &seen));
    fk_tabulation how = fk_tabulation_in(shop);
    how.tolerance = tolerance_for(state, shop, seen.norm);
    int rank = PART_RANK[shop->graph.dimension - 1];
    fk_pivots pivots;
    FK_TRY(fk_find_pivots(&shop->pool, seen.values, seen.rows, POINTS_ALONG, how.tolerance, rank,
                          &pivots));
    if (pivots.count == rank) {
        return FK_OK;
    }

    /* A cut is better than a looser tolerance. */
    how.max_rank = 2 * rank;
    how.setter = FK_SET_BY_USER;
    FK_TRY(fk_field_create(&shop->pool, &how, shop->formula, &shop->field));

    /* The samples may have missed most of the norm. */
    double fitting = tolerance_for(state, shop, fk_field_norm(&shop->field));
    if (shop->field.accuracy > fitting && how.tolerance > 2 * fitting) {
        how.tolerance = fitting;
        FK_TRY(fk_field_create(&shop->pool, &how, shop->formula, &shop->field));
    }
    own->is_held = true;
    return FK_OK;
}

static fk_status try_part(void *context, int index) {
    cutting *state = context;
    fk_status status = hold_part(state, &state->attempts[index]);
    return status == FK_BAD_INPUT ? FK_OK : status;
}

static fk_status cut_part(cutting *state, part whole) {
    int dimension = state->how->graph->dimension;
    if (whole.cuts == MOST_CUTS * dimension) {
        return FK_REFUSE("the formula has no low rank even on small parts of the domain");
    }

    int axis = whole.cuts++ % dimension;
    part *halves = state->waiting + state->waiting_count;
    halves[0] = whole;
    halves[1] = whole;
    halves[0].box[axis].high = fk_from_reference(whole.box[axis], CUT);
    halves[1].box[axis].low = halves[0].box[axis].high;
    state->waiting_count += 2;
    return FK_OK;
}

static fk_status keep_part(fk_pool *pool, cutting *state, const fk_workshop *shop,
                           fk_mosaic *mosaic) {
    if (state->held_count++ == MOST_PARTS) {
        return FK_REFUSE("the formula needs more than %d parts of low rank", MOST_PARTS);
    }
    fk_defect defect;
    double error = 0;
    FK_TRY(fk_deliver_field(pool, shop, mosaic, &defect, &error));

    fk_add_disjoint_defect(&mosaic->defect, shop->field.defect, share_of_domain(shop));
    state->squared_error += pow(fk_field_is_zero(&shop->field) ? defect.l2 : error, 2);
    return FK_OK;
}

static fk_status settle_batch(fk_pool *pool, cutting *state, fk_mosaic *mosaic) {
    int count = fk_min(state->waiting_count, BATCH);
    state->waiting_count -= count;
    for (int i = 0; i < count; i++) {
        state->attempts[i] = (attempt){.place = state->waiting[state->waiting_count + i]};
    }
    FK_TRY(fk_parallel_for(count, try_part, state));

    for (const attempt *own = state->attempts; own < state->attempts + count; own++) {
        FK_TRY(own->is_held ? keep_part(pool, state, &own->shop, mosaic)
                            : cut_part(state, own->place));
    }
    return FK_OK;
}

static fk_status find_least_norm(cutting *state, fk_workshop *shop) {
    fk_program program;
    glance seen;
    FK_TRY(fk_open_workshop(state->how, state->formula, shop));
    FK_TRY(fk_program_create(&shop->pool, &shop->graph, &shop->formula, 1, &program));
    FK_TRY(take_glance(shop, &program, &seen));
    state->least_norm = seen.norm / sqrt(MOST_PARTS);
    return FK_OK;
}

fk_status fk_mosaic_by_parts(fk_pool *pool, const fk_tabulation *how, fk_formula formula,
                             fk_mosaic *mosaic) {
    *mosaic = (fk_mosaic){.whole = {.dimension = how->graph->dimension},
                          .locals = FK_NEW(pool, fk_local_field, MOST_PARTS),
                          .formula = formula,
                          .near_faces = formula,
                          .defect = {.relative = INFINITY}};
    FK_TRY(fk_pool_status(pool));

    cutting state = {.how = how, .formula = formula};
    fk_workshop whole = {0};
    fk_status status = find_least_norm(&state, &whole);
    fk_close_workshop(&whole);
    FK_TRY(status);

    FK_TRY(cut_part(&state, (part){.box = {FK_WHOLE_BOX[0], FK_WHOLE_BOX[1], FK_WHOLE_BOX[2]}}));
    while (state.waiting_count > 0) {
        status = settle_batch(pool, &state, mosaic);
        for (int i = 0; i < BATCH; i++) {
            fk_close_workshop(&state.attempts[i].shop);
        }
        FK_TRY(status);
    }
    return fk_complete_mosaic(mosaic, sqrt(state.squared_error));
}
