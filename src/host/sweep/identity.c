#include "host/sweep/identity.h"

#include "host/base/number.h"
#include "host/config/describe.h"
#include "host/results/correction.h"

#include <string.h>
#include <xxhash.h>

enum { HASH_DIGITS = FK_ID_SIZE - 1 };

static void hash_to_id(const char *text, size_t size, uint64_t seed, char id[FK_ID_SIZE]) {
    uint64_t hash = XXH64(text, size, seed);
    for (int digit = HASH_DIGITS - 1; digit >= 0; digit--) {
        id[digit] = "0123456789abcdef"[hash % 16];
        hash /= 16;
    }
    id[HASH_DIGITS] = '\0';
}

static void open_object(fk_buffer *json) {
    fk_buffer_clear(json);
    fk_append_text(json, "{");
}

/* Turns the last comma into the closing brace. */
static fk_status close_object(fk_buffer *json) {
    FK_TRY(fk_buffer_status(json));
    json->bytes[json->size - 1] = '}';
    return FK_OK;
}

void fk_identify_config(const fk_config *config, char id[FK_ID_SIZE]) {
    hash_to_id(fk_buffer_text(&config->text), config->text.size, 0, id);
}

fk_status fk_describe_problem(const fk_settings *settings, fk_buffer *json) {
    open_object(json);
    fk_describe_scope(settings, FK_OF_PROBLEM, true, json);
    return close_object(json);
}

fk_status fk_identify_problem(const fk_settings *settings, const fk_problem *problem,
                              fk_buffer *scratch, char id[FK_PROBLEM_ID_SIZE]) {
    open_object(scratch);
    fk_describe_scope(settings, FK_OF_PROBLEM, false, scratch);
    FK_TRY(close_object(scratch));
    hash_to_id(scratch->bytes, scratch->size, problem->data_hash, id);

    FK_TRY(fk_describe_problem(settings, scratch));
    int revision = fk_problem_revision(scratch->bytes);
    if (revision > 0) {
        fk_format(id + HASH_DIGITS, FK_PROBLEM_ID_SIZE - HASH_DIGITS, "-r%d", revision);
    }
    return FK_OK;
}

static uint64_t seed_of(const char *problem_id) { return XXH64(problem_id, HASH_DIGITS, 0); }

/* Ends a run's open settings with its revision, and hashes them. Revision 0 is left out, so that a
 * run that no correction affects keeps the id that it always had. */
static fk_status finish_run_id(fk_buffer *json, int revision, const char *problem_id,
                               char id[FK_ID_SIZE]) {
    if (revision > 0) {
        fk_print(json, "\"" FK_REVISION_KEY "\":%d,", revision);
    }
    FK_TRY(close_object(json));

    hash_to_id(json->bytes, json->size, seed_of(problem_id), id);
    return FK_OK;
}

fk_status fk_describe_architecture(const fk_settings *settings, fk_buffer *json) {
    open_object(json);
    fk_describe_scope(settings, FK_OF_ARCHITECTURE, false, json);
    return fk_buffer_status(json);
}

fk_status fk_identify_run(const fk_settings *settings, const char *problem_id,
                          const char *problem_json, const fk_buffer *architecture_json,
                          fk_buffer *scratch, fk_result *result) {
    fk_buffer_clear(scratch);
    fk_append(scratch, architecture_json->bytes, architecture_json->size);
    fk_describe_scope(settings, FK_OF_RUN, false, scratch);
    FK_TRY(fk_buffer_status(scratch));

    char id[FK_ID_SIZE];
    char architecture[FK_ID_SIZE];
    hash_to_id(scratch->bytes, architecture_json->size, seed_of(problem_id), architecture);
    FK_TRY(finish_run_id(scratch, fk_run_revision(problem_json, scratch->bytes), problem_id, id));

    fk_result_set_text(result, FK_COLUMN_ID, id);
    fk_result_set_text(result, FK_COLUMN_ARCHITECTURE, architecture);
    fk_result_set_text(result, FK_COLUMN_PROBLEM, problem_id);
    fk_result_set_text(result, FK_COLUMN_SETTINGS, scratch->bytes);
    return fk_buffer_status(&result->bytes);
}

fk_status fk_identify_earlier_run(const fk_result *run, int revision, fk_buffer *scratch,
                                  char id[FK_ID_SIZE]) {
    /* Its revision is above 0, and so is the last of its settings. */
    const char *settings = fk_result_string(run, FK_COLUMN_SETTINGS);
    const char *last_comma = strrchr(settings, ',');
    fk_buffer_clear(scratch);
    fk_append(scratch, settings, (size_t)(last_comma + 1 - settings));

    return finish_run_id(scratch, revision, fk_result_string(run, FK_COLUMN_PROBLEM), id);
}
