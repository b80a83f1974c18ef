/* What a solution is made of, for programs that evaluate or convert it themselves. */
#include "host/results/solution.h"

static fk_status check_index(const char *what, int index, int count) {
    if (index < 0 || index >= count) {
        return FK_REFUSE("there is no %s %d: the solution has %d, counted from 0", what, index,
                         count);
    }
    return FK_OK;
}

static void copy_box(const fk_solution *solution, const fk_interval *sides, double *box) {
    for (int axis = 0; axis < fk_solution_dimension(solution); axis++) {
        *box++ = sides[axis].low;
        *box++ = sides[axis].high;
    }
}

void fk_solution_domain(const fk_solution *solution, double *box) {
    copy_box(solution, solution->box, box);
}

int fk_solution_hole_count(const fk_solution *solution) { return solution->holes.count; }

fk_status fk_solution_hole(const fk_solution *solution, int hole, double *box) {
    FK_TRY(check_index("hole", hole, solution->holes.count));
    copy_box(solution, solution->holes.boxes[hole].along, box);
    return FK_OK;
}

int fk_solution_patch_count(const fk_solution *solution) {
    return solution->spline.shape.patch_count;
}

fk_status fk_solution_knots(const fk_solution *solution, int patch, int axis, int *degree,
                            size_t *count, const double **knots) {
    const fk_shape *shape = &solution->spline.shape;
    FK_TRY(check_index("patch", patch, shape->patch_count));
    FK_TRY(check_index("axis", axis, shape->dimension));

    const fk_knot_vector *vector = fk_vector_at(shape, patch, axis);
    *degree = vector->degree;
    *count = (size_t)vector->count;
    *knots = solution->spline.knots + vector->first;
    return FK_OK;
}

const double *fk_solution_coefficients(const fk_solution *solution, size_t *count) {
    *count = (size_t)solution->spline.shape.dofs;
    return solution->spline.coefficients;
}
