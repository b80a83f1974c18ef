/* Where the blocks of a link may be non-zero. */
#ifndef FK_MATH_RANGES_H
#define FK_MATH_RANGES_H

#include "kernels/math/layout.h"

/* Of a patch with itself, the ranges of one row, and with the first the box. Knot rows also reach
 * the functions that only touch them, for the sake of the Leibniz term. */
FK_INLINE void fk_set_own_range(const fk_plan *plan, const fk_link *link, const fk_line *line,
                                int kind, int row) {
    int p = line->degree;
    int rows = line->rows[kind];
    int columns = line->rows[FK_BASIS_ROWS];
    int *box = fk_link_ranges(plan, link, line, kind);
    box[FK_BOX_SIZE + row] = fk_max(kind == FK_KNOT_ROWS ? row - 2 * p - 1 : row - p, 0);
    box[FK_BOX_SIZE + rows + row] = fk_min(row + p + 1, columns);
    if (row == 0) {
        box[FK_ROW_BEGIN] = 0;
        box[FK_ROW_END] = rows;
        box[FK_COLUMN_BEGIN] = 0;
        box[FK_COLUMN_END] = columns;
    }
}

/* Those of knot j, and of B-spline j if there is one. */
FK_INLINE void fk_set_own_ranges(const fk_plan *plan, const fk_line *line, int j) {
    const fk_link *link = fk_own_link(plan, line->patch, line->axis);
    fk_set_own_range(plan, link, line, FK_KNOT_ROWS, j);
    if (j < line->rows[FK_BASIS_ROWS]) {
        fk_set_own_range(plan, link, line, FK_BASIS_ROWS, j);
    }
}

/* The ranges of one kind of rows. */
typedef struct {
    int *box;
    int *first;
    int *end;
    int rows;
} fk_ranges;

FK_INLINE fk_ranges fk_ranges_of(const fk_plan *plan, const fk_link *link, const fk_line *test,
                                 int kind) {
    int *box = fk_link_ranges(plan, link, test, kind);
    int rows = test->rows[kind];
    fk_ranges ranges = {
        .box = box, .first = box + FK_BOX_SIZE, .end = box + FK_BOX_SIZE + rows, .rows = rows};
    return ranges;
}

FK_INLINE void fk_draw_box(fk_ranges ranges) {
    int begin = 0;
    int end = ranges.rows;
    while (begin < end && ranges.first[begin] >= ranges.end[begin]) {
        begin++;
    }
    while (begin < end && ranges.first[end - 1] >= ranges.end[end - 1]) {
        end--;
    }

    ranges.box[FK_ROW_BEGIN] = begin;
    ranges.box[FK_ROW_END] = end;
    ranges.box[FK_COLUMN_BEGIN] = begin < end ? ranges.first[begin] : 0;
    ranges.box[FK_COLUMN_END] = begin < end ? ranges.end[end - 1] : 0;
}

/* Of two patches, all the ranges, by merging their knots. B-spline i lives between knots i and
 * i + p + 1, and the test function of knot j between j - p and j + p, or the ends. */
FK_FUNCTION void fk_find_ranges(const fk_plan *plan, const fk_link *link, const fk_line *test,
                                const fk_line *trial) {
    const double *s = plan->work + test->knots;
    const double *t = plan->work + trial->knots;
    int p = test->degree;
    int trial_knots = trial->rows[FK_KNOT_ROWS];
    int columns = trial->rows[FK_BASIS_ROWS];
    fk_ranges basis = fk_ranges_of(plan, link, test, FK_BASIS_ROWS);
    fk_ranges knots = fk_ranges_of(plan, link, test, FK_KNOT_ROWS);

    /* The trial knots below test knot j, and those not above it. A ghost follows the last. */
    int below = 0;
    for (int j = 0; j < knots.rows; j++) {
        below += (below < trial_knots) & (t[below] < s[j]);
        while (below < trial_knots && t[below] < s[j]) {
            below++;
        }
        int reached = below;
        while (reached < trial_knots && t[reached] == s[j]) {
            reached++;
        }

        if (j < basis.rows) {
            basis.first[j] = fk_max(reached - (trial->degree + 1), 0);
        }
        if (j > p) {
            basis.end[j - p - 1] = fk_min(below, columns);
        }
        if (j + p < knots.rows) {
            knots.first[j + p] = fk_max(below - (trial->degree + 1), 0);
        }
        if (j >= p) {
            knots.end[j - p] = fk_min(reached, columns);
        }
    }
    for (int j = 0; j < p; j++) {
        knots.first[j] = knots.first[p];
        knots.end[knots.rows - 1 - j] = knots.end[knots.rows - 1 - p];
    }

    fk_draw_box(basis);
    fk_draw_box(knots);
}

/* Of two patches that do not meet. Only the boxes say so; the rows' ranges must not be read. */
FK_INLINE void fk_empty_ranges(const fk_plan *plan, const fk_link *link, const fk_line *test) {
    for (int kind = 0; kind < FK_ROW_KINDS; kind++) {
        for (int i = 0; i < FK_BOX_SIZE; i++) {
            fk_link_ranges(plan, link, test, kind)[i] = 0;
        }
    }
}

#endif
