/* By parts, the integral of g v' is that of -g' v, less v times each jump of g. */
#include "host/measure/residual/columns.h"

#include "host/base/wide.h"

#include <float.h>
#include <pthread.h>
#include <string.h>

enum { TERMS = FK_PIECE_TERMS, POINTS = FK_MAX_GAUSS, LANES = 4 };

/* The columns of a table have a size of about 1, so terms and jumps below this are rounding. */
static const double ROUNDING = 4 * DBL_EPSILON;
/* A B-spline jumps by 1 or not at all. */
static const double LEAST_SPLINE_JUMP = 0.5;

int fk_family_size(const fk_column_family *family) {
    if (family->knots.count > 0) {
        return family->knots.count - family->degree - 1;
    }
    return family->table ? family->table->columns : 1;
}

static bool has_densities(const fk_column_family *family) {
    return family->table && !family->table->point_masses;
}

static bool has_only_masses(const fk_column_family *family) {
    return family->on_side[0] || family->on_side[1] ||
           (family->table && family->table->point_masses);
}

static fk_list table_positions(const double *data, const fk_table *table) {
    return (fk_list){.count = table->count + (table->point_masses ? 0 : 1),
                     .values = data + table->positions};
}

/* ---- The factors of a family at a point ---- */

/* A point as a break and a distance from it, which keeps its digits in a narrow cell. */
typedef struct {
    double base;
    double offset;
    bool from_left; /* which limit is meant, at the break itself */
} place;

typedef struct {
    double value;
    double slope;
} jet;

static int piece_at(const double *data, const fk_table *table, place at) {
    fk_list breaks = table_positions(data, table);
    return fk_count_below(breaks.values + 1, table->count - 1, at.base, !at.from_left);
}

static const double *monomials_of(const double *data, const fk_table *table, int piece,
                                  int column) {
    return data + table->values + ((size_t)piece * table->columns + column) * TERMS;
}

static jet table_at(const double *data, const fk_table *table, int piece, int column, place at) {
    const double *breaks = data + table->positions + piece;
    const double *monomials = monomials_of(data, table, piece, column);
    double half = 0.5 * (breaks[1] - breaks[0]);
    double s = ((at.base - breaks[0]) + at.offset) / half - 1;

    jet sum = {0};
    for (int power = table->degree; power >= 0; power--) {
        sum.slope = sum.slope * s + sum.value;
        sum.value = sum.value * s + monomials[power];
    }
    sum.slope /= half;
    return sum;
}

/* The B-splines, or else the constant 1. */
static void splines_at(const fk_column_family *family, place at, fk_basis *basis) {
    fk_list knots = family->knots;
    if (knots.count == 0) {
        *basis = (fk_basis){.count = 1, .values = {{1}}};
        return;
    }

    int next = fk_count_below(knots.values, knots.count, at.base, !at.from_left);
    int first = fk_max(next - 1 - family->degree, 0);
    int end = fk_min(next + 1 + family->degree, knots.count);
    double near[2 * FK_MAX_DEGREE + 2];
    for (int k = first; k < end; k++) {
        near[k - first] = knots.values[k] - at.base;
    }

    fk_knot_vector vector = {.degree = family->degree, .count = end - first};
    fk_evaluate_basis(&vector, near, at.offset, at.from_left, basis);
    basis->first += first;
}

/* The columns of its table that a family uses. */
static int table_columns(const fk_column_family *family) {
    return family->knots.count > 0 ? 1 : fk_family_size(family);
}

/* ---- Cells ---- */

static void add_inner_points(fk_list points, fk_interval span, double *breaks, size_t *count) {
    int first = fk_count_below(points.values, points.count, span.low, true);
    int end = fk_count_below(points.values, points.count, span.high, false);
    for (int i = first; i < end; i++) {
        if (breaks) {
            breaks[*count] = points.values[i];
        }
        (*count)++;
    }
}

/* With repeats, and without the ends. `breaks` is NULL to count them only. */
static size_t list_breaks(const double *data, const fk_column_family *families, int family_count,
                          fk_interval span, double *breaks) {
    size_t count = 0;
    for (const fk_column_family *family = families; family < families + family_count; family++) {
        add_inner_points(family->knots, span, breaks, &count);
        if (family->table) {
            add_inner_points(table_positions(data, family->table), span, breaks, &count);
        }
    }
    return count;
}

/* The degree of a family's table on a cell, but for rounding. On a share r of a piece, its power j
 * adds up to binomial(j, n) r^n to power n, and that about 4 / 2^n times as much to P_n. */
