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

void fk_form_start(fk_form *form, int dimension) {
    form->dimension = dimension;
    memcpy(form->gauss, fk_gauss_rules(), sizeof form->gauss);
    form->model = (fk_kronecker_sum){.stiffness = {FK_NONE, FK_NONE, FK_NONE},
                                     .exchange = {FK_NONE, FK_NONE, FK_NONE},
                                     .mass_scale = 1,
                                     .exact = true};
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

fk_status fk_add_densities(fk_builder *builder, const fk_factors *factors, int *index) {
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
        FK_TRY(fk_add_densities(builder, &field->axes[axis], &tables[axis]));
    }
    return fk_add_load(builder, tables, derivative_axis, &field->core, scale);
}

fk_status fk_add_plane_masses(fk_builder *builder, const fk_factors *slots, fk_list planes,
                              int *table) {
    double *weights = FK_NEW(builder->pool, double, (slots->columns * planes.count));
    FK_TRY(fk_pool_status(builder->pool));
    for (size_t column = 0; column < (size_t)slots->columns; column++) {
        for (size_t plane = 0; plane < (size_t)planes.count; plane++) {
            weights[column * planes.count + plane] =
                slots->terms[plane * TERMS * slots->columns + column];
        }
    }
    return fk_add_masses(builder, planes.count, planes.values, slots->columns, weights, table);
}

fk_status fk_add_plane_load(fk_builder *builder, const fk_on_planes *function) {
    const fk_field *field = &function->field;
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }

    int tables[FK_AXES] = {0};
    for (int axis = 0; axis < field->dimension; axis++) {
        if (axis == function->axis) {
            FK_TRY(
                fk_add_plane_masses(builder, &field->axes[axis], function->planes, &tables[axis]));
        } else {
            FK_TRY(fk_add_densities(builder, &field->axes[axis], &tables[axis]));
        }
    }
    return fk_add_load(builder, tables, FK_NONE, &field->core, 1);
}
