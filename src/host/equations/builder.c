#include "host/equations/builder.h"

#include <stdlib.h>
#include <string.h>

enum {
    TERMS = FK_PIECE_TERMS,
    /* Doubles after each array, since a vector may read past its end. */
    OVERHANG = 8
};

/* Stands for the distance 0 from an interpolation point: that point then gets the whole mass, and
 * nothing overflows. */
static const double NO_DISTANCE = 1e-100;

/* A factor that varies by less than this share of its mean is a constant but for rounding. */
static const double NEGLIGIBLE_VARIATION = 2e-14;

void fk_form_start(fk_form *form, int dimension) {
    form->dimension = dimension;
    memcpy(form->gauss, fk_gauss_rules(), sizeof form->gauss);
    form->model = (fk_kronecker_sum){
        .stiffness = {FK_NONE, FK_NONE, FK_NONE}, .mass_scale = 1, .exact = true};
}

/* Zeroed room at the end of the data, which may move. */
static fk_status extend(fk_builder *builder, size_t count, size_t *offset) {
    fk_form *form = builder->form;
    *offset = form->data_size;
    form->data_size += count + OVERHANG;

    builder->data = fk_reserve(builder->pool, builder->data, &builder->capacity, form->data_size,
                               sizeof(double));
    return builder->data ? FK_OK : fk_out_of_memory();
}

static fk_table *new_table(fk_form *form, int *index) {
    *index = form->table_count++;
    return &form->tables[*index];
}

/* Fills the zeroed legendre[k][power] with the coefficients of P_k. */
static void legendre_in_monomials(double legendre[TERMS][TERMS]) {
    legendre[0][0] = 1;
    legendre[1][1] = 1;
    for (int k = 1; k + 1 < TERMS; k++) {
        for (int power = 0; power <= k + 1; power++) {
            double times_s = power > 0 ? legendre[k][power - 1] : 0;
            legendre[k + 1][power] = ((2 * k + 1) * times_s - k * legendre[k - 1][power]) / (k + 1);
        }
    }
}

/* Adds the factors' Legendre series to values[piece][column][power]. The series decay much faster
 * than the polynomials' coefficients grow, so monomials lose nothing. */
static void convert_to_monomials(const fk_factors *factors, double *values) {
    double legendre[TERMS][TERMS] = {{0}};
    legendre_in_monomials(legendre);

    size_t columns = (size_t)factors->columns;
    for (size_t piece = 0; piece < (size_t)factors->pieces; piece++) {
        for (size_t column = 0; column < columns; column++) {
            const double *series = factors->terms + piece * TERMS * columns + column;
            double *monomials = values + (piece * columns + column) * TERMS;
            for (int k = TERMS - 1; k >= 0; k--) {
                for (int power = k % 2; power <= k; power += 2) {
                    monomials[power] += series[k * columns] * legendre[k][power];
                }
            }
        }
    }
}

static fk_status lay_pieces(fk_builder *builder, fk_list breaks, int columns, int degree,
                            fk_table *table) {
    size_t pieces = (size_t)breaks.count - 1;
    *table = (fk_table){.count = (int)pieces, .columns = columns, .degree = degree};
    FK_TRY(extend(builder, pieces + 1, &table->positions));
    FK_TRY(extend(builder, pieces * columns * TERMS, &table->values));
    memcpy(builder->data + table->positions, breaks.values, (pieces + 1) * sizeof(double));
    return FK_OK;
}

fk_status fk_add_pieces(fk_builder *builder, fk_list breaks, int columns, int degree, int *index,
                        double **monomials) {
    fk_table *table = new_table(builder->form, index);
    FK_TRY(lay_pieces(builder, breaks, columns, degree, table));
    *monomials = builder->data + table->values;
    return FK_OK;
}

static fk_status lay_densities(fk_builder *builder, const fk_factors *factors, fk_table *table) {
    fk_list breaks = {.count = factors->pieces + 1, .values = factors->breaks};
    FK_TRY(lay_pieces(builder, breaks, factors->columns, TERMS - 1, table));
    convert_to_monomials(factors, builder->data + table->values);
    return FK_OK;
}

static fk_status add_densities(fk_builder *builder, const fk_factors *factors, int *index) {
    return lay_densities(builder, factors, new_table(builder->form, index));
}

/* The Lagrange polynomials of the Chebyshev points at s are shares[k] over the sum that is
 * returned: the barycentric formula. */
