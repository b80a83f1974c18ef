/* The flux through a Dirichlet wall is the residual's mass there, which is k du/dn itself, plus the
 * wall's share of the rest of the residual. The shares are B-splines that add up to 1, so nothing
 * is lost. They are those of the solution, on which all of the residual but the walls' vanishes, so
 * the error is far below that of the slopes. */
#include "host/measure/flux.h"

#include "host/base/watch.h"
#include "host/equations/rooms.h"
#include "host/field/create.h"
#include "host/field/trace.h"
#include "host/field/workshop.h"
#include "host/measure/regions.h"
#include "host/measure/residual/tested.h"

enum { EVEN_CELLS = 16 }; /* of the shares, where no one patch covers the box */

/* ---- What the data says ---- */

static fk_status integrate_inflow(const fk_problem *problem, const fk_wall *wall, fk_workshop *shop,
                                  double *integral) {
    fk_tabulation how = fk_tabulation_in(shop);
    how = fk_tabulation_on(&how, &problem->geometry, &wall->brick);
    how.use = FK_FOR_LOAD;
    fk_formula trace = FK_ZERO;
    fk_field inflow;
    fk_field one;
    FK_TRY(fk_inner_trace(&how, shop->formula, wall->axis, wall->side, &trace));
    FK_TRY(fk_field_create(&shop->pool, &how, trace, &inflow));
    FK_TRY(fk_field_create(&shop->pool, &how, FK_ONE, &one));
    FK_TRY(fk_field_inner(&inflow, &one, integral));

    for (int axis = 0; axis < problem->domain.dimension; axis++) {
        *integral *= 0.5 * (axis == wall->axis ? 1 : how.box[axis].high - how.box[axis].low);
    }
    return FK_OK;
}

static fk_status add_inflows(const fk_problem *problem, double *fluxes) {
    for (int wall = 0; wall < problem->geometry.wall_count; wall++) {
        fk_workshop shop = {0};
        fk_status status = FK_OK;
        if (problem->inflows[wall] != FK_ZERO) {
            status = fk_open_workshop(&problem->how, problem->inflows[wall], &shop);
        }
        if (status == FK_OK && problem->inflows[wall] != FK_ZERO) {
            status =
                integrate_inflow(problem, &problem->geometry.walls[wall], &shop, &fluxes[wall]);
        }
        fk_close_workshop(&shop);
        FK_TRY(status);
    }
    return FK_OK;
}

/* ---- What Robin walls give off ---- */

typedef struct {
    const fk_norm_part *part;
    double *flux;
} exchange_integral;

static fk_status subtract_region(void *context, fk_pool *scratch, const fk_region *region) {
    const exchange_integral *integral = context;
    const fk_norm_part *part = integral->part;
    const fk_point_grid *grid = &region->grid;
    fk_tensor values;
    fk_tensor weight;
    FK_TRY(fk_field_is_zero(&part->lifting)
               ? fk_zeros_on_grid(scratch, grid, &values)
               : fk_field_on_grid(scratch, &part->lifting, grid->nodes, &values));
    FK_TRY(fk_add_on_grid(region->splines, grid, FK_WHOLE_BOX, FK_NONE, 1, &values));
    FK_TRY(fk_field_on_grid(scratch, &part->weight, grid->nodes, &weight));

    for (size_t i = 0; i < fk_tensor_size(&values); i++) {
        weight.values[i] *= values.values[i];
        values.values[i] = 1;
    }
    *integral->flux -= part->scale * fk_sum_squares(grid, &values, weight.values);
    return FK_OK;
}

