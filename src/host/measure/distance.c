#include "host/measure/distance.h"

#include "host/formula/program.h"
#include "host/measure/regions.h"

/* The relative rounding error of the norm and of the lifting's energy. */
static const double ENERGY_ROUNDING = 2e-14;
/* The energy gives a squared error that is this many times its own uncertainty to nine digits. */
static const double ENERGY_MARGIN = 1e9;
/* The compression's error is nearly orthogonal to the spline's, so it counts by its square: up to
 * this share of the spline's error, it leaves eight digits of that alone. */
static const double HARMLESS_COMPRESSION = 1e-4;

/* The function  solution - lifting - subtracted + added,  of which any but `subtracted` may be
 * left out. */
typedef struct {
    const fk_spline *subtracted;
    const fk_spline *added; /* or NULL */
    bool with_solution;
    bool with_lifting;
    bool from_formula; /* a solution that was compressed is sampled from its formula instead */
} difference;

/* The integral of one part of the norm of a difference, as it is summed over the regions. */
typedef struct {
    const fk_problem *problem;
    const fk_norm_part *part;
    const difference *function;
    const fk_field *solution; /* these three are NULL where they play no part */
    const fk_field *lifting;
    const fk_field *weight;
    const fk_program *formula; /* stands in for the solution's field, unless it is NULL */
    double *sum;
} part_integral;

static fk_status sample_formula(fk_pool *pool, const fk_program *formula, const fk_interval *box,
                                const fk_point_grid *grid, fk_tensor *values) {
    int last = grid->dimension - 1;
    int length = grid->nodes[last].count;
    double *x = FK_NEW(pool, double, length);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < length; i++) {
        x[i] = fk_from_reference(box[last], grid->nodes[last].values[i]);
    }

    for (size_t index = 0; index < fk_tensor_size(values) / length; index++) {
        fk_fibre fibre = {.axis = last};
        int rest = (int)index;
        for (int axis = last - 1; axis >= 0; axis--) {
            fk_list nodes = grid->nodes[axis];
            fibre.point[axis] = fk_from_reference(box[axis], nodes.values[rest % nodes.count]);
            rest /= nodes.count;
        }
        fk_program_sample(formula, &fibre, x, length, values->values + index * length);
    }
    return FK_OK;
}

static fk_status solution_on_grid(fk_pool *pool, const part_integral *integral,
                                  const fk_point_grid *grid, fk_tensor *values) {
    if (integral->formula) {
        FK_TRY(fk_zeros_on_grid(pool, grid, values));
        return sample_formula(pool, integral->formula, integral->problem->domain.box, grid, values);
    }
    if (integral->solution) {
        return fk_field_on_grid(pool, integral->solution, grid->nodes, values);
    }
    return fk_zeros_on_grid(pool, grid, values);
}

static fk_status difference_on_grid(fk_pool *pool, const part_integral *integral,
                                    const fk_region *region, fk_tensor *values) {
    const fk_point_grid *grid = &region->grid;
    FK_TRY(solution_on_grid(pool, integral, grid, values));

    if (integral->lifting) {
        fk_tensor lifting;
        FK_TRY(fk_field_on_grid(pool, integral->lifting, grid->nodes, &lifting));
        for (size_t i = 0; i < fk_tensor_size(values); i++) {
            values->values[i] -= lifting.values[i];
        }
    }

    const fk_interval *box = integral->problem->domain.box;
    int derivative = integral->part->derivative;
    FK_TRY(fk_add_on_grid(&region->splines[0], grid, box, derivative, -1, values));
    if (integral->function->added) {
        FK_TRY(fk_add_on_grid(&region->splines[1], grid, box, derivative, 1, values));
    }
    return FK_OK;
}

