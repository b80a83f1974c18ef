#include "host/equations/samples/columns.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* A refusal lists no more columns than this, so that it stays a few lines long. */
enum { MOST_LISTED = 12 };

const char *fk_role_name(fk_role role) {
    static const char *const names[FK_ROLES] = {"x", "y", "z", "value", "weight", "sigma"};
    return names[role];
}

static bool is_whole_number(const char *text) {
    return *text && text[strspn(text, "0123456789")] == '\0';
}

fk_csv_hint fk_hint_of_columns(const fk_problem_spec *spec) {
    fk_csv_hint hint = {0};
    for (fk_role role = 0; role < FK_ROLES; role++) {
        const char *text = spec->columns[role].text;
        if (!text) {
            continue;
        }

        hint.chosen = true;
        if (!hint.name && !is_whole_number(text)) {
            hint.name = text;
        }
    }
    return hint;
}

bool fk_has_role(const fk_roles *roles, int column) {
    for (fk_role role = 0; role < FK_ROLES; role++) {
        if (roles->columns[role] == column) {
            return true;
        }
    }
    return false;
}

/* ---- Columns that have no role yet ---- */

static int count_values(const fk_csv *csv) {
    int count = 0;
    for (int column = 0; column < csv->width; column++) {
        if (fk_csv_holds_values(csv, column)) {
            count++;
        }
    }
    return count;
}

/* The index of a single series is its x. */
static int ignored_index(const fk_csv *csv) {
    int first = csv->extent.pattern.first;
    return fk_csv_is_index(csv, first) && count_values(csv) > 2 ? first : FK_NONE;
}

/* The first from `start` on, or FK_NONE. */
static int next_free(const fk_csv *csv, const fk_roles *roles, int start) {
    for (int column = start; column < csv->width; column++) {
        if (!fk_csv_holds_values(csv, column) || fk_has_role(roles, column)) {
            continue;
        }
        if (column != csv->extent.pattern.first || column != ignored_index(csv)) {
            return column;
        }
    }
    return FK_NONE;
}

static int count_free(const fk_csv *csv, const fk_roles *roles) {
    int count = 0;
    for (int column = next_free(csv, roles, 0); column != FK_NONE;
         column = next_free(csv, roles, column + 1)) {
        count++;
    }
    return count;
}

static int free_column_called(const fk_csv *csv, const fk_roles *roles, const char *words) {
    int column = fk_csv_column_called(csv, words);
    return column >= 0 && !fk_has_role(roles, column) ? column : FK_NONE;
}

/* Dates can only be coordinates, so they are taken for one before any numbers. */
static int next_coordinate(const fk_csv *csv, const fk_roles *roles) {
    int first = next_free(csv, roles, 0);
    for (int column = first; column != FK_NONE; column = next_free(csv, roles, column + 1)) {
        if (fk_csv_holds_dates(csv, column)) {
            return column;
        }
    }
    return first;
}

/* Coordinates go by name if all of them have theirs, and otherwise by position. There must be
 * enough free columns. */
static void fill_coordinates(const fk_csv *csv, fk_roles *roles) {
    FK_ASSUME(roles->dimension <= FK_AXES);
    fk_roles named = *roles;
    bool all_named = true;
    for (int axis = 0; axis < roles->dimension; axis++) {
        if (named.columns[axis] == FK_NONE) {
            named.columns[axis] = free_column_called(csv, &named, fk_role_name(axis));
        }
        all_named = all_named && named.columns[axis] != FK_NONE;
    }
    if (all_named) {
        *roles = named;
        return;
    }

    for (int axis = 0; axis < roles->dimension; axis++) {
        if (roles->columns[axis] == FK_NONE) {
            roles->columns[axis] = next_coordinate(csv, roles);
        }
    }
}

/* ---- Without problem.columns ---- */

static fk_status find_weight(const fk_csv *csv, int dimension, fk_roles *roles) {
    int count = count_free(csv, roles);
    int named = fk_csv_column_called(csv, "w weight weights wt");
    if (named >= 0) {
        /* Of two columns none is a weight, and among more than three a "w" may be the value. */
        bool spelled_out = fk_csv_column_called(csv, "weight weights") >= 0;
        if (count == 3 || (count > 3 && spelled_out)) {
            roles->columns[FK_ROLE_WEIGHT] = named;
        }
        return FK_OK;
    }
    if (dimension != 1 || count != 3) {
        return FK_OK;
    }

    int third = FK_NONE;
    for (int i = 0; i < 3; i++) {
        third = next_free(csv, roles, third + 1);
    }
    if (csv->header.lines[0].line > 0) {
        fk_csv_field name = fk_csv_name(csv, third);
        return FK_REFUSE("the third column, '%.*s', is not named as a weight; " FK_ADVICE_ON_COLUMNS
                         ", with 'sigma: %d' if it holds uncertainties",
                         fk_csv_shown(name), name.text, third + 1);
    }
    roles->columns[FK_ROLE_WEIGHT] = third;
    return FK_OK;
}

