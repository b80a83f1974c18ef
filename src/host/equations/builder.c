#include "host/equations/builder.h"

#include <string.h>

enum { N = FK_PIECE_TERMS, OVERHANG = 8 /* a vector may read past the end of an array */ };

void fk_form_start(fk_form *form, int dimension) {
    form->dimension = dimension;
    memcpy(form->gauss, fk_gauss_rules(), sizeof form->gauss);
    form->model = (fk_kronecker_sum){
        .stiffness = {FK_NONE, FK_NONE, FK_NONE}, .mass_scale = 1, .exact = true};
}

/* Zeroed room at the end of the data, which may move. */
static fk_status extend(fk_builder *builder, size_t count, size_t *offset) {
    *offset = builder->form->data_size;
    builder->form->data_size += count + OVERHANG;
    builder->data = fk_reserve(builder->pool, builder->data, &builder->capacity,
                               builder->form->data_size, sizeof(double));
    return builder->data ? FK_OK : fk_out_of_memory();
}

static fk_status add_densities(fk_builder *builder, const fk_factors *factors, int *index) {
    *index = builder->form->table_count++;
    fk_table *table = &builder->form->tables[*index];
    size_t columns = (size_t)factors->columns;
    *table = (fk_table){.count = factors->pieces, .columns = factors->columns};
    FK_TRY(extend(builder, (size_t)factors->pieces + 1, &table->positions));
    FK_TRY(extend(builder, factors->pieces * columns * N, &table->values));
    memcpy(builder->data + table->positions, factors->breaks,
           ((size_t)factors->pieces + 1) * sizeof(double));
    /* The series decay much faster than these coefficients grow, so monomials lose nothing. */
    double monomials[N][N] = {{1}, {0, 1}};
    for (int k = 1; k + 1 < N; k++) {
        for (int power = 0; power <= k + 1; power++) {
            monomials[k + 1][power] = ((power > 0 ? (2 * k + 1) * monomials[k][power - 1] : 0) -
                                       k * monomials[k - 1][power]) /
                                      (k + 1);
        }
    }
    for (size_t i = 0; i < factors->pieces * columns; i++) {
        const double *terms = factors->terms + i / columns * N * columns + i % columns;
        for (int k = N - 1; k >= 0; k--) {
            for (int power = k % 2; power <= k; power += 2) {
                builder->data[table->values + i * N + power] +=
                    terms[k * columns] * monomials[k][power];
            }
        }
    }
    return FK_OK;
}

/* Moves the masses of a range onto a node's Chebyshev points, by barycentric interpolation. */
static void condense(const fk_table *table, double *positions, double *values, fk_interval span,
                     int first, int count, int node) {
    double points[FK_NODE_POINTS];
    for (int k = 0; k < FK_NODE_POINTS; k++) {
        points[k] = -cos(M_PI * k / (FK_NODE_POINTS - 1));
        positions[node + k] = fk_from_reference(span, points[k]);
    }
    for (int i = first; i < first + count; i++) {
        double s = fk_to_reference(span, positions[i]);
        double shares[FK_NODE_POINTS];
        double total = 0;
        for (int k = 0; k < FK_NODE_POINTS; k++) {
            double weight = (k % 2 ? -1.0 : 1.0) * (k == 0 || k == FK_NODE_POINTS - 1 ? 0.5 : 1.0);
            shares[k] = weight / (s == points[k] ? 1e-100 : s - points[k]);
            total += shares[k];
        }
        for (double *column = values; column < values + (size_t)table->columns * table->stride;
             column += table->stride) {
            double mass = column[i] / total;
            for (int k = 0; k < FK_NODE_POINTS; k++) {
                column[node + k] += mass * shares[k];
            }
        }
    }
}

fk_status fk_add_masses(fk_builder *builder, int count, const double *positions, int columns,
                        const double *weights, int *index) {
    *index = builder->form->table_count++;
    fk_table *table = &builder->form->tables[*index];
    *table = (fk_table){.point_masses = true, .count = count, .columns = columns, .stride = count};
    for (int level = 0; FK_LEAF_POINTS << level <= count; level++) {
        table->levels[level] = table->stride;
        table->stride += count / (FK_LEAF_POINTS << level) * FK_NODE_POINTS;
    }
    FK_TRY(extend(builder, (size_t)table->stride, &table->positions));
    FK_TRY(extend(builder, (size_t)columns * table->stride, &table->values));
    double *points =
        memcpy(builder->data + table->positions, positions, (size_t)count * sizeof(double));
    double *values = builder->data + table->values;
    for (size_t column = 0; column < (size_t)columns; column++) {
        memcpy(values + column * table->stride, weights + column * count,
               (size_t)count * sizeof(double));
    }
    for (int level = 0, span = FK_LEAF_POINTS; span <= count; level++, span *= 2) {
        for (int node = 0; node < count / span; node++) {
            fk_interval extent = {points[node * span], points[(node + 1) * span - 1]};
            int first =
                level == 0 ? node * span : table->levels[level - 1] + 2 * node * FK_NODE_POINTS;
            condense(table, points, values, extent, first, level == 0 ? span : 2 * FK_NODE_POINTS,
                     table->levels[level] + node * FK_NODE_POINTS);
        }
    }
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
    form->operators[axis][form->operator_count[axis]] = op;
    return form->operator_count[axis]++;
}