static fk_status integrate_region(void *context, fk_pool *scratch, const fk_region *region) {
    const part_integral *integral = context;
    fk_tensor values;
    FK_TRY(difference_on_grid(scratch, integral, region, &values));

    fk_tensor weight = {.values = NULL};
    if (integral->weight) {
        FK_TRY(fk_field_on_grid(scratch, integral->weight, region->grid.nodes, &weight));
    }

    *integral->sum += integral->part->scale * fk_sum_squares(&region->grid, &values, weight.values);
    return FK_OK;
}

static fk_status integrate_part(fk_pool *pool, const fk_problem *problem, const fk_norm_part *part,
                                const difference *function, double *sum) {
    part_integral integral = {.problem = problem, .part = part, .function = function};
    integral.sum = sum;
    if (function->with_solution && !fk_field_is_zero(&part->exact)) {
        integral.solution = &part->exact;
    }
    if (function->with_lifting && !fk_field_is_zero(&part->lifting)) {
        integral.lifting = &part->lifting;
    }
    if (part->weighted) {
        integral.weight = &part->weight;
    }

    fk_program formula;
    if (integral.solution && function->from_formula && part->exact.accuracy > 0) {
        FK_TRY(fk_program_create(pool, &problem->graph, &part->exact.formula, 1, &formula));
        integral.formula = &formula;
    }

    const fk_spline *splines[] = {function->subtracted, function->added};
    const fk_field *fields[] = {integral.solution, integral.lifting, integral.weight};
    fk_region_walk walk = {.dimension = problem->domain.dimension,
                           .spline_count = function->added ? 2 : 1,
                           .splines = splines,
                           .field_count = sizeof fields / sizeof fields[0],
                           .fields = fields,
                           .visit = integrate_region,
                           .context = &integral};
    return fk_walk_regions(&walk);
}

static fk_status energy_norm(const fk_problem *problem, const difference *function, double *norm) {
    double sum = 0;
    for (int i = 0; i < problem->part_count; i++) {
        fk_pool scratch = {0};
        fk_status status = integrate_part(&scratch, problem, &problem->parts[i], function, &sum);
        fk_pool_free(&scratch);
        FK_TRY(status);
    }
    *norm = sqrt(sum);
    return FK_OK;
}

/* The relative error with which the known solution was compressed. */
static double solution_accuracy(const fk_problem *problem) {
    double accuracy = 0;
    for (int i = 0; i < problem->part_count; i++) {
        accuracy = fk_greater(accuracy, problem->parts[i].exact.accuracy);
    }
    return accuracy;
}

/* If the load is a(u, v), then |u - v|^2 = |u|^2 + 2 J(v). Returns whether that can be trusted. */
static bool error_from_energy(const fk_problem *problem, const fk_verdict *verdict, double *error) {
    double squared_norm = problem->norm * problem->norm;
    double squared_error = squared_norm + 2 * (verdict->energy + problem->energy_offset);
    double uncertainty = verdict->noise + (ENERGY_ROUNDING + solution_accuracy(problem)) *
                                              (squared_norm + fabs(problem->energy_offset));

    if (problem->consistent && squared_error > ENERGY_MARGIN * uncertainty) {
        *error = sqrt(squared_error);
        return true;
    }
    return false;
}

fk_status fk_true_error(const fk_problem *problem, const fk_spline *spline,
                        const fk_verdict *verdict, double *error) {
    if (problem->equation->residual) {
        return problem->equation->residual(problem, spline, error);
    }
    if (error_from_energy(problem, verdict, error)) {
        return FK_OK;
    }

    difference function = {.subtracted = spline, .with_solution = true, .with_lifting = true};
    FK_TRY(energy_norm(problem, &function, error));

    if (solution_accuracy(problem) * problem->norm > HARMLESS_COMPRESSION * *error) {
        function.from_formula = true;
        FK_TRY(energy_norm(problem, &function, error));
    }
    return FK_OK;
}

fk_status fk_distance(const fk_problem *problem, const fk_spline *a, const fk_spline *b,
                      double *distance) {
    /* Between two splines the lifting cancels. */
    difference function = {.subtracted = a, .added = b, .with_lifting = b == NULL};
    return energy_norm(problem, &function, distance);
}