static fk_status infer_roles(const fk_csv *csv, int dimension, fk_roles *roles) {
    int count = count_free(csv, roles);
    FK_TRY(find_weight(csv, dimension, roles));

    roles->dimension = count_free(csv, roles) - 1;
    bool suits_domain = dimension == 0 || roles->dimension == dimension;
    if (roles->dimension < 1 || roles->dimension > FK_AXES || !suits_domain) {
        bool may_be_matrix = count > FK_AXES + 1 && csv->header.lines[0].line == 0;
        return FK_REFUSE(
            "it has %d column%s of numbers, and needs one for each axis of the domain, one for the "
            "values, and in 1D perhaps weights; " FK_ADVICE_ON_COLUMNS "%s",
            count, count == 1 ? "" : "s",
            may_be_matrix ? ". If it is a grid, give it x in the first column, y in the first row, "
                            "and x\\y in the corner"
                          : "");
    }

    fill_coordinates(csv, roles);
    roles->columns[FK_ROLE_VALUE] = next_free(csv, roles, 0);
    return FK_OK;
}

/* ---- With problem.columns ---- */

/* From the strictest to the loosest. */
typedef enum { EXACTLY, IN_ANY_CASE, WITHOUT_UNIT, LIKENESSES } likeness;

static bool is_like(fk_csv_field name, const char *wanted, likeness how) {
    size_t length = strlen(wanted);
    if ((size_t)name.length < length) {
        return false;
    }
    if (how == WITHOUT_UNIT) {
        const char *rest = name.text + length + strspn(name.text + length, " ");
        bool has_unit = rest < name.text + name.length && strchr("([/", *rest);
        return has_unit && strncasecmp(name.text, wanted, length) == 0;
    }
    if ((size_t)name.length != length) {
        return false;
    }
    return how == EXACTLY ? strncmp(name.text, wanted, length) == 0
                          : strncasecmp(name.text, wanted, length) == 0;
}

/* Leaves `found` alone if no name is like the wanted one. */
static fk_status search_names(const fk_csv *csv, const fk_csv_names *names, const char *wanted,
                              likeness how, int *found) {
    for (int column = 0; column < names->count && column < csv->width; column++) {
        if (!is_like(names->names[column], wanted, how)) {
            continue;
        }
        if (*found != FK_NONE) {
            return FK_REFUSE("columns %d and %d are both called '%s'; give the number", *found + 1,
                             column + 1, wanted);
        }
        *found = column;
    }
    return FK_OK;
}

/* A whole number is a name only where there is no such column, as for a year. */
static fk_status find_column(const fk_csv *csv, const char *wanted, int *found) {
    long number = is_whole_number(wanted) ? strtol(wanted, NULL, 10) : 0;
    if (number >= 1 && number <= csv->width) {
        *found = (int)number - 1;
        return FK_OK;
    }

    for (int i = 0; i < FK_CSV_HEADER_LINES; i++) {
        for (likeness how = EXACTLY; how < LIKENESSES; how++) {
            FK_TRY(search_names(csv, &csv->header.lines[i], wanted, how, found));
            if (*found != FK_NONE) {
                return FK_OK;
            }
        }
    }
    return FK_REFUSE("there is no column '%s'; give a name from the header, or a number from 1 "
                     "to %d",
                     wanted, csv->width);
}

static fk_status take_given(const fk_csv *csv, const fk_problem_spec *spec, fk_roles *roles) {
    for (fk_role role = 0; role < FK_ROLES; role++) {
        const fk_input *given = &spec->columns[role];
        if (!given->text) {
            continue;
        }

        int column = FK_NONE;
        FK_TRY(fk_locate(find_column(csv, given->text, &column), (fk_origin){0}, given->key));
        if (fk_has_role(roles, column)) {
            return FK_REFUSE("%s: column %d is chosen twice", given->key, column + 1);
        }

        roles->columns[role] = column;
        if (role <= FK_ROLE_Z) {
            roles->dimension = (int)role + 1;
        }
    }
    return FK_OK;
}

