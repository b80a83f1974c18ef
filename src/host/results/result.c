#include "host/results/result.h"

#include "host/base/guest.h"
#include "host/results/json.h"

#include "host/base/number.h"

#include <stdlib.h>
#include <string.h>

const fk_column_info fk_columns[FK_COLUMNS] = {
    [FK_COLUMN_ID] = {.name = "id", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_STATUS] = {.name = "status", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_DEGREE] = {.name = "degree", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_LAYOUT] = {.name = "layout", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_CELLS] = {.name = "cells", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_METHOD] = {.name = "method", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_LEARNING_RATE] = {.name = "learning_rate", .type = FK_REAL_COLUMN},
    [FK_COLUMN_DOFS] = {.name = "dofs", .type = FK_INTEGER_COLUMN},
    [FK_COLUMN_FREE_KNOTS] = {.name = "free_knots", .type = FK_INTEGER_COLUMN},
    [FK_COLUMN_STEPS] = {.name = "steps", .type = FK_INTEGER_COLUMN},
    [FK_COLUMN_EVALUATIONS] = {.name = "evaluations", .type = FK_INTEGER_COLUMN},
    [FK_COLUMN_ENERGY_UNIFORM] = {.name = "energy_uniform", .type = FK_REAL_COLUMN},
    [FK_COLUMN_ENERGY] = {.name = "energy", .type = FK_REAL_COLUMN},
    [FK_COLUMN_ERROR_UNIFORM] = {.name = "error_uniform", .type = FK_REAL_COLUMN},
    [FK_COLUMN_ERROR] = {.name = "error", .type = FK_REAL_COLUMN},
    [FK_COLUMN_RELATIVE_ERROR] = {.name = "relative_error", .type = FK_REAL_COLUMN},
    [FK_COLUMN_ERROR_ESTIMATE] = {.name = "error_estimate", .type = FK_REAL_COLUMN},
    [FK_COLUMN_SECONDS] = {.name = "seconds", .type = FK_REAL_COLUMN},
    [FK_COLUMN_PATCHES] = {.name = "patches", .type = FK_INTEGER_COLUMN},
    [FK_COLUMN_IPOPT_CALLS] = {.name = "ipopt_calls", .type = FK_INTEGER_COLUMN},
    [FK_COLUMN_PROBLEM] = {.name = "problem", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_ARCHITECTURE] = {.name = "architecture", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_BACKEND] = {.name = "backend", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_NOTE] = {.name = "note", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_SETTINGS] = {.name = "settings", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_HARDWARE] = {.name = "hardware", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_VERSION] = {.name = "version", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_CONFIG] = {.name = "config", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_SEQUENCE] = {.name = "sequence", .type = FK_INTEGER_COLUMN},
    [FK_COLUMN_SOLUTION] = {.name = "solution", .type = FK_BLOB_COLUMN},
    [FK_COLUMN_START] = {.name = "start", .type = FK_BLOB_COLUMN},
    [FK_COLUMN_HISTORY] = {.name = "history", .type = FK_BLOB_COLUMN},
    [FK_COLUMN_ERROR_BOUND] = {.name = "error_bound", .type = FK_REAL_COLUMN},
    [FK_COLUMN_RELATIVE_BOUND] = {.name = "relative_bound", .type = FK_REAL_COLUMN},
    [FK_COLUMN_NOISE] = {.name = "noise", .type = FK_REAL_COLUMN},
    [FK_COLUMN_OUTPUTS] = {.name = "outputs", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_LIFTING] = {.name = "lifting", .type = FK_BLOB_COLUMN},
    [FK_COLUMN_PROBLEM_SETTINGS] = {.name = "problem_settings", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_LABEL] = {.name = "label", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_OUTDATED] = {.name = "outdated", .type = FK_TEXT_COLUMN},
    [FK_COLUMN_NAMED] = {.name = "named columns", .type = FK_BLOB_COLUMN},
};

/* The store holds these words, and its SQL compares with them. */
static const char *const STATUS_NAMES[] = {
    [FK_RUN_FAILED] = "failed",
    [FK_RUN_UNFINISHED] = "unfinished",
    [FK_RUN_PRUNED] = "pruned",
    [FK_RUN_DONE] = "done",
};

fk_run_status fk_parse_run_status(const char *text) {
    for (fk_run_status status = FK_RUN_FAILED; status <= FK_RUN_DONE; status++) {
        if (text && strcmp(text, STATUS_NAMES[status]) == 0) {
            return status;
        }
    }
    return FK_RUN_FAILED;
}

bool fk_tells_of_missed_target(const char *note) {
    static const char start[] = "target missed";
    return note && strncmp(note, start, strlen(start)) == 0;
}

fk_result *fk_result_create(void) {
    fk_result *result = calloc(1, sizeof *result);
    if (!result) {
        return NULL;
    }

    for (int column = 0; column < FK_COLUMNS; column++) {
        result->fields.numbers[column] = NAN;
    }
    return result;
}

void fk_result_destroy(fk_result *result) {
    if (result) {
        fk_buffer_free(&result->bytes);
        free(result);
    }
}

static fk_result *assemble(const fk_result_fields *fields, fk_blob bytes) {
    fk_result *result = fk_result_create();
    if (!result) {
        return NULL;
    }

    result->fields = *fields;
    fk_append(&result->bytes, bytes.bytes, bytes.size);
    if (result->bytes.failed) {
        fk_result_destroy(result);
        return NULL;
    }
    return result;
}

