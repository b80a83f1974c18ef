#include "host/field/arrange.h"

#include "host/field/create.h"
#include "host/field/piecewise.h"
#include "host/field/terms.h"

#include <string.h>

/* A field near the rank limit that misses its tolerance by this factor has given way to the limit.
 */
static const double CRAMPED_RANK = 0.7;
static const double CRAMPED_ACCURACY = 10;

static bool is_cramped(const fk_tabulation *how, const fk_field *field) {
    return how->setter == FK_SET_BY_TARGET && fk_field_rank(field) > CRAMPED_RANK * how->max_rank &&
           field->accuracy > CRAMPED_ACCURACY * how->tolerance;
}

/* If parts fail too, what one field gave says more: its result, or its refusal. */
static fk_status whole_or_by_parts(fk_pool *pool, const fk_tabulation *how, fk_formula formula,
                                   fk_mosaic *mosaic) {
    fk_field field;
    fk_status status = fk_field_create(pool, how, formula, &field);
    if (status == FK_OK) {
        *mosaic = fk_as_mosaic(&field);
    }
    bool falls_short = status == FK_BAD_INPUT || (status == FK_OK && is_cramped(how, &field));
    if (!falls_short || !how->may_cut || !fk_is_multivariate(&how->graph->nodes[formula])) {
        return status;
    }

    char refusal[FK_MESSAGE_SIZE];
    memcpy(refusal, fk_last_error(), strlen(fk_last_error()) + 1);
    fk_mosaic parts;
    fk_status by_parts = fk_mosaic_by_parts(pool, how, formula, &parts);
    if (by_parts != FK_BAD_INPUT) {
        *mosaic = parts;
        return by_parts;
    }
    return status == FK_OK ? FK_OK : FK_REFUSE("%s", refusal);
}

fk_status fk_mosaic_create(fk_pool *pool, const fk_tabulation *how, fk_formula formula,
                           fk_mosaic *mosaic) {
    FK_TRY(fk_graph_status(how->graph));
    bool found = false;
    fk_status status = fk_mosaic_by_terms(pool, how, formula, mosaic, &found);

    /* Also after a refusal: a term may have a pole that the sum does not. */
    if (status == FK_BAD_INPUT || (status == FK_OK && !found)) {
        return whole_or_by_parts(pool, how, formula, mosaic);
    }
    return status;
}