static fk_status subtract_exchanges(const fk_problem *problem, const fk_spline *spline,
                                    double *fluxes) {
    for (const fk_norm_part *part = problem->parts; part < problem->parts + problem->part_count;
         part++) {
        if (part->wall == FK_NONE) {
            continue;
        }
        exchange_integral integral = {.part = part};
        integral.flux = &fluxes[part->wall];
        const fk_field *fields[] = {&part->weight, &part->lifting};
        fk_region_walk walk = {.dimension = problem->domain.dimension,
                               .box = part->box,
                               .spline_count = 1,
                               .splines = &spline,
                               .field_count = 2,
                               .fields = fields,
                               .exactly = true,
                               .visit = subtract_region,
                               .context = &integral};
        FK_TRY(fk_walk_regions(&walk));
    }
    return FK_OK;
}

/* ---- What Dirichlet walls hold ---- */

/* The first patch's inner knots if it covers the box, with all ends on the faces. */
static fk_status lay_shares(fk_pool *pool, const fk_spline *spline, fk_spline *shares) {
    int dimension = spline->shape.dimension;
    fk_knot_vector *vectors = FK_NEW(pool, fk_knot_vector, dimension);
    double *knots =
        FK_NEW(pool, double,
               (spline->shape.knot_count + dimension * (EVEN_CELLS + 2 * FK_MAX_DEGREE + 2)));
    FK_TRY(fk_pool_status(pool));

    bool is_whole = spline->shape.patch_count == 1 || fk_is_nested(&spline->shape, spline->knots);
    int count = 0;
    for (int axis = 0; axis < dimension; axis++) {
        const fk_knot_vector *own = fk_vector_at(&spline->shape, 0, axis);
        int first = count;
        for (int k = 0; k <= own->degree; k++) {
            knots[count++] = -1;
        }
        for (int k = 0; k < (is_whole ? own->count : EVEN_CELLS); k++) {
            knots[count] = is_whole ? spline->knots[own->first + k] : 2.0 * k / EVEN_CELLS - 1;
            count += fabs(knots[count]) < 1 ? 1 : 0;
        }
        for (int k = 0; k <= own->degree; k++) {
            knots[count++] = 1;
        }
        vectors[axis] = (fk_knot_vector){.degree = own->degree, .count = count - first};
    }

    *shares = (fk_spline){.shape = {.dimension = dimension, .patch_count = 1, .vectors = vectors},
                          .knots = knots};
    FK_TRY(fk_shape_complete(&shares->shape));
    shares->coefficients = FK_NEW(pool, double, shares->shape.dofs);
    return fk_pool_status(pool);
}

/* The mean of a B-spline's inner knots. It is on a plane exactly if they all are. */
static double centre_of(const fk_spline *shares, int axis, int index) {
    const fk_knot_vector *vector = &shares->shape.vectors[axis];
    const double *t = shares->knots + vector->first + index + 1;
    double sum = 0;
    for (int k = 0; k < vector->degree; k++) {
        sum += t[k] - t[0];
    }
    return t[0] + sum / vector->degree;
}

/* A B-spline's residual goes to the walls by their nearness, and so wholly to those it lies on. */
static void share_out(const fk_problem *problem, const fk_spline *shares, int dof, double *nearness,
                      double *fluxes) {
    const fk_geometry *geometry = &problem->geometry;
    double centre[FK_AXES] = {0};
    for (int axis = geometry->dimension - 1, rest = dof; axis >= 0; axis--) {
        int size = fk_vector_size(&shares->shape.vectors[axis]);
        centre[axis] = centre_of(shares, axis, rest % size);
        rest /= size;
    }

    double total = 0;
    for (int wall = 0; wall < geometry->wall_count; wall++) {
        fk_interval box[FK_AXES];
        fk_box_of_wall(geometry, &geometry->walls[wall], box);
        double square = FK_SAME_POINT * FK_SAME_POINT;
        for (int axis = 0; axis < geometry->dimension; axis++) {
            square += pow(centre[axis] - fk_clamp(centre[axis], box[axis].low, box[axis].high), 2);
        }
        nearness[wall] = geometry->walls[wall].kind == FK_DIRICHLET ? 1 / square : 0;
        total += nearness[wall];
    }
    for (int wall = 0; total > 0 && wall < geometry->wall_count; wall++) {
        fluxes[wall] -= shares->coefficients[dof] * nearness[wall] / total;
    }
}