static double barycentric_shares(const double *points, double s, double *shares) {
    double total = 0;
    for (int k = 0; k < FK_NODE_POINTS; k++) {
        double sign = k % 2 == 0 ? 1 : -1;
        bool at_end = k == 0 || k == FK_NODE_POINTS - 1;
        double weight = at_end ? 0.5 * sign : sign;
        double distance = s == points[k] ? NO_DISTANCE : s - points[k];

        shares[k] = weight / distance;
        total += shares[k];
    }
    return total;
}

/* A node of a table's tree. Indices count in the table's positions, and in each column. */
typedef struct {
    fk_interval span;
    int first_source; /* the masses that it stands in for */
    int source_count;
    int first; /* its own FK_NODE_POINTS masses */
} tree_node;

/* Moves the masses under a node onto the Chebyshev points of its span, by interpolation. */
static void condense(const fk_table *table, tree_node node, double *positions, double *values) {
    double points[FK_NODE_POINTS];
    for (int k = 0; k < FK_NODE_POINTS; k++) {
        points[k] = -cos(M_PI * k / (FK_NODE_POINTS - 1));
        positions[node.first + k] = fk_from_reference(node.span, points[k]);
    }

    for (int i = node.first_source; i < node.first_source + node.source_count; i++) {
        double shares[FK_NODE_POINTS];
        double total = barycentric_shares(points, fk_to_reference(node.span, positions[i]), shares);

        for (size_t column = 0; column < (size_t)table->columns; column++) {
            double *masses = values + column * table->stride;
            double mass = masses[i] / total;
            for (int k = 0; k < FK_NODE_POINTS; k++) {
                masses[node.first + k] += mass * shares[k];
            }
        }
    }
}

static int masses_under_node(int level) { return FK_LEAF_POINTS << level; }

/* The levels follow the masses, and end where not even one node would be full. */
static void lay_out_tree(fk_table *table) {
    table->stride = table->count;
    for (int level = 0; masses_under_node(level) <= table->count; level++) {
        table->levels[level] = table->stride;
        table->stride += table->count / masses_under_node(level) * FK_NODE_POINTS;
    }
}

/* A node of the lowest level condenses the masses themselves, and any other its two children. */
static void fill_tree(const fk_table *table, double *positions, double *values) {
    for (int level = 0; masses_under_node(level) <= table->count; level++) {
        int width = masses_under_node(level);
        for (int n = 0; n < table->count / width; n++) {
            tree_node node = {
                .span = {.low = positions[n * width], .high = positions[(n + 1) * width - 1]},
                .first = table->levels[level] + n * FK_NODE_POINTS};
            if (level == 0) {
                node.first_source = n * width;
                node.source_count = width;
            } else {
                node.first_source = table->levels[level - 1] + 2 * n * FK_NODE_POINTS;
                node.source_count = 2 * FK_NODE_POINTS;
            }
            condense(table, node, positions, values);
        }
    }
}

fk_status fk_add_masses(fk_builder *builder, int count, const double *positions, int columns,
                        const double *weights, int *index) {
    fk_table *table = new_table(builder->form, index);
    *table = (fk_table){.point_masses = true, .count = count, .columns = columns};
    lay_out_tree(table);
    FK_TRY(extend(builder, (size_t)table->stride, &table->positions));
    FK_TRY(extend(builder, (size_t)columns * table->stride, &table->values));

    double *own_positions = builder->data + table->positions;
    double *values = builder->data + table->values;
    size_t bytes = (size_t)count * sizeof(double);
    memcpy(own_positions, positions, bytes);
    for (size_t column = 0; column < (size_t)columns; column++) {
        memcpy(values + column * table->stride, weights + column * count, bytes);
    }

    fill_tree(table, own_positions, values);
    return FK_OK;
}

int fk_operator_index(fk_form *form, int axis, fk_operator op) {
    for (int i = 0; i < form->operator_count[axis]; i++) {
        const fk_operator *other = &form->operators[axis][i];
        if (other->table == op.table && other->column == op.column &&
            other->test_order == op.test_order && other->trial_order == op.trial_order) {
            return i;
        }
    }

    int index = form->operator_count[axis]++;
    form->operators[axis][index] = op;
    return index;
}

static int order_along(int axis, int derivative_axis) { return axis == derivative_axis ? 1 : 0; }

