#include "host/results/result.h"

#include <stdlib.h>
#include <string.h>

const fk_column_info fk_columns[FK_COLUMNS] = {{"id", FK_TEXT_COLUMN},
                                               {"status", FK_TEXT_COLUMN},
                                               {"degree", FK_TEXT_COLUMN},
                                               {"layout", FK_TEXT_COLUMN},
                                               {"cells", FK_TEXT_COLUMN},
                                               {"method", FK_TEXT_COLUMN},
                                               {"learning_rate", FK_REAL_COLUMN},
                                               {"dofs", FK_INTEGER_COLUMN},
                                               {"free_knots", FK_INTEGER_COLUMN},
                                               {"steps", FK_INTEGER_COLUMN},
                                               {"evaluations", FK_INTEGER_COLUMN},
                                               {"energy_uniform", FK_REAL_COLUMN},
                                               {"energy", FK_REAL_COLUMN},
                                               {"error_uniform", FK_REAL_COLUMN},
                                               {"error", FK_REAL_COLUMN},
                                               {"relative_error", FK_REAL_COLUMN},
                                               {"error_estimate", FK_REAL_COLUMN},
                                               {"seconds", FK_REAL_COLUMN},
                                               {"patches", FK_INTEGER_COLUMN},
                                               {"ipopt_calls", FK_INTEGER_COLUMN},
                                               {"problem", FK_TEXT_COLUMN},
                                               {"architecture", FK_TEXT_COLUMN},
                                               {"backend", FK_TEXT_COLUMN},
                                               {"note", FK_TEXT_COLUMN},
                                               {"settings", FK_TEXT_COLUMN},
                                               {"hardware", FK_TEXT_COLUMN},
                                               {"version", FK_TEXT_COLUMN},
                                               {"config", FK_TEXT_COLUMN},
                                               {"sequence", FK_INTEGER_COLUMN},
                                               {"solution", FK_BLOB_COLUMN},
                                               {"start", FK_BLOB_COLUMN},
                                               {"history", FK_BLOB_COLUMN},
                                               {"lifting", FK_BLOB_COLUMN},
                                               {"label", FK_TEXT_COLUMN}};

fk_result *fk_result_create(void) {
    fk_result *result = calloc(1, sizeof *result);
    for (int i = 0; result && i < FK_COLUMNS; i++) {
        result->fields.numbers[i] = NAN;
    }
    return result;
}

void fk_result_destroy(fk_result *result) {
    if (result) {
        fk_buffer_free(&result->bytes);
        free(result);
    }
}

static fk_result *assemble(const void *fields, fk_blob bytes) {
    fk_result *result = fields ? fk_result_create() : NULL;
    if (result) {
        memcpy(&result->fields, fields, sizeof result->fields);
        fk_append(&result->bytes, bytes.bytes, bytes.size);
    }
    if (result && result->bytes.failed) {
        fk_result_destroy(result);
        return NULL;
    }
    return result;
}

fk_result *fk_result_copy(const fk_result *result) {
    return assemble(&result->fields, (fk_blob){result->bytes.bytes, result->bytes.size});
}

void fk_pack_result(const fk_result *result, fk_buffer *out) {
    fk_append(out, &result->fields, sizeof result->fields);
    fk_append(out, &result->bytes.size, sizeof(size_t));
    fk_append(out, result->bytes.bytes, result->bytes.size);
}

fk_result *fk_unpack_result(fk_reader *in) {
    const void *fields = fk_take(in, NULL, sizeof(struct fk_fields));
    fk_blob bytes = {NULL, 0};
    fk_take(in, &bytes.size, sizeof bytes.size);
    bytes.bytes = fk_take(in, NULL, bytes.size);
    return in->failed ? NULL : assemble(fields, bytes);
}

void fk_result_set_blob(fk_result *result, fk_column column, fk_blob blob) {
    result->fields.offsets[column] = result->bytes.size;
    fk_append(&result->bytes, blob.bytes, blob.size);
    fk_append(&result->bytes, "", 1);
    result->fields.sizes[column] = result->bytes.failed ? 0 : blob.size;
}

void fk_result_set_text(fk_result *result, fk_column column, const char *text) {
    fk_result_set_blob(result, column, (fk_blob){text, strlen(text)});
}

fk_blob fk_result_blob(const fk_result *result, fk_column column) {
    size_t size = result->fields.sizes[column];
    return (fk_blob){size > 0 ? result->bytes.bytes + result->fields.offsets[column] : "", size};
}

const char *fk_result_string(const fk_result *result, fk_column column) {
    return fk_result_blob(result, column).bytes;
}

static int find_column(const char *name) {
    int column = FK_COLUMNS - 1;
    while (column >= 0 && strcmp(fk_columns[column].name, name) != 0) {
        column--;
    }
    return column;
}

double fk_result_number(const fk_result *result, const char *column) {
    int index = find_column(column);
    return index < 0 ? NAN : result->fields.numbers[index];
}

const char *fk_result_text(const fk_result *result, const char *column) {
    int index = find_column(column);
    return index >= 0 && fk_columns[index].type == FK_TEXT_COLUMN && result->fields.sizes[index] > 0
               ? fk_result_string(result, index)
               : NULL;
}

fk_status fk_result_solution(const fk_result *result, fk_solution **solution) {
    *solution = NULL;
    if (result->fields.sizes[FK_COLUMN_SOLUTION] == 0) {
        return FK_REFUSE("run %s has no solution: %s", fk_result_string(result, FK_COLUMN_ID),
                         fk_result_string(result, FK_COLUMN_NOTE));
    }
    return fk_unpack_solution(fk_result_blob(result, FK_COLUMN_SOLUTION),
                              fk_result_blob(result, FK_COLUMN_LIFTING), solution);
}
