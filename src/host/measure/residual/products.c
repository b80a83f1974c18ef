#include "host/measure/residual/products.h"

/* A residual in the making. */
typedef struct {
    fk_pool *pool;
    const fk_problem *problem;
    const fk_residual_box *box;
    fk_column_family *families[FK_AXES];
    int family_counts[FK_AXES];
    int column_counts[FK_AXES];
    fk_box_residual *residual;
} gathering;

/* Returns its first column. */
static int add_family(gathering *state, int axis, fk_column_family family) {
    FK_ASSUME(state->families[axis]);
    family.first = state->column_counts[axis];
    state->families[axis][state->family_counts[axis]++] = family;
    state->column_counts[axis] += fk_family_size(&family);
    return family.first;
}

static fk_residual_product *add_product(gathering *state) {
    fk_residual_product *product = &state->residual->products[state->residual->count++];
    product->core = (fk_tensor){.extents = {1, 1, 1}};
    return product;
}

/* `tables` and `orders` are by axis. */
static void add_load(gathering *state, const fk_table *const *tables, const int *orders,
                     size_t core) {
    fk_residual_product *product = add_product(state);
    product->core.values = (double *)state->problem->data + core;
    for (int axis = 0; axis < state->residual->dimension; axis++) {
        FK_ASSUME(axis < FK_AXES);
        fk_column_family family = {.table = tables[axis], .order = orders[axis]};
        product->first[axis] = add_family(state, axis, family);
        product->core.extents[axis] = family.table->columns;
    }
}

static void add_loads(gathering *state) {
    const fk_problem *problem = state->problem;
    const fk_form *form = &problem->form;
    for (const fk_load *load = form->loads; load < form->loads + form->load_count; load++) {
        const fk_table *tables[] = {&form->tables[load->tables[0]], &form->tables[load->tables[1]],
                                    &form->tables[load->tables[2]]};
        add_load(state, tables, load->orders, load->core);
    }
    for (const fk_local_load *load = NULL; (load = fk_next_load_in(problem, state->box, load));) {
        const fk_table *tables[] = {&load->tables[0], &load->tables[1], &load->tables[2]};
        add_load(state, tables, load->orders, load->core);
    }
}

static fk_status add_outflow(gathering *state, const fk_outflow *outflow) {
    fk_residual_product *product = add_product(state);
    product->core.values = FK_NEW(state->pool, double, 1);
    FK_TRY(fk_pool_status(state->pool));
    product->core.values[0] = -outflow->density;

    for (int axis = 0; axis < state->residual->dimension; axis++) {
        fk_column_family family = {0};
        if (axis == outflow->axis) {
            family.on_side[outflow->side] = true;
        } else {
            family.knots = (fk_list){.count = 2, .values = outflow->face[axis]};
        }
        product->first[axis] = add_family(state, axis, family);
    }
    return FK_OK;
}

/* The part of a patch that touches the box. */
typedef struct {
    fk_list knots[FK_AXES];
    int degrees[FK_AXES];
    fk_tensor coefficients;
    int first_columns[FK_AXES][FK_MAX_TERMS]; /* [axis][operator] */
} window;

static fk_status open_window(gathering *state, int patch, window *part) {
    const fk_spline *spline = state->box->patches.spline;
    int first[FK_AXES] = {0};
    int sizes[FK_AXES] = {1, 1, 1};
    int extents[FK_AXES] = {1, 1, 1};
    for (int axis = 0; axis < spline->shape.dimension; axis++) {
        const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, axis);
        fk_interval span = state->box->extents[axis].span;
        part->knots[axis] = fk_knots_touching(spline, patch, axis, span, &first[axis]);
        part->degrees[axis] = vector->degree;
        sizes[axis] = fk_vector_size(vector);
        extents[axis] = part->knots[axis].count - vector->degree - 1;
    }
    FK_TRY(fk_tensor_create(state->pool, extents, &part->coefficients));

    const double *whole = spline->coefficients + state->box->patches.first_dofs[patch];
    double *next = part->coefficients.values;
    for (size_t i = (size_t)first[0]; i < (size_t)first[0] + extents[0]; i++) {
        for (int j = first[1]; j < first[1] + extents[1]; j++) {
            for (int k = first[2]; k < first[2] + extents[2]; k++) {
                *next++ = whole[(i * sizes[1] + j) * sizes[2] + k];
            }
        }
    }
    return FK_OK;
}

/* Replaces coefficients by those of the derivative, in the B-splines of one degree less. Taking
 * the differences here keeps an offset of the solution out of the later rounding. */
static fk_status differentiate(fk_pool *pool, const window *part, int axis, fk_tensor *core) {
    FK_ASSUME(axis >= 0 && axis < FK_AXES);
    const fk_tensor old = *core;
    int size = old.extents[axis];
    size_t after = 1;
    for (int later = axis + 1; later < FK_AXES; later++) {
        after *= (size_t)old.extents[later];
    }
    int extents[FK_AXES] = {old.extents[0], old.extents[1], old.extents[2]};
    extents[axis]++;
    FK_TRY(fk_tensor_create(pool, extents, core));

    int degree = part->degrees[axis];
    const double *knots = part->knots[axis].values;
    double *next = core->values;
    for (size_t start = 0; start < fk_tensor_size(&old); start += size * after) {
        for (int i = 0; i <= size; i++) {
            double width = knots[i + degree] - knots[i];
            double scale = width > 0 ? degree / width : 0;
            for (size_t k = start + i * after; k < start + (i + 1) * after; k++) {
                double right = i < size ? old.values[k] : 0;
                double left = i > 0 ? old.values[k - after] : 0;
                *next++ = scale * (right - left);
            }
        }
    }
    return FK_OK;
}

