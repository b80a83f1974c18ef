/* Reads back how a run came to its solution: from where it started, and along which path. */
#include "host/results/result.h"

#include <stdint.h>
#include <string.h>

fk_status fk_result_part(const fk_result *result, const char *part, fk_solution **solution) {
    *solution = NULL;
    int column = fk_find_column(part);
    if (column != FK_COLUMN_START && column != FK_COLUMN_SOLUTION && column != FK_COLUMN_LIFTING) {
        return FK_REFUSE("a run has the parts start, solution and lifting, and no '%s'", part);
    }

    /* A start is left out if it equals the solution. */
    fk_blob spline = fk_result_blob(result, column);
    if (spline.size == 0 && column == FK_COLUMN_START) {
        spline = fk_result_blob(result, FK_COLUMN_SOLUTION);
    }
    return spline.size == 0 ? FK_OK : fk_unpack_solution(spline, (fk_blob){0}, solution);
}

/* history.h describes a frame. */
static fk_status visit_frame(fk_pool *pool, fk_reader *in, fk_frame_callback *visit,
                             void *context) {
    int32_t step = 0;
    int32_t count = 0;
    double energy = 0;
    fk_take(in, &step, sizeof step);
    fk_take(in, &count, sizeof count);
    fk_take(in, &energy, sizeof energy);
    const char *stored = count < 0 ? NULL : fk_take(in, NULL, (size_t)count * sizeof(float));
    if (!stored) {
        return FK_REFUSE("the stored history is damaged");
    }

    double *knots = FK_NEW(pool, double, count);
    FK_TRY(fk_pool_status(pool));
    for (int k = 0; k < count; k++) {
        float knot = 0;
        memcpy(&knot, stored + (size_t)k * sizeof knot, sizeof knot);
        knots[k] = knot;
    }

    visit(step, energy, (size_t)count, knots, context);
    return FK_OK;
}

fk_status fk_result_history(const fk_result *result, fk_frame_callback *visit, void *context) {
    fk_blob history = fk_result_blob(result, FK_COLUMN_HISTORY);
    fk_reader in = {.bytes = history.bytes, .size = history.size};
    fk_pool pool = {0};

    fk_status status = FK_OK;
    while (status == FK_OK && in.size > 0) {
        status = visit_frame(&pool, &in, visit, context);
    }
    fk_pool_free(&pool);
    return status;
}
