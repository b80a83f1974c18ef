#include "host/field/jumps.h"

#include "host/field/boxes.h"
#include "host/field/sampling.h"

/* Points across each break, in all. */
enum { CROSSINGS = 1024 };

/* A jump of this share of a field's size is one; those of a table to rounding are far smaller. */
static const double LEAST_JUMP = 1e-5;

/* Beside a singularity of finite energy, not even a loose table has one of this share. */
static const double CLEAR_JUMP = 1e-2;

/* In roundings of a position: distances from a break at which the formula is read. From the second
 * to the first, the difference across the break stays at a jump, and shrinks at a cusp. */
static const double NEAR = 1;
static const double FAR = 16;
static const double STAYS = 0.8;

/* The norm of the formula's difference across a break, from `distance` on each side. */
static fk_status measure_across(fk_pool *scratch, const fk_program *program, fk_sampling grid,
                                int axis, double position, double distance, double *norm) {
    double sides[] = {position - distance, position + distance};
    double weights[] = {1, 1};
    grid.axes[axis] = (fk_point_set){.count = 2, .positions = sides, .weights = weights};

    double *samples = NULL;
    FK_TRY(fk_sampling_evaluate(scratch, &grid, program, axis, &samples));
    fk_sampling_weigh(&grid, axis, samples);

    double sum = 0;
    for (size_t i = 0; i < (size_t)fk_sampling_fibre_count(&grid, axis); i++) {
        double difference = samples[2 * i + 1] - samples[2 * i];
        sum += difference * difference;
    }
    *norm = sqrt(sum);
    return FK_OK;
}

/* A loose compression has small jumps of its own, most of all beside a singularity. */
static fk_status formula_jumps(fk_pool *scratch, const fk_graph *graph, const fk_interval *domain,
                               const fk_field *field, int axis, double position, bool *jumps) {
    fk_program program;
    FK_TRY(fk_program_create(scratch, graph, &field->formula, 1, &program));
    fk_sampling grid = {.dimension = field->dimension, .box = domain};
    int count = field->dimension == 2 ? CROSSINGS : (int)sqrt(CROSSINGS);
    for (int other = 0; other < field->dimension; other++) {
        FK_TRY(fk_point_set_create(scratch, count, &grid.axes[other]));
        fk_point_set_add_nodes(&grid.axes[other], &field->axes[other], count);
    }

    double rounding = fk_position_rounding(domain[axis]);
    double near = 0;
    double far = 0;
    FK_TRY(measure_across(scratch, &program, grid, axis, position, NEAR * rounding, &near));
    FK_TRY(measure_across(scratch, &program, grid, axis, position, FAR * rounding, &far));
    *jumps = near > STAYS * far && near > LEAST_JUMP * LEAST_JUMP * fk_field_norm(field);
    return FK_OK;
}

/* A jump that was only bisected towards lies within a piece of the least width, not at a break. */
static bool is_blind(const fk_factors *factors, fk_interval domain, int breakpoint, double size) {
    bool beside = fk_is_least_piece(domain, fk_factors_piece(factors, breakpoint - 1)) ||
                  fk_is_least_piece(domain, fk_factors_piece(factors, breakpoint));
    return beside && size > CLEAR_JUMP;
}

static fk_status is_jump(const fk_graph *graph, const fk_interval *domain, const fk_field *field,
                         int axis, int breakpoint, bool *jumps) {
    const fk_factors *factors = &field->axes[axis];
    double size = fk_field_jump(field, axis, breakpoint);
    *jumps = size > LEAST_JUMP;
    if (!*jumps || field->accuracy == 0 || is_blind(factors, domain[axis], breakpoint, size)) {
        return FK_OK;
    }

    fk_pool scratch = {0};
    fk_status status =
        formula_jumps(&scratch, graph, domain, field, axis, factors->breaks[breakpoint], jumps);
    fk_pool_free(&scratch);
    return status;
}

fk_status fk_field_jumps(fk_pool *pool, const fk_graph *graph, const fk_interval *domain,
                         const fk_field *field, int axis, fk_interval span, fk_list *jumps) {
    const fk_factors *factors = &field->axes[axis];
    double *positions = FK_NEW(pool, double, factors->pieces);
    FK_TRY(fk_pool_status(pool));

    *jumps = (fk_list){.values = positions};
    for (int i = 1; i < factors->pieces; i++) {
        bool found = false;
        if (factors->breaks[i] > span.low && factors->breaks[i] < span.high) {
            FK_TRY(is_jump(graph, domain, field, axis, i, &found));
        }
        if (found) {
            positions[jumps->count++] = factors->breaks[i];
        }
    }
    return FK_OK;
}

fk_status fk_refuse_jump(int axis, double coordinate) {
    return FK_REFUSE("it jumps near %c = %.6g, so its energy is infinite", fk_axis_name(axis),
                     coordinate);
}

static fk_status check_field(const fk_tabulation *how, const fk_field *field,
                             const fk_interval *box) {
    fk_pool scratch = {0};
    fk_status status = FK_OK;
    for (int axis = 0; status == FK_OK && axis < field->dimension; axis++) {
        fk_list jumps;
        status = fk_field_jumps(&scratch, how->graph, how->box, field, axis, box[axis], &jumps);
        if (status == FK_OK && jumps.count > 0) {
            status = fk_refuse_jump(axis, fk_from_reference(how->box[axis], jumps.values[0]));
        }
    }
    fk_pool_free(&scratch);
    return status;
}

fk_status fk_check_continuous(const fk_tabulation *how, const fk_mosaic *function) {
    for (int i = 0; i < function->count; i++) {
        FK_TRY(check_field(how, &function->locals[i].field, function->locals[i].box));
    }
    return check_field(how, &function->whole, FK_WHOLE_BOX);
}
