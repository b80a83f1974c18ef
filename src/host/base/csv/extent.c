#include "host/base/csv/extent.h"

#include <stdint.h>
#include <string.h>

/* The votes of a line for its pattern. A few rows of data must outweigh a long preamble, whose
 * lines mostly start with a word and have one number. */
enum { KEY_AND_VALUE = 1, HALF_LIKE_DATA = 8, LIKE_DATA = 32 };

/* With fewer, a row that lacks only its first number is more likely broken than a row of labels. */
enum { LEAST_LABELS = 3 };

typedef struct {
    uint64_t columns; /* a hash of those with values */
    int line;         /* the first with this pattern */
    int votes;
} candidate;

static uint64_t hash_pattern(const fk_csv_row *row) {
    const uint64_t multiplier = 1000003; /* any prime above the number of columns */
    uint64_t hash = 0;
    for (int i = 0; i < row->count; i++) {
        if (fk_csv_is_value(row->fields[i])) {
            hash = hash * multiplier + (uint64_t)i + 1;
        }
    }
    return hash;
}

static int votes_of(const fk_csv_row *row) {
    bool starts_with_value = fk_csv_is_value(row->fields[row->first]);
    if (row->values > 1) {
        return starts_with_value ? LIKE_DATA : HALF_LIKE_DATA;
    }
    return starts_with_value && row->count == row->first + 1 ? HALF_LIKE_DATA : KEY_AND_VALUE;
}

/* The first line of the pattern with the most votes, or 0. */
static int elect_pattern(fk_csv_source *source, int stride) {
    candidate candidates[FK_CSV_SAMPLED_LINES];
    int count = 0;
    candidate best = {0};
    for (int line = 1; line <= source->line_count && count < FK_CSV_SAMPLED_LINES; line += stride) {
        const fk_csv_row *row = fk_csv_row_at(source, line);
        if (!row || row->values == 0) {
            continue;
        }

        uint64_t columns = hash_pattern(row);
        int index = 0;
        while (index < count && candidates[index].columns != columns) {
            index++;
        }
        if (index == count) {
            candidates[count++] = (candidate){.columns = columns, .line = line};
        }

        candidate *same = &candidates[index];
        if (same->votes < INT32_MAX - LIKE_DATA) {
            same->votes += votes_of(row);
        }
        if (same->votes > best.votes) {
            best = *same;
        }
    }
    return best.line;
}

static fk_status find_pattern(fk_pool *pool, fk_csv_source *source, fk_csv_extent *extent) {
    int line = elect_pattern(source, fk_csv_stride(source));
    if (line == 0) {
        line = elect_pattern(source, 1);
    }
    if (line == 0) {
        return FK_REFUSE("%s: there is no line of numbers in it", source->name);
    }

    const fk_csv_row *row = fk_csv_split(source, source->lines[line], source->separator);
    *extent = (fk_csv_extent){.pattern = *row, .end = row->count, .first = line, .last = line};
    extent->pattern.fields = FK_COPY(pool, fk_csv_field, row->fields, row->total);

    while (!fk_csv_is_value(row->fields[extent->lead])) {
        extent->lead++;
    }
    while (!fk_csv_is_value(row->fields[extent->end - 1])) {
        extent->end--;
    }
    return fk_pool_status(pool);
}

int fk_csv_count_in_pattern(const fk_csv_extent *extent, const fk_csv_row *row, fk_csv_kind kind) {
    int count = 0;
    for (int i = extent->lead; i < extent->end && i < row->count; i++) {
        if (fk_csv_is_value(extent->pattern.fields[i]) && row->fields[i].kind == kind) {
            count++;
        }
    }
    return count;
}

int fk_csv_values_in_pattern(const fk_csv_extent *extent, const fk_csv_row *row) {
    return fk_csv_count_in_pattern(extent, row, FK_CSV_NUMBER) +
           fk_csv_count_in_pattern(extent, row, FK_CSV_DATE);
}

static bool is_summary(const fk_csv_row *row) {
    return fk_csv_is_one_of(row->fields[row->first], "total totals sum mean average");
}

