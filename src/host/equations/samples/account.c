#include "host/equations/samples/account.h"

#include "host/base/date.h"

/* Of a wide table, only so many of the columns that were left are named. */
enum { MOST_NAMED = 5 };

static const char *plural(size_t count) { return count == 1 ? "" : "s"; }

static void print_lines(fk_buffer *notes, int first, int last) {
    if (first == last) {
        fk_print(notes, "line %d", first);
    } else {
        fk_print(notes, "lines %d to %d", first, last);
    }
}

static fk_interval domain_of(const fk_problem_spec *spec, const fk_samples *samples, int axis) {
    if (spec->dimension > 0) {
        return spec->box[axis];
    }

    fk_interval range = {.low = INFINITY, .high = -INFINITY};
    for (size_t row = 0; row < samples->count; row++) {
        double x = samples->points[row * samples->dimension + axis];
        range.low = fk_lesser(range.low, x);
        range.high = fk_greater(range.high, x);
    }
    return range;
}

void fk_tell_of_samples(const fk_problem_spec *spec, const fk_samples *samples,
                        const bool dates[FK_AXES], fk_buffer *notes) {
    fk_print(notes, "%s: %zu sample%s from ", samples->file, samples->count,
             plural(samples->count));
    print_lines(notes, samples->lines[0], samples->lines[samples->count - 1]);

    FK_ASSUME(samples->dimension <= FK_AXES);
    for (int axis = 0; axis < samples->dimension; axis++) {
        fk_interval domain = domain_of(spec, samples, axis);
        fk_print(notes, "%s %c in [%.12g, %.12g]", axis == 0 ? "; the domain is" : ",",
                 fk_axis_name(axis), domain.low, domain.high);

        if (dates[axis]) {
            char low[FK_DATE_SIZE];
            char high[FK_DATE_SIZE];
            fk_print(notes, " " FK_DATE_UNIT " (%s to %s)", fk_format_date(low, domain.low),
                     fk_format_date(high, domain.high));
        }
    }
    fk_append_text(notes, "\n");
}

static void tell_of_other_columns(const fk_csv *csv, const fk_roles *roles, fk_buffer *notes) {
    int count = 0;
    for (int column = 0; column < csv->width; column++) {
        const int *counts = csv->columns[column].counts;
        bool is_empty = !fk_csv_holds_values(csv, column) && counts[FK_CSV_WORD] == 0 &&
                        counts[FK_CSV_NUMBER] == 0 && fk_csv_name(csv, column).length == 0;
        if (is_empty || fk_has_role(roles, column)) {
            continue;
        }

        if (count < MOST_NAMED) {
            fk_append_text(notes, count == 0 ? "; not used: " : ", ");
            fk_csv_describe_column(csv, column, notes);
        }
        count++;
    }

    if (count > MOST_NAMED) {
        fk_print(notes, " and %d more", count - MOST_NAMED);
    }
}

/* In "time,x" the name x means a position, and not the axis. */
static void doubt_the_axis(const fk_csv *csv, const fk_roles *roles, fk_buffer *notes) {
    int axis = roles->columns[FK_ROLE_X];
    int value = roles->columns[FK_ROLE_VALUE];
    bool by_name = fk_csv_is_called(fk_csv_name(csv, axis), "x");
    if (csv->hint.chosen || roles->dimension > 1 || axis < value || !by_name ||
        fk_csv_is_called(fk_csv_name(csv, value), "y")) {
        return;
    }

    fk_print(notes,
             "%s: column %d is the axis because it is called x; if column %d is meant, set "
             "problem.columns to {x: %d, value: %d}\n",
             csv->source.name, axis + 1, value + 1, value + 1, axis + 1);
}