fk_result *fk_result_copy(const fk_result *result) {
    return assemble(&result->fields, fk_blob_of(&result->bytes));
}

static void prefetch(const void *bytes, size_t size) {
    enum { LINE_BYTES = 64, MOST_BYTES = 4096 /* beyond which the processor sees the pattern */ };
    for (size_t at = 0; at < size && at < MOST_BYTES; at += LINE_BYTES) {
        __builtin_prefetch((const char *)bytes + at);
    }
}

void fk_prefetch_results(const fk_result *list) {
    if (list && list->next) {
        prefetch(list->bytes.bytes, list->bytes.size);
        prefetch(list->next, sizeof *list);
    }
}

fk_status fk_result_keep(const fk_result *result, fk_result **copy) {
    *copy = fk_result_copy(result);
    return *copy ? FK_OK : fk_out_of_memory();
}

void fk_pack_result(const fk_result *result, fk_buffer *out) {
    fk_append(out, &result->fields, sizeof result->fields);
    fk_append(out, &result->bytes.size, sizeof result->bytes.size);
    fk_append(out, result->bytes.bytes, result->bytes.size);
}

fk_result *fk_unpack_result(fk_reader *in) {
    fk_result_fields fields;
    fk_blob bytes = {0};
    fk_take(in, &fields, sizeof fields);
    fk_take(in, &bytes.size, sizeof bytes.size);
    bytes.bytes = fk_take(in, NULL, bytes.size);

    if (in->failed) {
        return NULL;
    }
    return assemble(&fields, bytes);
}

void fk_result_set_blob(fk_result *result, fk_column column, fk_blob blob) {
    result->fields.offsets[column] = result->bytes.size;
    fk_append(&result->bytes, blob.bytes, blob.size);
    fk_append(&result->bytes, "", 1);
    result->fields.sizes[column] = result->bytes.failed ? 0 : blob.size;
}

void fk_result_set_text(fk_result *result, fk_column column, const char *text) {
    fk_result_set_blob(result, column, (fk_blob){.bytes = text, .size = strlen(text)});
}

void fk_result_set_status(fk_result *result, fk_run_status status) {
    fk_result_set_text(result, FK_COLUMN_STATUS, STATUS_NAMES[status]);
}

void fk_result_set_outputs(fk_result *result, const char *const *names, const double *values,
                           int count) {
    fk_buffer json = {0};
    fk_append_text(&json, "{");
    for (int i = 0; i < count; i++) {
        if (isfinite(values[i])) {
            fk_print(&json, "%s\"%s\":%.17g", json.size > 1 ? "," : "", names[i], values[i]);
        }
    }
    fk_append_text(&json, "}");

    fk_result_set_text(result, FK_COLUMN_OUTPUTS, fk_buffer_text(&json));
    if (json.failed) {
        result->bytes.failed = true;
    }
    fk_buffer_free(&json);
}

double fk_find_output(const char *values, const char *name) {
    size_t length = strlen(name);
    for (const char *quote = strchr(values, '"'); quote; quote = strchr(quote + 1, '"')) {
        if (strncmp(quote + 1, name, length) != 0 || strncmp(quote + 1 + length, "\":", 2) != 0) {
            continue;
        }

        const char *start = quote + length + strlen("\"\":");
        const char *digits = *start == '-' ? start + 1 : start;
        double size = 0;
        if (fk_scan_real(digits, &size) != digits) {
            return digits > start ? -size : size;
        }
    }
    return NAN;
}

fk_blob fk_result_blob(const fk_result *result, fk_column column) {
    size_t size = result->fields.sizes[column];
    if (size == 0) {
        return (fk_blob){.bytes = "", .size = 0};
    }
    return (fk_blob){.bytes = result->bytes.bytes + result->fields.offsets[column], .size = size};
}

const char *fk_result_string(const fk_result *result, fk_column column) {
    return fk_result_blob(result, column).bytes;
}

fk_run_status fk_result_status(const fk_result *result) {
    return fk_parse_run_status(fk_result_string(result, FK_COLUMN_STATUS));
}

int fk_find_column(const char *name) {
    for (int column = 0; column < FK_COLUMNS; column++) {
        if (*fk_columns[column].name == *name && strcmp(fk_columns[column].name, name) == 0) {
            return column;
        }
    }
    return FK_NONE;
}

fk_status fk_result_solution(const fk_result *result, fk_solution **solution) {
    FK_IN_OWN_STATE;
    *solution = NULL;
    fk_blob spline = fk_result_blob(result, FK_COLUMN_SOLUTION);
    if (spline.size == 0) {
        return FK_REFUSE("run %s has no solution: %s", fk_result_string(result, FK_COLUMN_ID),
                         fk_result_string(result, FK_COLUMN_NOTE));
    }

    fk_solution *unpacked = NULL;
    FK_TRY(fk_unpack_solution(spline, fk_result_blob(result, FK_COLUMN_LIFTING), &unpacked));

    unpacked->unfinished = fk_result_status(result) == FK_RUN_UNFINISHED;
    const char *outdated = fk_result_string(result, FK_COLUMN_OUTDATED);
    if (*outdated) {
        unpacked->outdated = fk_copy_text(&unpacked->pool, outdated);
    }

    const char *settings = fk_result_string(result, FK_COLUMN_PROBLEM_SETTINGS);
    fk_status status = fk_pool_status(&unpacked->pool);
    if (status == FK_OK) {
        status = fk_read_stored_holes(settings, unpacked);
    }
    return fk_yield_solution(status, unpacked, solution);
}
