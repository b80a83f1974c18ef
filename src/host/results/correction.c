#include "host/results/correction.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

/* Where the key's value starts, or NULL. A search is enough, and costs far less than parsing for
 * each run of a sweep: settings are written without spaces, and with no quote inside a string. */
static const char *find_value(const char *settings, const char *key) {
    size_t length = strlen(key);
    for (const char *found = strstr(settings, key); found; found = strstr(found + 1, key)) {
        if (found > settings && found[-1] == '"' && strncmp(found + length, "\":", 2) == 0) {
            return found + length + 2;
        }
    }
    return NULL;
}

static bool value_is(const char *value, const char *expected) {
    size_t length = strlen(expected);
    if (*value == '"') {
        return strncmp(value + 1, expected, length) == 0 && value[1 + length] == '"';
    }
    return strncmp(value, expected, length) == 0 && (value[length] == ',' || value[length] == '}');
}

static bool has_several_lists(const char *value) {
    const char *end_of_first = strchr(value, ']');
    return strncmp(value, "[[", 2) == 0 && end_of_first && end_of_first[1] == ',';
}

static bool is_of_problem(const fk_condition *condition) {
    return strncmp(condition->key, "problem.", strlen("problem.")) == 0;
}

static bool holds(const fk_condition *condition, const char *settings) {
    const char *value = find_value(settings, condition->key);
    if (condition->test == FK_KEY_IS_UNSET) {
        return !value;
    }
    if (condition->test == FK_KEY_IS_SET) {
        return value != NULL;
    }
    if (condition->test == FK_KEY_HAS_SEVERAL_AXES) {
        return value && has_several_lists(value);
    }
    return value && value_is(value, condition->value);
}

/* Without `run_settings`, a correction that asks for them affects nothing. */
static bool affects(const fk_correction *correction, const char *problem_settings,
                    const char *run_settings) {
    for (int i = 0; i < FK_MAX_CONDITIONS; i++) {
        const fk_condition *condition = &correction->conditions[i];
        if (!condition->key) {
            continue;
        }

        const char *settings = is_of_problem(condition) ? problem_settings : run_settings;
        if (!settings || !holds(condition, settings)) {
            return false;
        }
    }
    return true;
}

int fk_latest_revision(void) {
    int count = 0;
    while (fk_corrections[count].revision > 0) {
        count++;
    }
    return count;
}

int fk_run_revision(const char *problem_settings, const char *run_settings) {
    for (int revision = fk_latest_revision(); revision > 0; revision--) {
        if (affects(&fk_corrections[revision - 1], problem_settings, run_settings)) {
            return revision;
        }
    }
    return 0;
}

int fk_problem_revision(const char *problem_settings) {
    return fk_run_revision(problem_settings, NULL);
}

int fk_stored_revision(const char *run_settings) {
    const char *value = find_value(run_settings, FK_REVISION_KEY);
    return value ? (int)strtol(value, NULL, 10) : 0;
}

const char *fk_why_outdated(const char *problem_settings, const char *run_settings) {
    int revision = fk_run_revision(problem_settings, run_settings);
    if (revision == 0 || fk_stored_revision(run_settings) >= revision) {
        return NULL;
    }
    return fk_corrections[revision - 1].reason;
}