/* Both sides of a slit see all of its mass. */
static double share_of_mass(const fk_geometry *geometry, const fk_wall *wall) {
    int brick = fk_brick_at(geometry, wall->brick.first);
    int beyond = fk_brick_beside(geometry, brick, wall->axis, wall->side);
    return beyond != FK_NONE && geometry->holes[beyond] == FK_NONE ? 0.5 : 1;
}

static fk_status measure_box(fk_pool *scratch, const fk_problem *problem, fk_residual_box box,
                             const fk_spline *shares, double *fluxes) {
    fk_box_residual residual;
    double rest = 0;
    FK_TRY(fk_gather_residual(scratch, problem, &box, &residual));
    FK_TRY(fk_add_tested_residual(scratch, &residual, shares));
    FK_TRY(fk_sum_products(scratch, &residual, false, &rest));

    for (int end = 0; end < 2 * problem->domain.dimension; end++) {
        fk_extent *extent = &box.extents[end / 2];
        if (!extent->grounded[end % 2]) {
            continue;
        }
        int wall = extent->walls[end % 2];
        double total = 0;
        extent->shares[end % 2] = share_of_mass(&problem->geometry, &problem->geometry.walls[wall]);
        FK_TRY(fk_gather_residual(scratch, problem, &box, &residual));
        FK_TRY(fk_sum_products(scratch, &residual, false, &total));
        extent->shares[end % 2] = 0;
        fluxes[wall] -= total - rest;
    }
    return FK_OK;
}

static fk_status add_reactions(fk_pool *pool, const fk_problem *problem, const fk_spline *spline,
                               double *fluxes) {
    fk_spline shares;
    fk_partition boxes;
    FK_TRY(lay_shares(pool, spline, &shares));
    FK_TRY(fk_cut_boxes(pool, problem, spline, &boxes));
    for (int box = 0; box < boxes.count; box++) {
        fk_pool scratch = {0};
        fk_status status = measure_box(&scratch, problem, boxes.items[box], &shares, fluxes);
        fk_pool_free(&scratch);
        FK_TRY(status);
    }

    double *nearness = FK_NEW(pool, double, problem->geometry.wall_count);
    FK_TRY(fk_pool_status(pool));
    for (int dof = 0; dof < shares.shape.dofs; dof++) {
        FK_TRY(fk_poll());
        share_out(problem, &shares, dof, nearness, fluxes);
    }
    return FK_OK;
}

static fk_status measure_walls(fk_pool *scratch, const fk_problem *problem, const fk_spline *spline,
                               double *fluxes) {
    const fk_geometry *geometry = &problem->geometry;
    double *of_walls = FK_NEW(scratch, double, geometry->wall_count);
    FK_TRY(fk_pool_status(scratch));
    FK_TRY(add_inflows(problem, of_walls));
    FK_TRY(subtract_exchanges(problem, spline, of_walls));
    FK_TRY(add_reactions(scratch, problem, spline, of_walls));

    for (int number = 0; number < geometry->wall_count; number++) {
        const fk_wall *wall = &geometry->walls[number];
        if (fk_is_on_face(geometry, wall)) {
            fluxes[2 * wall->axis + wall->side] += of_walls[number];
        }
        if (wall->hole != FK_NONE) {
            fluxes[2 * FK_AXES + wall->hole] += of_walls[number];
        }
    }
    return FK_OK;
}

fk_status fk_measure_fluxes(const fk_problem *problem, const fk_spline *spline,
                            double fluxes[2 * FK_AXES + FK_MAX_HOLES]) {
    for (int part = 0; part < 2 * FK_AXES + FK_MAX_HOLES; part++) {
        fluxes[part] = 0;
    }
    fk_pool scratch = {0};
    fk_status status = measure_walls(&scratch, problem, spline, fluxes);
    fk_pool_free(&scratch);
    return status;
}
