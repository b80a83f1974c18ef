/* Ranks the runs of a store, and reads them back. */
#include "host/base/guest.h"
#include "host/results/columns.h"
#include "host/results/correction.h"
#include "host/results/leaders.h"
#include "host/results/ranking.h"
#include "host/results/store.h"

// clang-format off
#define RUNS_WITH_PROBLEMS " FROM runs JOIN problems ON problem = problems.id "

#define OF_LAST_JOB \
    FK_SQL_HASH_OF("problem") " IN (SELECT " FK_SQL_HASH_OF("id") " FROM problems " \
    "WHERE job = (SELECT max(job) FROM problems))"

#define IS_OUTDATED "(" FK_SQL_OUTDATED " IS NOT NULL)"

/* The swept keys that tell a problem from the others, as "constants.a = 20, ...". */
#define LABEL \
    "(SELECT group_concat(substr(j.key, length('problem.') + 1) || ' = ' || j.value, ', ') " \
    "FROM json_each(problems.settings) AS j WHERE j.key IN swept)"

/* Every column of a result that the store's format has, under its name. */
#define WHOLE_RUNS \
    "SELECT runs.*, lifting, problems.settings AS problem_settings, " \
    LABEL " AS label, " FK_SQL_OUTDATED " AS outdated" RUNS_WITH_PROBLEMS

/* Of the runs that meet a condition, the best of each group. It sorts without the blobs. */
#define BEST_RUNS(group, condition) \
    "WITH ranked AS (SELECT runs.rowid AS run, " \
    "row_number() OVER (PARTITION BY " group " ORDER BY " FK_SQL_BEST_FIRST ") AS place" \
    RUNS_WITH_PROBLEMS "WHERE runs.rowid IN (SELECT value FROM json_each((" \
    "SELECT leaders(runs.rowid, " group ", " FK_SQL_MERITS ")" \
    RUNS_WITH_PROBLEMS "WHERE " condition ")))) " \
    WHOLE_RUNS "WHERE runs.rowid IN (SELECT run FROM ranked WHERE place = 1) "

#define AS_LISTED "ORDER BY problems.rowid, CAST(degree AS INTEGER), degree, patches, dofs, sequence"

/* Outdated runs stand apart, by their revision. */
#define ARCHITECTURE_AND_REVISION \
    "architecture || CASE WHEN " IS_OUTDATED " THEN '-r' || " \
    "coalesce(json_extract(runs.settings, '$." FK_REVISION_KEY "'), 0) ELSE '' END"

static const char BEST_OF_LAST_JOB[] = BEST_RUNS("architecture", OF_LAST_JOB) AS_LISTED;
static const char BEST_OF_ALL[] = BEST_RUNS(ARCHITECTURE_AND_REVISION, "true") AS_LISTED;

/* These two should find one run, and a second is enough to tell that they did not. */
static const char BEST_OF_EACH_PROBLEM[] =
    BEST_RUNS(FK_SQL_HASH_OF("problem"), "status != 'failed' AND " OF_LAST_JOB) "LIMIT 2";
static const char BY_START_OF_ID[] = WHOLE_RUNS "WHERE substr(runs.id, 1, length(?1)) = ?1 LIMIT 2";

static const char BY_ID[] = WHOLE_RUNS "WHERE runs.id = ?1";
static const char EVERY_RUN[] = WHOLE_RUNS "ORDER BY runs.sequence, runs.id";
// clang-format on

static void read_column(sqlite3_stmt *row, int place, fk_result *result) {
    const char *name = sqlite3_column_name(row, place);
    if (!name) {
        result->bytes.failed = true;
        return;
    }

    int column = fk_find_column(name);
    if (column == FK_NONE || sqlite3_column_type(row, place) == SQLITE_NULL) {
        return;
    }

    fk_column_type type = fk_columns[column].type;
    if (type == FK_INTEGER_COLUMN || type == FK_REAL_COLUMN) {
        result->fields.numbers[column] = sqlite3_column_double(row, place);
        return;
    }

    fk_blob blob = {.bytes = sqlite3_column_blob(row, place)};
    if (blob.bytes) {
        blob.size = (size_t)sqlite3_column_bytes(row, place);
        fk_result_set_blob(result, column, blob);
    }
}

static fk_status visit_row(sqlite3_stmt *row, const fk_column_names *names,
                           fk_result_callback *visit, void *context) {
    fk_result *result = fk_result_create();
    if (!result) {
        return fk_out_of_memory();
    }
    for (int place = 0; place < sqlite3_column_count(row); place++) {
        read_column(row, place, result);
    }

    fk_status status = fk_add_named_columns(result, names);
    if (status == FK_OK) {
        visit(result, context);
    }
    fk_result_destroy(result);
    return status;
}

static fk_status visit_rows(const fk_database *database, const char *sql, const char *parameter,
                            const fk_column_names *names, fk_result_callback *visit,
                            void *context) {
    sqlite3_stmt *rows = NULL;
    FK_TRY(fk_prepare(database, sql, &rows));
    if (parameter) {
        sqlite3_bind_text(rows, 1, parameter, -1, SQLITE_STATIC);
    }

    fk_status status = FK_OK;
    int code = sqlite3_step(rows);
    while (code == SQLITE_ROW) {
        status = visit_row(rows, names, visit, context);
        if (status != FK_OK) {
            break;
        }
        code = sqlite3_step(rows);
    }
    return fk_finish(database, rows, code, status);
}

