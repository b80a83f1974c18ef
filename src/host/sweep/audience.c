#include "host/sweep/audience.h"

#include "host/base/guest.h"
#include "host/config/swept.h"
#include "host/sweep/identity.h"

#include <stdlib.h>
#include <string.h>

static int by_name(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static fk_status name_swept_keys(const fk_config *config, fk_column_names *names) {
    fk_key_set swept = {0};
    fk_status status = fk_add_swept_keys(&swept, config);
    qsort((void *)swept.keys, (size_t)swept.count, sizeof *swept.keys, by_name);
    for (int i = 0; i < swept.count; i++) {
        fk_name_swept_key(names, swept.keys[i]);
    }
    fk_pool_free(&swept.pool);
    return status;
}

fk_status fk_audience_open(fk_audience *audience, fk_job *job) {
    const fk_config *config = job->config;
    audience->job = job;
    if (config->curve_count > 0) {
        audience->names.runs_per_curve = fk_runs_per_curve(config);
    }

    for (int i = 0; i < config->outputs.count; i++) {
        fk_name_output(&audience->names, config->outputs.items[i].name);
    }
    return name_swept_keys(config, &audience->names);
}

void fk_audience_close(fk_audience *audience) {
    fk_column_names_free(&audience->names);
    fk_buffer_free(&audience->stored);
}

fk_status fk_show_result(const fk_audience *audience, fk_result *result) {
    const fk_job *job = audience->job;
    if (!job->on_result || job->alarm.raised) { /* a failed callback may have spoilt it */
        return FK_OK;
    }

    FK_TRY(fk_add_named_columns(result, &audience->names));
    FK_IN_PROGRAMS_STATE;
    job->on_result(result, job->context);
    return FK_OK;
}

fk_status fk_show_refusal(const fk_audience *audience, size_t sequence, const char *reason) {
    fk_result *result = fk_result_create();
    if (!result) {
        return fk_out_of_memory();
    }
    fk_result_set_status(result, FK_RUN_FAILED);
    fk_result_set_text(result, FK_COLUMN_NOTE, reason);
    result->fields.numbers[FK_COLUMN_SEQUENCE] = (double)sequence;

    audience->job->counters[FK_COUNT_FAILED]++;
    fk_status status = fk_show_result(audience, result);
    fk_result_destroy(result);
    return status;
}

fk_status fk_note_stored_run(fk_audience *audience, size_t sequence, const char *id) {
    if (audience->job->replay && audience->job->on_result) {
        fk_append(&audience->stored, &sequence, sizeof sequence);
        fk_append(&audience->stored, id, FK_ID_SIZE);
    }
    return fk_buffer_status(&audience->stored);
}

/* The store has the place that a run had in the job that did it. */
static fk_status replay_run(const fk_audience *audience, fk_store *store, size_t sequence,
                            const char *id) {
    fk_result *result = NULL;
    FK_TRY(fk_store_read(store, id, &result));
    if (!result) {
        return FK_FAIL(FK_IO_ERROR, "%s: run %s has left the store", audience->job->directory, id);
    }

    result->fields.numbers[FK_COLUMN_SEQUENCE] = (double)sequence;
    fk_status status = fk_show_result(audience, result);
    fk_result_destroy(result);
    return status;
}

fk_status fk_replay_runs(const fk_audience *audience, fk_store *store) {
    FK_TRY(fk_buffer_status(&audience->stored));
    fk_reader in = {.bytes = audience->stored.bytes, .size = audience->stored.size};
    while (in.size > 0) {
        FK_TRY(fk_check_cancelled(audience->job));
        size_t sequence = 0;
        fk_take(&in, &sequence, sizeof sequence);
        FK_TRY(replay_run(audience, store, sequence, fk_take(&in, NULL, FK_ID_SIZE)));
    }
    return FK_OK;
}