static bool has_pattern(const fk_csv_extent *extent, const fk_csv_row *row) {
    for (int i = extent->pattern.total; i < row->count; i++) {
        if (fk_csv_is_value(row->fields[i])) {
            return false;
        }
    }
    return fk_csv_values_in_pattern(extent, row) == extent->pattern.values;
}

/* Whether a line without values says that the data starts below it. */
static bool announces_data(const fk_csv_row *row, const char *name) {
    return fk_csv_names_axis(row, name) ||
           fk_csv_is_one_of(row->fields[row->first], "data data: [data] xydata");
}

/* The first line with the pattern, unless that belongs to a preamble: rows that nothing announces
 * do if something announces later ones, and so does a lone row with several lines of text after it.
 * Any other text between two rows is broken data. */
static void find_first(fk_csv_source *source, const char *name, fk_csv_extent *extent) {
    int first = 0;
    int rows = 0;
    int text_lines = 0;
    bool announced = false;
    for (int line = 1; line <= source->line_count; line++) {
        const fk_csv_row *row = fk_csv_row_at(source, line);
        if (!row) {
            continue;
        }
        if (!has_pattern(extent, row)) {
            if (row->fields[row->first].kind == FK_CSV_WORD) {
                text_lines++;
            }
            announced = announced || (row->values == 0 && announces_data(row, name));
            continue;
        }

        bool mostly_below = source->line_count - line >= rows;
        if (rows > 0 && mostly_below && (announced || (rows == 1 && text_lines > 1))) {
            extent->stray = first;
            rows = 0;
        }
        if (rows == 0) {
            first = line;
        }
        rows++;
        text_lines = 0;
        if (announced || rows == FK_CSV_SAMPLED_LINES) {
            break;
        }
    }
    extent->first = first;
}

/* Between spaces, a sentence that starts with a number has more fields than the data. */
static bool is_sentence(const fk_csv_source *source, const fk_csv_extent *extent,
                        const fk_csv_row *row) {
    return source->separator == ' ' && row->count > extent->pattern.count &&
           fk_csv_count_in_pattern(extent, row, FK_CSV_WORD) > 0;
}

/* Such as "l0" or "O.5": a number that starts with a letter like a digit, and is no label. */
static bool is_mistyped(fk_csv_field field) {
    if (field.length < 2 || !strchr("lIOo", field.text[0])) {
        return false;
    }
    return fk_csv_make_field(field.text + 1, field.text + field.length).kind == FK_CSV_NUMBER;
}

bool fk_csv_is_dateline(const fk_csv_extent *extent, const fk_csv_row *row) {
    return row->count == row->first + 1 && row->fields[row->first].kind == FK_CSV_DATE &&
           fk_csv_field_at(&extent->pattern, row->first).kind != FK_CSV_DATE;
}

/* As a rule, or as the units of numbers that have none. */
static bool has_only_dashes(const fk_csv_extent *extent, const fk_csv_row *row) {
    bool has_dash = false;
    for (int i = extent->lead; i < extent->end && i < row->count; i++) {
        fk_csv_field field = row->fields[i];
        if (strspn(field.text, "-") < (size_t)field.length) {
            return false;
        }
        has_dash = has_dash || field.length > 0;
    }
    return has_dash;
}

/* Whether a row next to the data starts as data does, or has nothing but gaps. */
static bool may_be_data(const fk_csv_source *source, const fk_csv_extent *extent,
                        const fk_csv_row *row) {
    if (is_summary(row) || is_sentence(source, extent, row) || has_only_dashes(extent, row) ||
        fk_csv_is_dateline(extent, row)) {
        return false;
    }

    fk_csv_field lead = fk_csv_field_at(row, extent->lead);
    if (lead.kind == FK_CSV_WORD) {
        return is_mistyped(lead) && row->values > 0 && row->values == extent->pattern.values - 1;
    }
    if (fk_csv_values_in_pattern(extent, row) > 0) {
        return true;
    }
    return fk_csv_count_in_pattern(extent, row, FK_CSV_WORD) == 0 &&
           fk_csv_count_in_pattern(extent, row, FK_CSV_GARBLED) == 0 &&
           (fk_csv_count_in_pattern(extent, row, FK_CSV_MISSING) > 0 ||
            (extent->lead > extent->pattern.first && row->total == extent->pattern.total));
}

