#include "host/measure/distance.h"

#include "host/measure/low_rank.h"
#include "host/measure/moment.h"
#include "host/measure/regions.h"
#include "host/measure/solution.h"

/* The relative rounding error of the norm and of the lifting's energy. */
static const double ENERGY_ROUNDING = 2e-14;
/* The energy gives a squared error that is this many times its own uncertainty to as many digits.
 * By dimension, since quadrature in 3D can cost more than the run. */
static const double ENERGY_MARGIN[FK_AXES] = {1e9, 1e9, 1e5};
/* The compression's error is nearly orthogonal to the spline's, so it counts by its square: up to
 * this share of the spline's error, it leaves eight digits of that alone, or in 3D three. */
static const double HARMLESS_COMPRESSION[FK_AXES] = {1e-4, 1e-4, 0.03};
/* A squared norm below this share of the lifting's is left of too much cancellation. */
static const double LEAST_NORM_SHARE = 1e-3;

/* The function  solution - lifting - subtracted + added,  of which any but `subtracted` may be
 * left out. */
typedef struct {
    const fk_spline *subtracted;
    const fk_spline *added; /* or NULL */
    bool with_solution;
    bool with_lifting;
    bool exactly;      /* else by a rule that is good to about eight digits */
    bool from_formula; /* a solution that was compressed is sampled from its formula instead */
} difference;

/* The integral of one part of the norm of a difference, as it is summed over the regions. */
typedef struct {
    const fk_problem *problem;
    const fk_norm_part *part;
    const difference *function;
    const fk_mosaic *solution; /* these three are NULL where they play no part */
    const fk_field *lifting;
    const fk_field *weight;
    double *sum;
} part_integral;

