#include "host/measure/solution.h"

#include "host/formula/program.h"

/* The part of a grid that lies in a box. */
typedef struct {
    fk_point_grid grid;
    int first[FK_AXES];
} window;

static bool open_window(const fk_point_grid *grid, const fk_interval *box, window *part) {
    *part = (window){.grid = fk_start_point_grid(grid->dimension)};
    for (int axis = 0; axis < grid->dimension; axis++) {
        fk_list nodes = grid->nodes[axis];
        int first = fk_count_below(nodes.values, nodes.count, box[axis].low, false);
        int end = fk_count_below(nodes.values, nodes.count, box[axis].high, box[axis].high == 1);
        if (end <= first) {
            return false;
        }
        part->first[axis] = first;
        part->grid.nodes[axis] = (fk_list){.count = end - first, .values = nodes.values + first};
    }
    return true;
}

/* Along the last axis. */
static fk_fibre fibre_of(const fk_point_grid *grid, const fk_interval *box, size_t index) {
    fk_fibre fibre = {.axis = grid->dimension - 1};
    int rest = (int)index;
    for (int axis = fibre.axis - 1; axis >= 0; axis--) {
        fk_list nodes = grid->nodes[axis];
        fibre.point[axis] = fk_from_reference(box[axis], nodes.values[rest % nodes.count]);
        rest /= nodes.count;
    }
    return fibre;
}

static fk_status sample_formula(fk_pool *pool, const fk_program *formula, const fk_interval *box,
                                const fk_point_grid *grid, fk_tensor *values) {
    int last = grid->dimension - 1;
    int length = grid->nodes[last].count;
    double *x = FK_NEW(pool, double, length);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < length; i++) {
        x[i] = fk_from_reference(box[last], grid->nodes[last].values[i]);
    }

    size_t fibres = fk_tensor_size(values) / length;
    for (size_t index = 0; fk_program_is_batched(formula) && index < fibres; index++) {
        fk_fibre fibre = fibre_of(grid, box, index);
        fk_program_expect(formula, &fibre, x, length);
    }
    for (size_t index = 0; index < fibres; index++) {
        fk_fibre fibre = fibre_of(grid, box, index);
        fk_program_sample(formula, &fibre, x, length, values->values + index * length);
    }
    return fk_pool_status(pool);
}

static fk_status add_window(fk_pool *scratch, const fk_problem *problem, const fk_field *field,
                            const window *part, bool from_formula, fk_tensor *values) {
    fk_tensor own;
    if (from_formula && field->accuracy > 0) {
        fk_program formula;
        FK_TRY(fk_program_create(scratch, &problem->graph, &field->formula, 1, &formula));
        FK_TRY(fk_zeros_on_grid(scratch, &part->grid, &own));
        FK_TRY(sample_formula(scratch, &formula, problem->domain.box, &part->grid, &own));
    } else {
        FK_TRY(fk_field_on_grid(scratch, field, part->grid.nodes, &own));
    }

    const double *next = own.values;
    for (size_t i = (size_t)part->first[0]; i < (size_t)part->first[0] + own.extents[0]; i++) {
        for (int j = part->first[1]; j < part->first[1] + own.extents[1]; j++) {
            double *fibre = values->values + (i * values->extents[1] + j) * values->extents[2];
            for (int k = part->first[2]; k < part->first[2] + own.extents[2]; k++) {
                fibre[k] += *next++;
            }
        }
    }
    return FK_OK;
}

static fk_status add_field(const fk_problem *problem, const fk_field *field, const fk_interval *box,
                           const fk_point_grid *grid, bool from_formula, fk_tensor *values) {
    window part;
    if (fk_field_is_zero(field) || !open_window(grid, box, &part)) {
        return FK_OK;
    }
    fk_pool scratch = {0};
    fk_status status = add_window(&scratch, problem, field, &part, from_formula, values);
    fk_pool_free(&scratch);
    return status;
}

fk_status fk_add_solution(const fk_problem *problem, const fk_mosaic *solution,
                          const fk_region *region, bool from_formula, fk_tensor *values) {
    for (int i = 0; i < region->local_count; i++) {
        const fk_local_field *local = &solution->locals[region->locals[i]];
        FK_TRY(add_field(problem, &local->field, local->box, &region->grid, from_formula, values));
    }
    return add_field(problem, &solution->whole, FK_WHOLE_BOX, &region->grid, from_formula, values);
}