/* Copies of runs, in the order in which they were read. */
typedef struct {
    fk_result *first;
    fk_result **end;
    bool failed;
} run_list;

static void add_to_list(const fk_result *result, void *context) {
    run_list *list = context;
    fk_result *copy = list->failed ? NULL : fk_result_copy(result);
    if (!copy) {
        list->failed = true;
        return;
    }

    copy->next = NULL;
    *list->end = copy;
    list->end = &copy->next;
}

static fk_status visit_in_store(const char *directory, const char *sql, const char *parameter,
                                fk_result_callback *visit, void *context) {
    fk_store *store = NULL;
    FK_TRY(fk_store_open(directory, FK_STORE_TO_READ, &store));

    fk_column_names names = {0};
    fk_status status = fk_define_leaders(fk_store_database(store));
    if (status == FK_OK) {
        status = fk_name_stored_columns(fk_store_database(store), &names);
    }
    if (status == FK_OK) {
        status = visit_rows(fk_store_database(store), sql, parameter, &names, visit, context);
    }
    fk_column_names_free(&names);
    fk_store_close(store);
    return status;
}

/* `parameter` is NULL if the query has none. The visits come once the store is closed: one may take
 * as long as a pager stays open, and a reader's lock keeps every writer out. */
static fk_status visit_runs(const char *directory, const char *sql, const char *parameter,
                            fk_result_callback *visit, void *context) {
    run_list list = {.end = &list.first};
    fk_status status = visit_in_store(directory, sql, parameter, add_to_list, &list);
    if (status == FK_OK && list.failed) {
        status = fk_out_of_memory();
    }

    FK_IN_PROGRAMS_STATE;
    while (list.first) {
        fk_result *result = list.first;
        list.first = result->next;
        if (status == FK_OK) {
            visit(result, context);
        }
        fk_result_destroy(result);
    }
    return status;
}

fk_status fk_store_best(const char *directory, int all, fk_result_callback *visit, void *context) {
    FK_IN_OWN_STATE;
    return visit_runs(directory, all ? BEST_OF_ALL : BEST_OF_LAST_JOB, NULL, visit, context);
}

fk_status fk_store_runs(const char *directory, fk_result_callback *visit, void *context) {
    FK_IN_OWN_STATE;
    return visit_runs(directory, EVERY_RUN, NULL, visit, context);
}

/* The runs that a query found, and a copy of the first. */
typedef struct {
    int count;
    fk_result *result; /* NULL if memory was short */
} selection;

static void select_run(const fk_result *result, void *context) {
    selection *found = context;
    if (found->count == 0) {
        found->result = fk_result_copy(result);
    }
    found->count++;
}

static fk_status select_by_id(const char *directory, const char *id, selection *found) {
    FK_TRY(visit_runs(directory, BY_START_OF_ID, id, select_run, found));

    if (found->count == 0) {
        return FK_REFUSE("%s: no run has the id '%s'", directory, id);
    }
    if (found->count > 1) {
        return FK_REFUSE("%s: several ids start with '%s'", directory, id);
    }
    return FK_OK;
}

static fk_status select_best(const char *directory, selection *found) {
    FK_TRY(visit_runs(directory, BEST_OF_EACH_PROBLEM, NULL, select_run, found));

    if (found->count == 0) {
        return FK_REFUSE("%s: no run has finished", directory);
    }
    if (found->count > 1) {
        return FK_REFUSE("%s: it holds several problems, whose energies cannot be compared; "
                         "name a run by its id (--run)",
                         directory);
    }
    return FK_OK;
}

static fk_status yield_selection(fk_status status, selection found, fk_result **result) {
    if (status != FK_OK) {
        fk_result_destroy(found.result);
        *result = NULL;
        return status;
    }
    *result = found.result;
    return found.count > 0 && !found.result ? fk_out_of_memory() : FK_OK;
}

fk_status fk_store_read(fk_store *store, const char *id, fk_result **result) {
    selection found = {0};
    const fk_column_names none = {0};
    fk_status status = visit_rows(fk_store_database(store), BY_ID, id, &none, select_run, &found);
    return yield_selection(status, found, result);
}

fk_status fk_store_result(const char *directory, const char *id, fk_result **result) {
    FK_IN_OWN_STATE;
    selection found = {0};
    fk_status status = id ? select_by_id(directory, id, &found) : select_best(directory, &found);
    return yield_selection(status, found, result);
}

fk_status fk_store_solution(const char *directory, const char *id, fk_solution **solution) {
    FK_IN_OWN_STATE;
    *solution = NULL;
    fk_result *result = NULL;
    FK_TRY(fk_store_result(directory, id, &result));

    fk_status status = fk_result_solution(result, solution);
    fk_result_destroy(result);
    return fk_locate(status, (fk_origin){.file = directory}, NULL);
}
