#include "host/results/leaders.h"

#include "host/base/buffer.h"
#include "host/results/ranking.h"

#include <math.h>
#include <string.h>

enum { ROWID, GROUP, FIRST_MERIT, ARGUMENTS = FIRST_MERIT + FK_MERIT_COUNT };

typedef struct {
    fk_buffer list;  /* each rowid with a comma before it */
    fk_buffer group; /* of the last row */
    size_t start;    /* in the list, of the rows that lead that group since it last began */
    double merits[FK_MERIT_COUNT]; /* of those */
} leaders;

/* NULL sorts first, and text last. */
static double merit_of(sqlite3_value *value) {
    int type = sqlite3_value_type(value);
    if (type == SQLITE_NULL) {
        return -INFINITY;
    }
    return type == SQLITE_INTEGER || type == SQLITE_FLOAT ? sqlite3_value_double(value) : INFINITY;
}

/* Negative if `a` is better, and 0 for a tie. */
static int compare_merits(const double *a, const double *b) {
    for (int i = 0; i < FK_MERIT_COUNT; i++) {
        if (a[i] != b[i]) {
            return a[i] < b[i] ? -1 : 1;
        }
    }
    return 0;
}

static void take_row(sqlite3_context *call, int count, sqlite3_value **arguments) {
    (void)count;
    leaders *state = sqlite3_aggregate_context(call, sizeof *state);
    if (!state) {
        sqlite3_result_error_nomem(call);
        return;
    }

    double merits[FK_MERIT_COUNT];
    for (int i = 0; i < FK_MERIT_COUNT; i++) {
        merits[i] = merit_of(arguments[FIRST_MERIT + i]);
    }
    int order = compare_merits(merits, state->merits);

    const char *group = (const char *)sqlite3_value_text(arguments[GROUP]);
    if (!group || !*group || strcmp(group, fk_buffer_text(&state->group)) != 0) {
        fk_buffer_clear(&state->group);
        fk_append_text(&state->group, group ? group : "");
        state->start = state->list.size;
    } else if (order < 0) {
        state->list.size = state->start;
    } else if (order > 0) {
        return;
    }

    memcpy(state->merits, merits, sizeof merits);
    fk_append_text(&state->list, ",");
    fk_append_real(&state->list, sqlite3_value_double(arguments[ROWID]));
}

static void give_list(sqlite3_context *call) {
    leaders *state = sqlite3_aggregate_context(call, 0);
    if (!state) {
        return; /* NULL, which has no members either */
    }

    fk_append_text(&state->list, "]");
    if (state->list.failed || state->group.failed) {
        sqlite3_result_error_nomem(call);
    } else {
        state->list.bytes[0] = '[';
        sqlite3_result_text(call, state->list.bytes, -1, SQLITE_TRANSIENT);
    }
    fk_buffer_free(&state->list);
    fk_buffer_free(&state->group);
}

fk_status fk_define_leaders(const fk_database *database) {
    int code = sqlite3_create_function(database->connection, "leaders", ARGUMENTS, SQLITE_UTF8,
                                       NULL, NULL, take_row, give_list);
    return code == SQLITE_OK ? FK_OK : fk_database_failure(database);
}
