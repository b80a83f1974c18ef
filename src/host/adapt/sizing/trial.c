#include "host/adapt/sizing/trial.h"

#include "host/adapt/sizing/steps.h"
#include "host/space/projection.h"

#include <string.h>

/* Each inner fixed knot of the first space marks one equal knot of the mesh. Returns how many. */
static int mark_pins(const fk_space *first, int axis, const fk_mesh *mesh, bool *fixed) {
    const fk_knot_vector *vector = fk_vector_at(&first->shape, 0, axis);
    int pins = 0;
    for (int k = vector->first; k < vector->first + vector->count; k++) {
        if (first->shape.fixed[k] && fabs(first->start[k]) < 1) {
            int j = fk_count_below(mesh->knots.values, mesh->knots.count, first->start[k], false);
            while (fixed[j]) {
                j++;
            }
            fixed[j] = true;
            pins++;
        }
    }
    return pins;
}

static fk_status fill_axis(const fk_problem *problem, const fk_space *first, int axis,
                           const fk_mesh *mesh, fk_space *space) {
    double *knots = space->start + space->shape.vectors[axis].first;
    bool *fixed = space->shape.fixed + space->shape.vectors[axis].first;
    memcpy(knots, mesh->knots.values, (size_t)mesh->knots.count * sizeof(double));
    int pins = mark_pins(first, axis, mesh, fixed);
    for (int j = 0; j <= mesh->degree; j++) {
        fixed[j] = true;
        fixed[mesh->knots.count - 1 - j] = true;
    }

    if (mesh->degree == 0 && pins == 0) {
        return fk_find_steps(&problem->grid, axis, fk_inner_knots(mesh).count, first->gap[axis],
                             knots + 1);
    }
    return FK_OK;
}

fk_status fk_space_of_meshes(fk_pool *pool, const fk_problem *problem, const fk_space *first,
                             const fk_mesh *meshes, fk_space **result) {
    int dimension = problem->domain.dimension;
    fk_space *space = FK_COPY(pool, fk_space, first, 1);
    fk_knot_vector *vectors = FK_NEW(pool, fk_knot_vector, dimension);
    FK_TRY(fk_pool_status(pool));
    for (int axis = 0; axis < dimension; axis++) {
        vectors[axis] =
            (fk_knot_vector){.degree = meshes[axis].degree, .count = meshes[axis].knots.count};
    }
    space->shape.vectors = vectors;
    FK_TRY(fk_space_allocate(pool, space));

    for (int axis = 0; axis < dimension; axis++) {
        FK_TRY(fill_axis(problem, first, axis, &meshes[axis], space));
    }
    fk_space_bound(&problem->domain, space);

    fk_projector projector;
    FK_TRY(fk_projector_create(pool, space, FK_PROJECT_PATCHWISE, &projector));
    fk_project(&projector, space->start);
    *result = space;
    return FK_OK;
}