static fk_status lay_core(fk_builder *builder, const fk_tensor *core, double scale,
                          size_t *offset) {
    fk_form *form = builder->form;
    for (int axis = 0; axis < form->dimension; axis++) {
        form->widest_load[axis] = fk_max(form->widest_load[axis], core->extents[axis]);
    }

    FK_TRY(extend(builder, fk_tensor_size(core), offset));
    for (size_t i = 0; i < fk_tensor_size(core); i++) {
        builder->data[*offset + i] = scale * core->values[i];
    }
    return FK_OK;
}

fk_status fk_add_load(fk_builder *builder, const int *tables, int derivative_axis,
                      const fk_tensor *core, double scale) {
    fk_form *form = builder->form;
    fk_load *load = &form->loads[form->load_count++];
    for (int axis = 0; axis < form->dimension; axis++) {
        load->tables[axis] = tables[axis];
        load->orders[axis] = order_along(axis, derivative_axis);
        load->first_column[axis] = form->load_columns[axis];
        form->load_columns[axis] += core->extents[axis];
    }
    return lay_core(builder, core, scale, &load->core);
}

static fk_status add_local_load(fk_builder *builder, const fk_local_field *local,
                                int derivative_axis, double scale) {
    fk_form *form = builder->form;
    builder->locals = fk_reserve(builder->pool, builder->locals, &builder->local_capacity,
                                 (size_t)form->local_load_count + 1, sizeof(fk_local_load));
    FK_TRY(fk_pool_status(builder->pool));

    fk_local_load *load = &builder->locals[form->local_load_count++];
    for (int axis = 0; axis < form->dimension; axis++) {
        load->box[axis][0] = local->box[axis].low;
        load->box[axis][1] = local->box[axis].high;
        load->orders[axis] = order_along(axis, derivative_axis);
        FK_TRY(lay_densities(builder, &local->field.axes[axis], &load->tables[axis]));
    }
    return lay_core(builder, &local->field.core, scale, &load->core);
}

static int by_low_end(const void *left, const void *right) {
    const fk_local_load *a = left;
    const fk_local_load *b = right;
    if (a->box[0][0] != b->box[0][0]) {
        return a->box[0][0] < b->box[0][0] ? -1 : 1;
    }
    return (a->core > b->core) - (a->core < b->core);
}

fk_status fk_form_finish(fk_builder *builder) {
    size_t count = (size_t)builder->form->local_load_count;
    if (count == 0) {
        return FK_OK;
    }
    qsort(builder->locals, count, sizeof(fk_local_load), by_low_end);
    double reach = -1;
    for (fk_local_load *load = builder->locals; load < builder->locals + count; load++) {
        reach = fk_greater(reach, load->box[0][1]);
        load->reach = reach;
    }

    size_t bytes = count * sizeof(fk_local_load);
    FK_TRY(extend(builder, bytes / sizeof(double), &builder->form->local_loads));
    memcpy(builder->data + builder->form->local_loads, builder->locals, bytes);
    return FK_OK;
}

fk_status fk_add_volume_load(fk_builder *builder, const fk_mosaic *function, int derivative_axis,
                             double scale) {
    for (int i = 0; i < function->count; i++) {
        FK_TRY(add_local_load(builder, &function->locals[i], derivative_axis, scale));
    }

    const fk_field *field = &function->whole;
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }

    int tables[FK_AXES] = {0};
    for (int axis = 0; axis < field->dimension; axis++) {
        FK_TRY(add_densities(builder, &field->axes[axis], &tables[axis]));
    }
    return fk_add_load(builder, tables, derivative_axis, &field->core, scale);
}

fk_status fk_add_face_load(fk_builder *builder, const fk_field *field, int axis, int side,
                           double scale) {
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }

    int tables[FK_AXES] = {0};
    for (int other = 0; other < field->dimension; other++) {
        const fk_factors *factors = &field->axes[other];
        if (other == axis) {
            /* Constant factors are their first terms, which become masses on the face. */
            double face = side ? 1 : -1;
            FK_TRY(
                fk_add_masses(builder, 1, &face, factors->columns, factors->terms, &tables[axis]));
        } else {
            FK_TRY(add_densities(builder, factors, &tables[other]));
        }
    }
    return fk_add_load(builder, tables, FK_NONE, &field->core, scale);
}

static fk_status refuse_terms(void) {
    return FK_REFUSE(
        "the coefficients need more than the limit of %d separable terms; raise problem.tolerance",
        FK_MAX_TERMS);
}

/* A Legendre coefficient of the first factor. */
static double first_factor_term(const fk_factors *factors, int piece, int k) {
    return factors->terms[((size_t)piece * TERMS + k) * factors->columns];
}