static fk_status add_term(gathering *state, const window *part, const fk_term *term) {
    const fk_form *form = &state->problem->form;
    fk_residual_product *product = add_product(state);
    fk_tensor *core = &product->core;
    *core = part->coefficients;
    core->values = FK_COPY(state->pool, double, core->values, fk_tensor_size(core));
    FK_TRY(fk_pool_status(state->pool));

    for (int axis = 0; axis < form->dimension; axis++) {
        product->first[axis] = part->first_columns[axis][term->operators[axis]];
        if (form->operators[axis][term->operators[axis]].trial_order == 1) {
            FK_TRY(differentiate(state->pool, part, axis, core));
        }
    }
    for (size_t i = 0; i < fk_tensor_size(core); i++) {
        core->values[i] *= -term->scale;
    }
    return FK_OK;
}

static fk_status add_patch(gathering *state, int patch) {
    const fk_form *form = &state->problem->form;
    window part;
    FK_TRY(open_window(state, patch, &part));

    for (int axis = 0; axis < form->dimension; axis++) {
        for (int index = 0; index < form->operator_count[axis]; index++) {
            const fk_operator *op = &form->operators[axis][index];
            fk_column_family family = {.table =
                                           op->table == FK_NONE ? NULL : &form->tables[op->table],
                                       .column = op->column,
                                       .degree = part.degrees[axis] - op->trial_order,
                                       .knots = part.knots[axis],
                                       .order = op->test_order};
            part.first_columns[axis][index] = add_family(state, axis, family);
        }
    }
    for (int term = 0; term < form->term_count; term++) {
        FK_TRY(add_term(state, &part, &form->terms[term]));
    }
    return FK_OK;
}

static fk_status make_room(gathering *state) {
    const fk_form *form = &state->problem->form;
    int patches = state->box->patches.count;
    int others = form->load_count + fk_count_local_loads(state->problem, state->box);
    for (const fk_outflow *outflow = state->box->outflows; outflow; outflow = outflow->next) {
        others++;
    }

    state->residual->products =
        FK_NEW(state->pool, fk_residual_product, others + patches * form->term_count);
    for (int axis = 0; axis < form->dimension; axis++) {
        state->families[axis] =
            FK_NEW(state->pool, fk_column_family, others + patches * form->operator_count[axis]);
    }
    return fk_pool_status(state->pool);
}

fk_status fk_gather_residual(fk_pool *pool, const fk_problem *problem, const fk_residual_box *box,
                             fk_box_residual *residual) {
    const fk_form *form = &problem->form;
    *residual = (fk_box_residual){.dimension = form->dimension};
    gathering state = {.pool = pool, .problem = problem, .box = box, .residual = residual};
    FK_TRY(make_room(&state));

    for (int i = 0; i < box->patches.count; i++) {
        FK_TRY(add_patch(&state, box->patches.patches[i]));
    }
    add_loads(&state);
    for (const fk_outflow *outflow = box->outflows; outflow; outflow = outflow->next) {
        FK_TRY(add_outflow(&state, outflow));
    }

    for (int axis = 0; axis < form->dimension; axis++) {
        FK_TRY(fk_find_columns(pool, problem->data, state.families[axis], state.family_counts[axis],
                               &box->extents[axis], &residual->columns[axis]));
    }
    return FK_OK;
}

static double contract_product(const fk_residual_product *product, int dimension,
                               double *const *factors, bool squared) {
    static const double one = 1;
    const double *along[FK_AXES] = {&one, &one, &one};
    for (int axis = 0; axis < dimension; axis++) {
        along[axis] = factors[axis] + product->first[axis];
    }

    const int *extents = product->core.extents;
    const double *entry = product->core.values;
    double sum = 0;
    for (int i = 0; i < extents[0]; i++) {
        for (int j = 0; j < extents[1]; j++) {
            for (int k = 0; k < extents[2]; k++, entry++) {
                double value = squared ? *entry * *entry : *entry;
                sum += value * along[0][i] * along[1][j] * along[2][k];
            }
        }
    }
    return sum;
}

/* Of a column, with its masses as if they were spread over the box. */
static double squared_size(const fk_columns *columns, int column) {
    double square = 0;
    for (int row = 0; row <= columns->cells; row++) {
        square += pow(fk_column_of(&columns->masses, column)[row], 2);
    }
    square /= columns->breaks[columns->cells] - columns->breaks[0];
    for (int row = 0; row < columns->density.rows; row++) {
        square += pow(fk_column_of(&columns->density, column)[row], 2);
    }
    return square;
}

fk_status fk_sum_products(fk_pool *pool, const fk_box_residual *residual, bool squared,
                          double *sum) {
    double *factors[FK_AXES] = {0};
    for (int axis = 0; axis < residual->dimension; axis++) {
        const fk_columns *columns = &residual->columns[axis];
        factors[axis] = FK_NEW(pool, double, columns->density.columns);
        FK_TRY(fk_pool_status(pool));
        for (int column = 0; column < columns->density.columns; column++) {
            factors[axis][column] =
                squared ? squared_size(columns, column) : fk_column_total(columns, column);
        }
    }

    *sum = 0;
    for (int i = 0; i < residual->count; i++) {
        *sum += contract_product(&residual->products[i], residual->dimension, factors, squared);
    }
    return FK_OK;
}