static int table_degree(const double *data, const fk_column_family *family, fk_interval cell) {
    const fk_table *table = family->table;
    int piece = piece_at(data, table, (place){.base = cell.low});
    const double *breaks = data + table->positions + piece;
    double sizes[TERMS] = {0};
    for (int i = 0; i < table_columns(family); i++) {
        const double *monomials = monomials_of(data, table, piece, family->column + i);
        for (int power = 0; power < TERMS; power++) {
            sizes[power] = fk_greater(sizes[power], fabs(monomials[power]));
        }
    }

    double shrinkage = 0.5 * (cell.high - cell.low) / (breaks[1] - breaks[0]);
    double factor = 4;
    int degree = 0;
    for (int n = 0; n < TERMS; n++) {
        for (int power = TERMS - 2; power >= n; power--) { /* Horner's shift of the origin to 1 */
            sizes[power] += sizes[power + 1];
        }
        if (factor * sizes[n] > ROUNDING * fk_greater(sizes[0], 1)) {
            degree = n;
        }
        factor *= shrinkage;
    }
    return degree;
}

static bool reaches_into(const fk_column_family *family, fk_interval cell) {
    fk_list knots = family->knots;
    if (has_only_masses(family)) {
        return false;
    }
    return knots.count == 0 ||
           (knots.values[0] < cell.high && knots.values[knots.count - 1] > cell.low);
}

/* The last terms of a table are rounding, so no product needs more than the largest rule. */
static int rows_on(const double *data, const fk_column_family *families, int family_count,
                   fk_interval cell) {
    int rows = 1;
    for (const fk_column_family *family = families; family < families + family_count; family++) {
        if (reaches_into(family, cell)) {
            int of_table = family->table ? table_degree(data, family, cell) : 0;
            rows = fk_max(rows, family->degree + of_table + 1);
        }
    }
    return fk_min(rows, FK_MAX_GAUSS);
}

static fk_interval cell_of(const fk_columns *columns, int cell) {
    return (fk_interval){.low = columns->breaks[cell], .high = columns->breaks[cell + 1]};
}

static fk_status lay_cells(fk_pool *pool, const double *data, const fk_column_family *families,
                           int family_count, fk_interval span, fk_columns *columns) {
    size_t count = list_breaks(data, families, family_count, span, NULL) + 2;
    columns->breaks = FK_NEW(pool, double, count);
    columns->first_rows = FK_NEW(pool, int, count);
    FK_TRY(fk_pool_status(pool));

    columns->breaks[0] = span.low;
    columns->breaks[1] = span.high;
    (void)list_breaks(data, families, family_count, span, columns->breaks + 2);
    columns->cells = (int)fk_sort_unique(columns->breaks, count, 0) - 1;

    for (int cell = 0; cell < columns->cells; cell++) {
        int rows = rows_on(data, families, family_count, cell_of(columns, cell));
        columns->first_rows[cell + 1] = columns->first_rows[cell] + rows;
    }
    return FK_OK;
}

/* ---- Densities ---- */

/* The Gauss points of a cell, one for each of its rows. Loops run over whole vectors of them, and
 * what they give past the last is not used. */
typedef struct {
    fk_interval span;
    int count;
    int padded;
    double offsets[POINTS];        /* from the cell's low end */
    double shares[POINTS][POINTS]; /* [point][row]: what a value there adds to the row */
} cell_rule;

/* A function at those points. */
typedef struct {
    double values[POINTS];
    double slopes[POINTS];
} jets;

/* The functions of a family's knots that reach into a cell, at its points. */
typedef struct {
    int first; /* the index of functions[0]; it is negative beside the first knots */
    jets functions[FK_MAX_DEGREE + 1];
} cell_splines;

/* [points][point][row]: the Legendre polynomials at the points of each rule. */
static double legendre_at_rules[POINTS + 1][POINTS][POINTS];

static void tabulate_legendre(void) {
    for (int count = 1; count <= POINTS; count++) {
        for (int q = 0; q < count; q++) {
            fk_legendre(fk_gauss_rules()[count].nodes[q], count, legendre_at_rules[count][q]);
        }
    }
}

static void lay_rule(fk_interval span, int count, cell_rule *cell) {
    const fk_rule *rule = &fk_gauss_rules()[count];
    double width = span.high - span.low;
    cell->span = span;
    cell->count = count;
    cell->padded = (count + LANES - 1) / LANES * LANES;

    double scales[POINTS];
    for (int i = 0; i < POINTS; i++) {
        cell->offsets[i] = 0.5 * width * (1 + rule->nodes[i]);
        scales[i] = 0.5 * sqrt((2 * i + 1) * width);
    }
    for (int q = 0; q < count; q++) {
        for (int row = 0; row < POINTS; row++) {
            cell->shares[q][row] =
                legendre_at_rules[count][q][row] * (scales[row] * rule->weights[q]);
        }
    }
}