static double first_factor_mean(const fk_factors *factors) {
    double mean = 0;
    for (int piece = 0; piece < factors->pieces; piece++) {
        double width = factors->breaks[piece + 1] - factors->breaks[piece];
        mean += 0.5 * first_factor_term(factors, piece, 0) * width;
    }
    return mean;
}

/* The largest coefficient by which the first factor differs from a constant. */
static double first_factor_variation(const fk_factors *factors) {
    double constant = first_factor_term(factors, 0, 0);
    double variation = 0;
    for (int piece = 0; piece < factors->pieces; piece++) {
        variation = fk_greater(variation, fabs(first_factor_term(factors, piece, 0) - constant));
        for (int k = 1; k < TERMS; k++) {
            variation = fk_greater(variation, fabs(first_factor_term(factors, piece, k)));
        }
    }
    return variation;
}

/* Tabulates the factors of one axis, divided by the mean of the first. A constant needs no table.
 */
static fk_status add_coefficient_axis(fk_builder *builder, const fk_factors *factors, double mean,
                                      int *table) {
    if (factors->columns == 1 &&
        first_factor_variation(factors) <= NEGLIGIBLE_VARIATION * fabs(mean)) {
        *table = FK_NONE;
        return FK_OK;
    }

    size_t size = (size_t)factors->pieces * TERMS * factors->columns;
    fk_factors scaled = *factors;
    scaled.terms = FK_NEW(builder->pool, double, size);
    FK_TRY(fk_pool_status(builder->pool));
    for (size_t i = 0; i < size; i++) {
        scaled.terms[i] = factors->terms[i] / mean;
    }
    return add_densities(builder, &scaled, table);
}

/* Multiplies the core into the last axis, which then has one factor for each tuple of factors of
 * the earlier axes. */
static fk_status fold_core(fk_pool *pool, const fk_field *field, fk_factors *folded) {
    const fk_factors *last = &field->axes[field->dimension - 1];
    int tuples = (int)(fk_tensor_size(&field->core) / last->columns);
    if (tuples > FK_MAX_TERMS) {
        return refuse_terms();
    }

    fk_tensor terms = {.extents = {last->pieces * TERMS, last->columns, 1}, .values = last->terms};
    FK_TRY(fk_mode_product(pool, &terms, 1, field->core.values, tuples));

    *folded = *last;
    folded->columns = tuples;
    folded->terms = terms.values;
    return FK_OK;
}

/* Each product is one tuple of factors of the earlier axes, with its folded factor. */
static void list_products(const fk_field *field, fk_coefficient *coefficient) {
    int last = field->dimension - 1;
    for (int product = 0; product < coefficient->count; product++) {
        int *columns = coefficient->columns[product];
        columns[last] = product;

        int rest = product;
        for (int axis = last - 1; axis >= 0; axis--) {
            columns[axis] = rest % field->core.extents[axis];
            rest /= field->core.extents[axis];
        }
    }
}

fk_status fk_add_coefficient(fk_builder *builder, const fk_field *field,
                             fk_coefficient *coefficient) {
    coefficient->count = 0;
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }

    fk_factors folded;
    FK_TRY(fold_core(builder->pool, field, &folded));

    coefficient->scale = 1;
    for (int axis = 0; axis < field->dimension; axis++) {
        const fk_factors *factors = axis == field->dimension - 1 ? &folded : &field->axes[axis];
        double mean = first_factor_mean(factors);
        FK_TRY(add_coefficient_axis(builder, factors, mean, &coefficient->tables[axis]));
        coefficient->scale *= mean;
    }

    coefficient->count = folded.columns;
    list_products(field, coefficient);
    return FK_OK;
}

fk_status fk_add_terms(fk_builder *builder, const fk_coefficient *coefficient, int derivative_axis,
                       double scale) {
    fk_form *form = builder->form;
    if (form->term_count + coefficient->count >= FK_MAX_TERMS) {
        return refuse_terms();
    }

    for (int product = 0; product < coefficient->count; product++) {
        fk_term *term = &form->terms[form->term_count++];
        term->scale = scale * coefficient->scale;
        for (int axis = 0; axis < form->dimension; axis++) {
            int order = order_along(axis, derivative_axis);
            fk_operator op = {.table = coefficient->tables[axis],
                              .column = coefficient->columns[product][axis],
                              .test_order = order,
                              .trial_order = order};
            term->operators[axis] = fk_operator_index(form, axis, op);
        }
    }
    return FK_OK;
}
