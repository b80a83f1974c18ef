#include "host/sweep/outputs.h"

#include <string.h>
#include <xxhash.h>

fk_status fk_check_output_names(const fk_written_outputs *written) {
    for (int i = 0; i < written->count; i++) {
        const fk_written_output *output = &written->items[i];

        /* A swept key becomes a column too. */
        if (fk_find_column(output->name) != FK_NONE || fk_find_option(output->name) != FK_NONE) {
            fk_status status = FK_REFUSE("the results have a column of that name; choose another");
            return fk_blame_output(status, output->name, output->origin);
        }
    }
    return FK_OK;
}

static uint64_t hash_text(const char *text, uint64_t seed) {
    return XXH64(text, strlen(text), seed);
}

fk_status fk_prepare_outputs(const fk_written_outputs *written, const fk_settings *settings,
                             fk_problem *problem, fk_problem_outputs *outputs) {
    outputs->count = written->count;
    outputs->items = FK_NEW(&outputs->pool, fk_output, written->count);
    FK_TRY(fk_pool_status(&outputs->pool));

    for (int i = 0; i < written->count; i++) {
        const fk_written_output *item = &written->items[i];
        fk_output *output = &outputs->items[i];
        FK_TRY(fk_resolve_output(&outputs->pool, item, settings, &problem->domain, output));
        outputs->hash = hash_text(item->definition, hash_text(item->name, outputs->hash));

        if (output->weight.accuracy > 0) {
            fk_print(&problem->notes, "outputs.%s: compressed to rank %d, relative accuracy %.1e\n",
                     item->name, fk_mosaic_rank(&output->weight), output->weight.accuracy);
        }
    }
    return fk_buffer_status(&problem->notes);
}

static fk_status measure_packed(const fk_problem *problem, fk_blob packed, fk_blob lifting,
                                const fk_output *outputs, int count, double *values) {
    fk_solution *alone = NULL;
    fk_solution *lifted = NULL;
    fk_status status = fk_unpack_solution(packed, (fk_blob){0}, &alone);
    if (status == FK_OK && lifting.size > 0) {
        status = fk_unpack_solution(packed, lifting, &lifted);
    }
    if (status == FK_OK) {
        const fk_solution *whole = lifted ? lifted : alone;
        status =
            fk_measure_outputs(problem, &whole->spline, &alone->spline, outputs, count, values);
    }

    fk_solution_destroy(alone);
    fk_solution_destroy(lifted);
    return status;
}

static fk_status measure_missing(fk_pool *pool, const fk_problem *problem,
                                 const fk_problem_outputs *outputs, fk_blob lifting,
                                 fk_result *result) {
    fk_output *missing = FK_NEW(pool, fk_output, outputs->count);
    const char **names = FK_NEW(pool, const char *, outputs->count);
    double *values = FK_NEW(pool, double, outputs->count);
    FK_TRY(fk_pool_status(pool));

    int count = 0;
    for (int i = 0; i < outputs->count; i++) {
        if (isnan(fk_result_number(result, outputs->items[i].name))) {
            missing[count] = outputs->items[i];
            names[count++] = outputs->items[i].name;
        }
    }

    fk_blob packed = fk_result_blob(result, FK_COLUMN_SOLUTION);
    FK_TRY(measure_packed(problem, packed, lifting, missing, count, values));
    fk_result_set_outputs(result, names, values, count);
    return fk_buffer_status(&result->bytes);
}

fk_status fk_measure_result(const fk_problem *problem, const fk_problem_outputs *outputs,
                            fk_blob lifting, fk_result *result) {
    fk_pool pool = {0};
    fk_status status = measure_missing(&pool, problem, outputs, lifting, result);
    fk_pool_free(&pool);
    return status;
}