fk_status fk_add_load(fk_builder *builder, const int *tables, int derivative_axis,
                      const fk_tensor *core, double scale) {
    fk_form *form = builder->form;
    fk_load *load = &form->loads[form->load_count++];
    for (int axis = 0; axis < form->dimension; axis++) {
        load->tables[axis] = tables[axis];
        load->orders[axis] = axis == derivative_axis;
        load->first_column[axis] = form->load_columns[axis];
        form->load_columns[axis] += core->extents[axis];
    }
    FK_TRY(extend(builder, fk_tensor_size(core), &load->core));
    for (size_t i = 0; i < fk_tensor_size(core); i++) {
        builder->data[load->core + i] = scale * core->values[i];
    }
    return FK_OK;
}

fk_status fk_add_field_load(fk_builder *builder, const fk_field *field, int derivative_axis,
                            double scale) {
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
    double position = side ? 1 : -1;
    for (int other = 0; other < field->dimension; other++) {
        const fk_factors *factors = &field->axes[other];
        FK_TRY(other == axis ? fk_add_masses(builder, 1, &position, factors->columns,
                                             factors->terms, &tables[other])
                             : add_densities(builder, factors, &tables[other]));
    }
    return fk_add_load(builder, tables, FK_NONE, &field->core, scale);
}

static fk_status refuse_terms(void) {
    return FK_REFUSE(
        "the coefficients need more than the limit of %d separable terms; raise problem.tolerance",
        FK_MAX_TERMS);
}

/* Tabulates the factors of one axis with the first scaled to mean 1, and returns that scale. */
static fk_status add_coefficient_axis(fk_builder *builder, fk_factors factors, int *table,
                                      double *mean) {
    size_t columns = (size_t)factors.columns;
    size_t rows = (size_t)factors.pieces * N;
    double variation = 0;
    *mean = 0;
    for (size_t row = 0; row < rows; row++) {
        double term = factors.terms[row * columns];
        *mean += row % N ? 0 : 0.5 * term * (factors.breaks[row / N + 1] - factors.breaks[row / N]);
        variation = fk_greater(variation, fabs(row % N ? term : term - factors.terms[0]));
    }
    *table = FK_NONE;
    if (columns == 1 && variation <= 2e-14 * fabs(*mean)) {
        return FK_OK;
    }
    factors.terms = FK_COPY(builder->pool, double, factors.terms, (rows * columns));
    FK_TRY(fk_pool_status(builder->pool));
    for (size_t i = 0; i < rows * columns; i++) {
        factors.terms[i] /= *mean;
    }
    return add_densities(builder, &factors, table);
}

/* One product for each tuple of factors of the earlier axes: the core goes into the last axis. */
fk_status fk_add_coefficient(fk_builder *builder, const fk_field *field,
                             fk_coefficient *coefficient) {
    coefficient->count = 0;
    if (fk_field_is_zero(field)) {
        return FK_OK;
    }
    int last = field->dimension - 1;
    fk_factors folded = field->axes[last];
    fk_tensor terms = {{folded.pieces * N, folded.columns, 1}, folded.terms};
    folded.columns = (int)(fk_tensor_size(&field->core) / folded.columns);
    if (folded.columns > FK_MAX_TERMS) {
        return refuse_terms();
    }
    FK_TRY(fk_mode_product(builder->pool, &terms, 1, field->core.values, folded.columns));
    folded.terms = terms.values;
    double scale = 1;
    for (int axis = 0; axis <= last; axis++) {
        double mean = 0;
        FK_TRY(add_coefficient_axis(builder, axis == last ? folded : field->axes[axis],
                                    &coefficient->tables[axis], &mean));
        scale *= mean;
    }
    coefficient->count = folded.columns;
    coefficient->scale = scale;
    for (int i = 0; i < folded.columns; i++) {
        coefficient->columns[i][last] = i;
        for (int axis = last - 1, rest = i; axis >= 0; rest /= field->core.extents[axis--]) {
            coefficient->columns[i][axis] = rest % field->core.extents[axis];
        }
    }
    return FK_OK;
}

fk_status fk_add_terms(fk_builder *builder, const fk_coefficient *coefficient, int derivative_axis,
                       double scale) {
    fk_form *form = builder->form;
    if (form->term_count + coefficient->count >= FK_MAX_TERMS) {
        return refuse_terms();
    }
    for (int i = 0; i < coefficient->count; i++) {
        fk_term *term = &form->terms[form->term_count++];
        term->scale = scale * coefficient->scale;
        for (int axis = 0; axis < form->dimension; axis++) {
            int order = axis == derivative_axis ? 1 : 0;
            fk_operator op = {.table = coefficient->tables[axis],
                              .column = coefficient->columns[i][axis],
                              .test_order = order,
                              .trial_order = order};
            term->operators[axis] = fk_operator_index(form, axis, op);
        }
    }
    return FK_OK;
}