static fk_status difference_on_grid(fk_pool *pool, const part_integral *integral,
                                    const fk_region *region, fk_tensor *values) {
    const fk_point_grid *grid = &region->grid;
    FK_TRY(fk_zeros_on_grid(pool, grid, values));
    if (integral->solution) {
        FK_TRY(fk_add_solution(integral->problem, integral->solution, region,
                               integral->function->from_formula, values));
    }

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

/* The products that make up the difference, or 0 if it needs the whole grid. The bound's allowance
 * for rounding is that of values, so an exact rule takes those too. */
static int rank_of_difference(const part_integral *integral, const fk_region *region) {
    const difference *function = integral->function;
    if (region->grid.dimension != 2 || integral->weight || function->from_formula ||
        function->exactly) {
        return 0;
    }

    int rank = fk_rank_of_patches(&region->splines[0], &region->grid);
    rank += function->added ? fk_rank_of_patches(&region->splines[1], &region->grid) : 0;
    rank += integral->lifting ? fk_rank_of_field(integral->lifting) : 0;
    if (integral->solution) {
        rank += fk_rank_of_field(&integral->solution->whole);
        for (int i = 0; i < region->local_count; i++) {
            rank += fk_rank_of_field(&integral->solution->locals[region->locals[i]].field);
        }
    }
    return rank;
}

static fk_status difference_in_low_rank(fk_pool *pool, const part_integral *integral,
                                        const fk_region *region, fk_low_rank *sum) {
    if (integral->solution) {
        FK_TRY(fk_low_rank_add_field(pool, &integral->solution->whole, FK_WHOLE_BOX, 1, sum));
        for (int i = 0; i < region->local_count; i++) {
            const fk_local_field *local = &integral->solution->locals[region->locals[i]];
            FK_TRY(fk_low_rank_add_field(pool, &local->field, local->box, 1, sum));
        }
    }
    if (integral->lifting) {
        FK_TRY(fk_low_rank_add_field(pool, integral->lifting, FK_WHOLE_BOX, -1, sum));
    }

    const fk_interval *box = integral->problem->domain.box;
    int derivative = integral->part->derivative;
    fk_low_rank_add_patches(&region->splines[0], box, derivative, -1, sum);
    if (integral->function->added) {
        fk_low_rank_add_patches(&region->splines[1], box, derivative, 1, sum);
    }
    return FK_OK;
}

static fk_status integrate_in_low_rank(fk_pool *pool, const part_integral *integral,
                                       const fk_region *region, int rank) {
    fk_low_rank sum;
    double square = 0;
    FK_TRY(fk_low_rank_create(pool, &region->grid, rank, &sum));
    FK_TRY(difference_in_low_rank(pool, integral, region, &sum));
    FK_TRY(fk_low_rank_square(pool, &sum, &square));

    *integral->sum += integral->part->scale * square;
    return FK_OK;
}

static fk_status integrate_region(void *context, fk_pool *scratch, const fk_region *region) {
    const part_integral *integral = context;
    int rank = rank_of_difference(integral, region);
    if (fk_low_rank_pays(&region->grid, rank)) {
        return integrate_in_low_rank(scratch, integral, region, rank);
    }

    fk_tensor values;
    FK_TRY(difference_on_grid(scratch, integral, region, &values));

    fk_tensor weight = {.values = NULL};
    if (integral->weight) {
        FK_TRY(fk_field_on_grid(scratch, integral->weight, region->grid.nodes, &weight));
    }

    *integral->sum += integral->part->scale * fk_sum_squares(&region->grid, &values, weight.values);
    return FK_OK;
}

static fk_status integrate_part(const fk_problem *problem, const fk_norm_part *part,
                                const difference *function, double *sum) {
    part_integral integral = {.problem = problem, .part = part, .function = function};
    integral.sum = sum;
    if (function->with_solution && !fk_mosaic_is_zero(&part->exact)) {
        integral.solution = &part->exact;
    }
    if (function->with_lifting && !fk_field_is_zero(&part->lifting)) {
        integral.lifting = &part->lifting;
    }
    if (part->weighted) {
        integral.weight = &part->weight;
    }

    const fk_spline *splines[] = {function->subtracted, function->added};
    const fk_field *fields[] = {integral.solution ? &integral.solution->whole : NULL,
                                integral.lifting, integral.weight};
    fk_region_walk walk = {.dimension = problem->domain.dimension,
                           .box = part->box,
                           .spline_count = function->added ? 2 : 1,
                           .splines = splines,
                           .field_count = sizeof fields / sizeof fields[0],
                           .fields = fields,
                           .mosaic = integral.solution,
                           .exactly = function->exactly,
                           .visit = integrate_region,
                           .context = &integral};
    const fk_geometry *geometry = &problem->geometry;
    if (!geometry->has_voids || part->wall != FK_NONE) {
        return fk_walk_regions(&walk);
    }

    /* In a void the weight is zero only to rounding, and the difference is large. */
    for (int room = 0; room < geometry->room_count; room++) {
        fk_interval box[FK_AXES];
        fk_box_of_bricks(geometry, &geometry->rooms[room], box);
        walk.box = box;
        FK_TRY(fk_walk_regions(&walk));
    }
    return FK_OK;
}

static fk_status energy_norm(const fk_problem *problem, const difference *function, double *norm) {
    double sum = 0;
    for (int i = 0; i < problem->part_count; i++) {
        FK_TRY(integrate_part(problem, &problem->parts[i], function, &sum));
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

static bool has_weights(const fk_problem *problem) {
    for (int i = 0; i < problem->part_count; i++) {
        if (problem->parts[i].weighted) {
            return true;
        }
    }
    return false;
}

static bool is_compression_harmless(const fk_problem *problem, double error) {
    return solution_accuracy(problem) * problem->norm <=
           HARMLESS_COMPRESSION[problem->domain.dimension - 1] * error;
}

/* If the load is a(u, v), then |u - v|^2 = |u|^2 + 2 J(v). With a weight the load has a table of
 * its own, whose compression shows in full. */
static double squared_error_by_energy(const fk_problem *problem, const fk_verdict *verdict,
                                      double *uncertainty) {
    double squared_norm = problem->norm * problem->norm;
    double share = ENERGY_ROUNDING + (has_weights(problem) ? solution_accuracy(problem) : 0);
    *uncertainty = verdict->noise + share * (squared_norm + fabs(problem->energy_offset));
    return squared_norm + 2 * (verdict->energy + problem->energy_offset);
}

fk_status fk_true_error(const fk_problem *problem, const fk_spline *spline,
                        const fk_verdict *verdict, double *error) {
    if (problem->equation->residual) {
        return problem->equation->residual(problem, spline, error);
    }

    difference function = {.subtracted = spline, .with_solution = true, .with_lifting = true};
    double uncertainty = 0;
    double square = squared_error_by_energy(problem, verdict, &uncertainty);
    if (problem->consistent &&
        square > ENERGY_MARGIN[problem->domain.dimension - 1] * uncertainty) {
        *error = sqrt(square);
    } else {
        FK_TRY(energy_norm(problem, &function, error));
    }

    if (!is_compression_harmless(problem, *error)) {
        function.from_formula = true;
        FK_TRY(energy_norm(problem, &function, error));
    }
    return FK_OK;
}

/* The accuracy of a compression is no bound, so only an energy without weights will do. */
fk_status fk_bound_distance_to_known(const fk_problem *problem, const fk_spline *spline,
                                     const fk_verdict *verdict, double *bound) {
    double uncertainty = 0;
    double square = squared_error_by_energy(problem, verdict, &uncertainty);
    if (!has_weights(problem) && square > FK_CLEAR_OF_NOISE * uncertainty) {
        *bound = sqrt(square + FK_NOISE_ALLOWANCE * uncertainty);
        return FK_OK;
    }

    difference function = {
        .subtracted = spline, .with_solution = true, .with_lifting = true, .exactly = true};
    return energy_norm(problem, &function, bound);
}

fk_status fk_distance(const fk_problem *problem, const fk_spline *a, const fk_spline *b,
                      double *distance) {
    return energy_norm(problem, &(difference){.subtracted = a, .added = b}, distance);
}

/* A solve makes a(v, v) = -2 J(v). */
fk_status fk_norm_of_solution(const fk_problem *problem, const fk_spline *spline,
                              const fk_verdict *verdict, double *norm) {
    if (problem->consistent) {
        *norm = problem->norm;
        return FK_OK;
    }

    double square = problem->lifting_square - 2 * verdict->energy;
    for (int i = 0; i < problem->part_count; i++) {
        const fk_norm_part *part = &problem->parts[i];
        double moment = 0;
        FK_TRY(fk_moment(&part->lifted_flux, spline, part->derivative, &moment));
        if (part->derivative != FK_NONE) {
            moment /= fk_half_length(&problem->domain, part->derivative);
        }
        square += 2 * part->scale * moment;
    }

    /* Moments are over the box, and so cannot tell a wall's part. */
    bool cancels =
        square < LEAST_NORM_SHARE * problem->lifting_square || problem->materials.exchanges;
    if (problem->lifting_square > 0 && (cancels || verdict->outcome != FK_SOLVED)) {
        return energy_norm(problem, &(difference){.subtracted = spline, .with_lifting = true},
                           norm);
    }
    *norm = sqrt(fabs(square));
    return FK_OK;
}