static fk_status settle_dimension(int of_domain, fk_roles *roles) {
    if (of_domain > 0 && roles->dimension > of_domain) {
        return FK_REFUSE("problem.columns has %c, but the domain has no such axis",
                         fk_axis_name(roles->dimension - 1));
    }
    roles->dimension = fk_max(1, fk_max(of_domain, roles->dimension));

    if (roles->columns[FK_ROLE_WEIGHT] != FK_NONE && roles->columns[FK_ROLE_SIGMA] != FK_NONE) {
        return FK_REFUSE("problem.columns takes weight or sigma, not both");
    }
    return FK_OK;
}

/* Roles that are left out go to the columns that are left, where that leaves no doubt. */
static fk_status complete_roles(const fk_csv *csv, const fk_problem_spec *spec, fk_roles *roles) {
    FK_TRY(take_given(csv, spec, roles));
    FK_TRY(settle_dimension(spec->dimension, roles));

    FK_ASSUME(roles->dimension <= FK_AXES);
    int open_axes = 0;
    for (int axis = 0; axis < roles->dimension; axis++) {
        if (roles->columns[axis] == FK_NONE) {
            open_axes++;
        }
    }
    if (count_free(csv, roles) < open_axes) {
        return FK_REFUSE("problem.columns leaves too few columns of numbers for the axes");
    }
    fill_coordinates(csv, roles);

    if (roles->columns[FK_ROLE_VALUE] == FK_NONE) {
        if (count_free(csv, roles) != 1) {
            return FK_REFUSE("problem.columns needs 'value', as %d columns of numbers are left",
                             count_free(csv, roles));
        }
        roles->columns[FK_ROLE_VALUE] = next_free(csv, roles, 0);
    }

    bool axes_unsaid = spec->dimension == 0 && roles->dimension == 1 && open_axes == 1;
    if (axes_unsaid && free_column_called(csv, roles, "y") != FK_NONE) {
        return FK_REFUSE("the column y may be a second axis or not; give problem.columns 'x', and "
                         "'y' if it is one");
    }
    return FK_OK;
}

/* ---- Either way ---- */

static fk_status check_roles(const fk_csv *csv, const fk_roles *roles) {
    for (fk_role role = FK_ROLE_VALUE; role < FK_ROLES; role++) {
        int column = roles->columns[role];
        if (column == FK_NONE) {
            continue;
        }

        if (fk_csv_holds_dates(csv, column)) {
            return FK_REFUSE("column %d holds dates, which cannot be the %s; " FK_ADVICE_ON_COLUMNS,
                             column + 1, fk_role_name(role));
        }
        if (role != FK_ROLE_VALUE && roles->dimension > 1) {
            return FK_REFUSE("column %d would be the %s, but there are weights only in 1D, and "
                             "this has %d axes; " FK_ADVICE_ON_COLUMNS,
                             column + 1, fk_role_name(role), roles->dimension);
        }
    }
    return FK_OK;
}

static fk_status list_columns(const fk_csv *csv, fk_status refusal) {
    if (csv->header.lines[0].line == 0) {
        fk_set_message("%s. The file has no header", fk_last_error());
        return refusal;
    }

    fk_set_message("%s. The columns are", fk_last_error());
    for (int column = 0; column < csv->width && column < MOST_LISTED; column++) {
        fk_csv_field name = fk_csv_name(csv, column);
        fk_set_message("%s%s %d '%.*s'", fk_last_error(), column > 0 ? "," : "", column + 1,
                       fk_csv_shown(name), name.text);
    }
    if (csv->width > MOST_LISTED) {
        fk_set_message("%s and %d more", fk_last_error(), csv->width - MOST_LISTED);
    }
    return refusal;
}

fk_status fk_assign_columns(const fk_csv *csv, const fk_problem_spec *spec, fk_roles *roles) {
    *roles = (fk_roles){0};
    for (fk_role role = 0; role < FK_ROLES; role++) {
        roles->columns[role] = FK_NONE;
    }

    fk_status status = csv->hint.chosen ? complete_roles(csv, spec, roles)
                                        : infer_roles(csv, spec->dimension, roles);
    if (status == FK_OK) {
        status = check_roles(csv, roles);
    }
    if (status == FK_OK) {
        return FK_OK;
    }

    fk_origin first_row = {.file = csv->source.name, .line = csv->extent.first};
    return fk_locate(list_columns(csv, status), first_row, NULL);
}