/* Such as "3.5e", where a file was cut off; but not "12 rows". */
static bool is_fragment(const fk_csv_extent *extent, const fk_csv_row *row) {
    fk_csv_field lead = fk_csv_field_at(row, extent->lead);
    return lead.kind == FK_CSV_GARBLED && lead.text[0] != '(' && !fk_csv_contains(lead, " ");
}

static void find_last(fk_csv_source *source, fk_csv_extent *extent) {
    extent->last = extent->first;
    for (int line = source->line_count; line > extent->first; line--) {
        const fk_csv_row *row = fk_csv_row_at(source, line);
        if (row && has_pattern(extent, row) && !is_summary(row)) {
            extent->last = line;
            break;
        }
    }

    for (int line = extent->last + 1; line <= source->line_count; line++) {
        const fk_csv_row *row = fk_csv_row_at(source, line);
        if (!row) {
            continue;
        }
        if (!may_be_data(source, extent, row) && !is_fragment(extent, row)) {
            return;
        }
        extent->last = line;
    }
}

/* Whether the fields from `start` on are values that rise throughout, or fall. */
static bool is_monotone(const fk_csv_row *row, int start) {
    bool rises = true;
    bool falls = true;
    for (int i = start + 1; i < row->count; i++) {
        double step = fk_csv_value(row->fields[i]) - fk_csv_value(row->fields[i - 1]);
        rises = rises && step > 0;
        falls = falls && step < 0;
    }
    return rises || falls;
}

static bool has_labels(const fk_csv_extent *extent, const fk_csv_row *row) {
    int labels = extent->pattern.count - extent->lead - 1;
    fk_csv_field corner = fk_csv_field_at(row, extent->lead);
    if (labels > 1 && fk_csv_is_one_of(corner, "x\\y y\\x")) {
        return true;
    }
    if (row->values != labels || labels == 0 || extent->lead != extent->pattern.first) {
        return false;
    }
    if (row->total == extent->pattern.total - 1 && row->count - row->first == labels) {
        return labels >= LEAST_LABELS && is_monotone(row, row->first); /* there is no corner */
    }

    if (row->count != extent->pattern.count || corner.kind > FK_CSV_WORD) {
        return false;
    }
    if ((row->first == 1 && fk_csv_counts_from_zero(row, 1)) ||
        (labels > 1 && corner.kind == FK_CSV_WORD && fk_csv_contains(corner, "\\/"))) {
        return true;
    }
    return labels >= LEAST_LABELS && is_monotone(row, extent->lead + 1);
}

/* Under a header or other data, what looks like labels is a broken row. */
static bool is_line_of_labels(fk_csv_source *source, const fk_csv_extent *extent, int line) {
    if (!has_labels(extent, fk_csv_split(source, source->lines[line], source->separator))) {
        return false;
    }

    int above = fk_csv_row_above(source, line);
    const fk_csv_row *row = above > 0 ? fk_csv_row_at(source, above) : NULL;
    return !row || row->count != extent->pattern.count || row->first > extent->lead + 1;
}

/* A shorter line may be a count of the rows; the header, if there is one, decides about that. */
static void take_in_rows_above(fk_csv_source *source, fk_csv_extent *extent) {
    for (int line = extent->first - 1; line > 0; line--) {
        if (!fk_csv_row_at(source, line)) {
            continue;
        }
        if (is_line_of_labels(source, extent, line)) {
            extent->labels = line;
            return;
        }

        const fk_csv_row *row = fk_csv_split(source, source->lines[line], source->separator);
        if (row->total < extent->end || !may_be_data(source, extent, row)) {
            return;
        }
        extent->first = line;
    }
}

fk_status fk_csv_find_extent(fk_pool *pool, fk_csv_source *source, const char *name,
                             fk_csv_extent *extent) {
    FK_TRY(find_pattern(pool, source, extent));
    find_first(source, name, extent);
    find_last(source, extent);
    take_in_rows_above(source, extent);
    return FK_OK;
}