static void set_to_one(jets *function) {
    for (int q = 0; q < POINTS; q++) {
        function->values[q] = 1;
        function->slopes[q] = 0;
    }
}

/* As fk_evaluate_basis. Without knots there is only the constant 1. */
static void splines_on_cell(const fk_column_family *family, const cell_rule *cell,
                            cell_splines *splines) {
    jets *functions = splines->functions;
    splines->first = 0;
    set_to_one(&functions[0]);
    fk_list knots = family->knots;
    if (knots.count == 0) {
        return;
    }

    int p = family->degree;
    int next = fk_count_below(knots.values, knots.count, cell->span.low, true);
    splines->first = next - 1 - p;
    for (int level = 1; level <= p; level++) {
        functions[level] = (jets){0};
        for (int i = level - 1; i >= 0; i--) {
            double low = knots.values[fk_max(next + i - level, 0)] - cell->span.low;
            double high = knots.values[fk_min(next + i, knots.count - 1)] - cell->span.low;
            double slope_scale = level == p ? p : 0;
#pragma omp simd
            for (int q = 0; q < cell->padded; q++) {
                double share = functions[i].values[q] / (high - low);
                functions[i + 1].values[q] += (cell->offsets[q] - low) * share;
                functions[i].values[q] = (high - cell->offsets[q]) * share;
                functions[i + 1].slopes[q] += slope_scale * share;
                functions[i].slopes[q] = -slope_scale * share;
            }
        }
    }
}

/* As table_at. Without a table the factor is 1. */
static void table_on_cell(const double *data, const fk_table *table, int column,
                          const cell_rule *cell, jets *factor) {
    if (!table) {
        set_to_one(factor);
        return;
    }

    int piece = piece_at(data, table, (place){.base = cell->span.low});
    const double *breaks = data + table->positions + piece;
    const double *monomials = monomials_of(data, table, piece, column);
    double half = 0.5 * (breaks[1] - breaks[0]);
    double s[POINTS];
    for (int q = 0; q < POINTS; q++) {
        s[q] = ((cell->span.low - breaks[0]) + cell->offsets[q]) / half - 1;
    }

    jets sum = {0};
    for (int power = table->degree; power >= 0; power--) {
#pragma GCC unroll 6
        for (int q = 0; q < POINTS; q++) {
            sum.slopes[q] = sum.slopes[q] * s[q] + sum.values[q];
            sum.values[q] = sum.values[q] * s[q] + monomials[power];
        }
    }
    for (int q = 0; q < POINTS; q++) {
        factor->values[q] = sum.values[q];
        factor->slopes[q] = sum.slopes[q] / half;
    }
}

/* Fills a cell's rows of the density of a product, or for order 1 of minus its derivative. */
static void project_product(const cell_rule *cell, const jets *factor, const jets *spline,
                            int order, double *terms) {
    double sums[POINTS] = {0};
    for (int q = 0; q < cell->count; q++) {
        double value = factor->values[q] * spline->values[q];
        if (order == 1) {
            value =
                -(factor->slopes[q] * spline->values[q] + factor->values[q] * spline->slopes[q]);
        }
#pragma GCC unroll 24
        for (int row = 0; row < POINTS; row++) {
            sums[row] += cell->shares[q][row] * value;
        }
    }
    memcpy(terms, sums, (size_t)cell->count * sizeof(double));
}

static void fill_family(const double *data, const fk_column_family *family, const cell_rule *cell,
                        int first_row, fk_columns *columns) {
    cell_splines splines;
    splines_on_cell(family, cell, &splines);
    int first = fk_max(splines.first, 0);
    int end = 1;
    if (family->knots.count > 0) {
        end = fk_min(splines.first + family->degree + 1, fk_family_size(family));
    }

    for (int i = 0; i < table_columns(family); i++) {
        jets factor;
        table_on_cell(data, family->table, family->column + i, cell, &factor);
        for (int j = first; j < end; j++) {
            double *terms = fk_column_of(&columns->density, family->first + i + j) + first_row;
            project_product(cell, &factor, &splines.functions[j - splines.first], family->order,
                            terms);
        }
    }
}

FK_WIDE static void fill_cell(const double *data, const fk_column_family *families,
                              int family_count, int index, fk_columns *columns) {
    int first_row = columns->first_rows[index];
    cell_rule cell;
    lay_rule(cell_of(columns, index), columns->first_rows[index + 1] - first_row, &cell);

    for (const fk_column_family *family = families; family < families + family_count; family++) {
        if (reaches_into(family, cell.span)) {
            fill_family(data, family, &cell, first_row, columns);
        }
    }
}

/* ---- Masses ---- */

