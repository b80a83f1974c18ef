#include "host/sweep/writer.h"

#include "host/base/clock.h"
#include "host/config/swept.h"

#include <string.h>

/* A commit waits for the disk, so runs are stored together. A kill loses at most this much work. */
static const double COMMIT_SECONDS = 0.25;
/* So many commits in a row are put off before the user is told: about a second's worth. */
enum { SILENT_ATTEMPTS = 4 };

static fk_status store_config(fk_writer *writer) {
    const fk_config *config = writer->job->config;
    for (int i = 0; i < config->outputs.count; i++) {
        const fk_written_output *output = &config->outputs.items[i];
        writer->outputs[i] =
            (fk_output_definition){.name = output->name, .definition = output->definition};
    }

    fk_key_set swept = {0};
    fk_status status = fk_add_swept_keys(&swept, config);
    if (status == FK_OK) {
        fk_config_record record = {.id = writer->config_id,
                                   .text = fk_buffer_text(&config->text),
                                   .key_count = swept.count,
                                   .keys = swept.keys,
                                   .output_count = config->outputs.count,
                                   .outputs = writer->outputs};
        status = fk_store_begin_job(writer->store, &record);
    }
    fk_pool_free(&swept.pool);
    return status;
}

static void start_lists(fk_writer *writer) {
    writer->problems = NULL;
    writer->problems_end = &writer->problems;
    writer->results = NULL;
    writer->results_end = &writer->results;
}

fk_status fk_writer_open(fk_writer *writer) {
    const fk_job *job = writer->job;
    fk_identify_config(job->config, writer->config_id);
    start_lists(writer);
    writer->committed = fk_clock();
    FK_TRY(fk_audience_open(&writer->audience, writer->job));
    if (!job->directory) {
        return FK_OK;
    }

    if (job->dry_run) {
        if (!fk_store_exists(job->directory)) {
            return FK_OK;
        }
        return fk_store_open(job->directory, FK_STORE_TO_READ, &writer->store);
    }

    FK_TRY(fk_store_open(job->directory, FK_STORE_TO_WRITE, &writer->store));
    return store_config(writer);
}

static bool writes_store(const fk_writer *writer) { return writer->store && !writer->job->dry_run; }

fk_status fk_writer_add_problem(fk_writer *writer, const fk_shared_problem *shared) {
    if (!writes_store(writer) || strcmp(writer->last_problem, shared->id) == 0) {
        return FK_OK;
    }
    memcpy(writer->last_problem, shared->id, sizeof writer->last_problem);

    fk_problem_record *record = NULL;
    FK_TRY(fk_record_problem(&writer->problem_pool, shared, &record));
    *writer->problems_end = record;
    writer->problems_end = &record->next;
    return FK_OK;
}

static void count_result(fk_job *job, const fk_result *result) {
    static const fk_counter counter_of[] = {
        [FK_RUN_FAILED] = FK_COUNT_FAILED,
        [FK_RUN_UNFINISHED] = FK_COUNT_UNFINISHED,
        [FK_RUN_PRUNED] = FK_COUNT_PRUNED,
        [FK_RUN_DONE] = FK_COUNT_DONE,
    };
    job->counters[counter_of[fk_result_status(result)]]++;
    if (fk_tells_of_missed_target(fk_result_string(result, FK_COLUMN_NOTE))) {
        job->counters[FK_COUNT_MISSED]++;
    }
    job->counters[FK_COUNT_IPOPT_CALLS] += result->fields.numbers[FK_COLUMN_IPOPT_CALLS];
    job->counters[FK_COUNT_SOLVER_SECONDS] += result->fields.numbers[FK_COLUMN_SECONDS];
}

fk_status fk_writer_add_result(fk_writer *writer, fk_result *result) {
    fk_result_set_text(result, FK_COLUMN_CONFIG, writer->config_id);
    if (result->bytes.failed) {
        fk_result_destroy(result);
        return fk_out_of_memory();
    }

    count_result(writer->job, result);
    result->next = NULL;
    *writer->results_end = result;
    writer->results_end = &result->next;
    return FK_OK;
}

static fk_status take_result(fk_result *result, void *writer) {
    return fk_writer_add_result(writer, result);
}

fk_status fk_writer_add_tasks(fk_writer *writer, fk_group *tasks) {
    fk_receiver receiver = {
        .take = take_result, .context = writer, .wants_lifting = writer->job->on_result != NULL};
    return fk_deliver_results(tasks, &receiver);
}

/* Empties the lists, after an attempt to store them. A result is shown only once it is safe. */
static fk_status conclude_commit(fk_writer *writer, fk_status status) {
    if (status == FK_CANCELLED && writer->results) {
        status = FK_FAIL(FK_CANCELLED, "%s; the runs that finished while it was locked are lost",
                         fk_last_error());
    }

    while (writer->results) {
        fk_result *result = writer->results;
        writer->results = result->next;
        if (status == FK_OK) {
            status = fk_show_result(&writer->audience, result);
        }
        fk_result_destroy(result);
    }

    fk_pool_free(&writer->problem_pool);
    start_lists(writer);
    return status;
}

static bool has_news_to_store(const fk_writer *writer) {
    return writer->store && (writer->results || writer->problems);
}

fk_status fk_writer_commit(fk_writer *writer) {
    fk_status status = FK_OK;
    if (has_news_to_store(writer)) {
        status = fk_store_add(writer->store, writer->problems, writer->results);
        writer->committed = fk_clock();
    }
    return conclude_commit(writer, status);
}

static void note_lock(fk_writer *writer) {
    writer->put_off++;
    if (writer->put_off == SILENT_ATTEMPTS) {
        fk_notify(writer->job,
                  "another process has locked the store in %s; the runs go on, and are stored once "
                  "it is free",
                  writer->job->directory);
    }
}

fk_status fk_writer_commit_if_due(fk_writer *writer) {
    if (!has_news_to_store(writer)) {
        return conclude_commit(writer, FK_OK);
    }
    if (fk_clock() - writer->committed < COMMIT_SECONDS) {
        return FK_OK;
    }

    bool locked = false;
    fk_status status =
        fk_store_add_if_free(writer->store, writer->problems, writer->results, &locked);
    writer->committed = fk_clock();
    if (locked) {
        note_lock(writer);
        return FK_OK;
    }
    writer->put_off = 0;
    return conclude_commit(writer, status);
}

fk_status fk_writer_close(fk_writer *writer) {
    fk_status status = fk_writer_commit(writer);
    if (status == FK_OK && writes_store(writer)) {
        status = fk_store_write_csv(writer->store);
    }
    if (status == FK_OK) {
        status = fk_replay_runs(&writer->audience, writer->store);
    }
    fk_audience_close(&writer->audience);
    fk_store_close(writer->store);
    return status;
}