void fk_tell_of_columns(const fk_csv *csv, const fk_roles *roles, fk_buffer *notes) {
    fk_print(notes, "%s:", csv->source.name);
    for (fk_role role = 0; role < FK_ROLES; role++) {
        if (roles->columns[role] != FK_NONE) {
            fk_print(notes, "%s %s is ", role == FK_ROLE_X ? "" : ",", fk_role_name(role));
            fk_csv_describe_column(csv, roles->columns[role], notes);
        }
    }
    tell_of_other_columns(csv, roles, notes);
    fk_append_text(notes, "\n");

    doubt_the_axis(csv, roles, notes);
}

static void quote_line(const fk_csv *csv, int line, fk_buffer *notes) {
    fk_csv_field text = fk_csv_whole_line(&csv->source, line);
    fk_print(notes, "line %d, '%.*s'", line, fk_csv_shown(text), text.text);
}

static void tell_of_preamble(fk_csv *csv, fk_buffer *notes) {
    const fk_csv_header *header = &csv->header;
    const char *file = csv->source.name;
    int names = header->lines[0].line;
    int end = csv->extent.first - 1;
    if (end == 0) {
        return;
    }

    fk_print(notes, "%s: passed over ", file);
    print_lines(notes, 1, end);
    fk_append_text(notes, " above the data");
    if (names > 0) {
        fk_print(notes, "; line %d is the header", names);
    }
    if (header->units > 0) {
        fk_print(notes, ", and line %d has units", header->units);
    }

    /* The line next to the data is the one that might belong to it. */
    int nearest = fk_csv_row_above(&csv->source, csv->extent.first);
    if (nearest > names && nearest != header->units) {
        fk_append_text(notes, "; no sample was read from ");
        quote_line(csv, nearest, notes);
    }
    fk_append_text(notes, "\n");

    if (csv->extent.stray > 0) {
        fk_print(notes, "%s: ", file);
        quote_line(csv, csv->extent.stray, notes);
        fk_append_text(notes, ", looks like data, but was taken for part of the preamble\n");
    }
}

/* pandas writes 0,1 above columns that have no names. */
static void doubt_the_first_row(fk_csv *csv, fk_buffer *notes) {
    const fk_csv_row *row = fk_csv_row_at(&csv->source, csv->extent.first);
    if (csv->extent.first > 1 || !fk_csv_counts_from_zero(row, 0)) {
        return;
    }

    fk_print(notes, "%s: ", csv->source.name);
    quote_line(csv, 1, notes);
    fk_append_text(notes, ", was read as a sample, but may be the header that pandas gives columns "
                          "without names; if it is, remove it\n");
}

static void tell_of_drops(const fk_csv *csv, const fk_csv_numbers *numbers, fk_buffer *notes) {
    const char *ending = plural((size_t)numbers->dropped);
    fk_print(notes, "%s: dropped %d row%s with a missing value, on line%s", csv->source.name,
             numbers->dropped, ending, ending);

    for (int i = 0; i < numbers->dropped && i < FK_CSV_NAMED_DROPS; i++) {
        fk_print(notes, "%s %d", i > 0 ? "," : "", numbers->dropped_lines[i]);
    }
    fk_append_text(notes, numbers->dropped > FK_CSV_NAMED_DROPS ? " and others\n" : "\n");
}

void fk_tell_of_lines(fk_csv *csv, const fk_csv_numbers *numbers, fk_buffer *notes) {
    const char *file = csv->source.name;
    tell_of_preamble(csv, notes);
    doubt_the_first_row(csv, notes);

    if (csv->comments > 0) {
        fk_print(notes, "%s: passed over %d comment%s among the data\n", file, csv->comments,
                 plural((size_t)csv->comments));
    }
    if (numbers->dropped > 0) {
        tell_of_drops(csv, numbers, notes);
    }

    if (csv->extent.last < csv->source.line_count) {
        fk_print(notes, "%s: passed over ", file);
        print_lines(notes, csv->extent.last + 1, csv->source.line_count);
        fk_append_text(notes, " below the data");
        if (csv->footer > 0) {
            fk_append_text(notes, "; the footer starts with ");
            quote_line(csv, csv->footer, notes);
        }
        fk_append_text(notes, "\n");
    }
}