static double *mass_of(const fk_columns *columns, int column, int at_break) {
    return fk_column_of(&columns->masses, column) + at_break;
}

static double spline_value(const fk_basis *basis, int function) {
    int index = function - basis->first;
    return index >= 0 && index < basis->count ? basis->values[0][index] : 0;
}

/* The limits of a family's table from the left and the right. Outside the domain it is 0. */
static void table_limits(const double *data, const fk_column_family *family, int column,
                         double position, double *limits) {
    for (int side = 0; side < 2; side++) {
        place at = {.base = position, .from_left = side == 0};
        limits[side] = 1;
        if (position == (side == 0 ? -1 : 1)) {
            limits[side] = 0;
        } else if (family->table) {
            int piece = piece_at(data, family->table, at);
            limits[side] = table_at(data, family->table, piece, column, at).value;
        }
    }
    if (fabs(limits[1] - limits[0]) <= ROUNDING * fabs(limits[0])) {
        limits[0] = limits[1];
    }
}

static void add_jumps(const double *data, const fk_column_family *family, int at_break,
                      double share, fk_columns *columns) {
    double position = columns->breaks[at_break];
    fk_basis left;
    fk_basis right;
    splines_at(family, (place){.base = position, .from_left = true}, &left);
    splines_at(family, (place){.base = position}, &right);
    int first = left.count > 0 ? left.first : right.first;
    int end = right.count > 0 ? right.first + right.count : left.first + left.count;

    for (int i = 0; i < table_columns(family); i++) {
        double limits[2];
        table_limits(data, family, family->column + i, position, limits);
        for (int function = first; function < end; function++) {
            double before = spline_value(&left, function);
            double after = spline_value(&right, function);
            if (fabs(after - before) < LEAST_SPLINE_JUMP) {
                before = after;
            }
            *mass_of(columns, family->first + i + function, at_break) =
                share * (limits[0] * before - limits[1] * after);
        }
    }
}

/* A table's own masses lie on the planes of walls. */
static void add_table_masses(const double *data, const fk_column_family *family, int at_break,
                             double share, fk_columns *columns) {
    const fk_table *table = family->table;
    double position = columns->breaks[at_break];
    int mass = fk_count_below(data + table->positions, table->count, position, false);
    if (mass == table->count || data[table->positions + mass] != position) {
        return;
    }

    fk_basis basis;
    splines_at(family, (place){.base = position, .from_left = position == 1}, &basis);
    for (int i = 0; i < table_columns(family); i++) {
        double weight = data[table->values + (size_t)(family->column + i) * table->stride + mass];
        for (int j = 0; j < basis.count; j++) {
            *mass_of(columns, family->first + i + basis.first + j, at_break) =
                share * weight * basis.values[0][j];
        }
    }
}

static void fill_masses(const double *data, const fk_column_family *family, const fk_extent *extent,
                        fk_columns *columns) {
    if (family->on_side[0] || family->on_side[1]) {
        *mass_of(columns, family->first, family->on_side[0] ? 0 : columns->cells) = 1;
        return;
    }

    for (int at_break = 0; at_break <= columns->cells; at_break++) {
        double share = 1;
        if (at_break == 0 || at_break == columns->cells) {
            share = extent->shares[at_break > 0];
        }

        if (family->table && !has_densities(family)) {
            add_table_masses(data, family, at_break, share, columns);
        } else if (family->order == 1) {
            add_jumps(data, family, at_break, share, columns);
        }
    }
}

fk_status fk_find_columns(fk_pool *pool, const double *data, const fk_column_family *families,
                          int family_count, const fk_extent *extent, fk_columns *columns) {
    int count = 0;
    for (int i = 0; i < family_count; i++) {
        count += fk_family_size(&families[i]);
    }
    FK_TRY(lay_cells(pool, data, families, family_count, extent->span, columns));
    FK_TRY(fk_matrix_create(pool, columns->first_rows[columns->cells], count, &columns->density));
    FK_TRY(fk_matrix_create(pool, columns->cells + 1, count, &columns->masses));

    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, tabulate_legendre);
    for (int cell = 0; cell < columns->cells; cell++) {
        fill_cell(data, families, family_count, cell, columns);
    }
    for (int i = 0; i < family_count; i++) {
        fill_masses(data, &families[i], extent, columns);
    }
    return FK_OK;
}

double fk_column_total(const fk_columns *columns, int column) {
    const double *density = fk_column_of(&columns->density, column);
    const double *masses = fk_column_of(&columns->masses, column);
    double total = masses[columns->cells];
    for (int cell = 0; cell < columns->cells; cell++) {
        double width = columns->breaks[cell + 1] - columns->breaks[cell];
        total += masses[cell] + sqrt(width) * density[columns->first_rows[cell]];
    }
    return total;
}
