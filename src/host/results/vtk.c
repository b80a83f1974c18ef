/* A solution and its gradient on a rectilinear grid that follows the knots, as a legacy VTK file.
 */
#include "host/results/solution.h"

static const int MOST_POINTS[FK_AXES] = {4001, 401, 81};

/* Positions at even steps of the knots' rank, so that they crowd where the knots do. */
static fk_status choose_positions(fk_pool *pool, const fk_solution *solution, int axis, int *count,
                                  double **positions) {
    const fk_shape *shape = &solution->spline.shape;
    fk_interval box = solution->box[axis];
    enum { UNIFORM = 16 };
    double *knots = FK_NEW(pool, double, shape->knot_count + UNIFORM + 1);
    FK_TRY(fk_pool_status(pool));
    int found = 0;
    for (; found <= UNIFORM; found++) {
        knots[found] = fk_from_reference(box, 2.0 * found / UNIFORM - 1);
    }
    for (int patch = 0; patch < shape->patch_count; patch++) {
        const fk_knot_vector *vector = fk_vector_at(shape, patch, axis);
        for (int k = 0; k < vector->count; k++) {
            knots[found++] = fk_clamp(solution->spline.knots[vector->first + k], box.low, box.high);
        }
    }
    int cells = (int)fk_sort_unique(knots, (size_t)found, 1e-9 * (box.high - box.low)) - 1;
    int most = MOST_POINTS[shape->dimension - 1] - 1;
    int steps = cells <= most ? cells * fk_min(most / cells, 8) : most;
    *count = steps + 1;
    *positions = FK_NEW(pool, double, *count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < steps; i++) {
        int cell = (int)((long)i * cells / steps);
        (*positions)[i] =
            knots[cell] + ((double)i * cells / steps - cell) * (knots[cell + 1] - knots[cell]);
    }
    (*positions)[steps] = box.high;
    return FK_OK;
}

static fk_status write_grid(fk_pool *pool, const fk_solution *solution, fk_buffer *out,
                            fk_text_callback *write, void *context) {
    double zero = 0;
    int counts[FK_AXES] = {1, 1, 1};
    double *positions[FK_AXES] = {&zero, &zero, &zero};
    for (int axis = 0; axis < solution->spline.shape.dimension; axis++) {
        FK_TRY(choose_positions(pool, solution, axis, &counts[axis], &positions[axis]));
    }
    int total = counts[0] * counts[1] * counts[2];
    double(*results)[1 + FK_AXES] = fk_allocate(pool, (size_t)total, sizeof *results);
    FK_TRY(fk_pool_status(pool));
    fk_print(out,
             "# vtk DataFile Version 3.0\nfreeknot solution\nASCII\nDATASET "
             "RECTILINEAR_GRID\nDIMENSIONS %d %d %d\n",
             counts[0], counts[1], counts[2]);
    for (int axis = 0; axis < FK_AXES; axis++) {
        fk_print(out, "%c_COORDINATES %d double\n", "XYZ"[axis], counts[axis]);
        for (int i = 0; i < counts[axis]; i++) {
            fk_print(out, "%.17g\n", positions[axis][i]);
        }
    }
    fk_print(out, "POINT_DATA %d\nSCALARS u double 1\nLOOKUP_TABLE default\n", total);
    for (int i = 0; i < total; i++) {
        double point[FK_AXES] = {positions[0][i % counts[0]],
                                 positions[1][i / counts[0] % counts[1]],
                                 positions[2][i / counts[0] / counts[1]]};
        fk_spline_at(&solution->spline, solution->box, point, results[i]);
        fk_print(out, "%.17g\n", results[i][0]);
        fk_buffer_flush(out, FK_FLUSH_SIZE, write, context);
    }
    fk_append_text(out, "VECTORS gradient double\n");
    for (int i = 0; i < total; i++) {
        fk_print(out, "%.9g %.9g %.9g\n", results[i][1], results[i][2], results[i][3]);
        fk_buffer_flush(out, i + 1 < total ? FK_FLUSH_SIZE : 0, write, context);
    }
    return FK_OK;
}

fk_status fk_write_vtk(const fk_solution *solution, fk_text_callback *write, void *context) {
    fk_pool pool = {0};
    fk_buffer out = {0};
    fk_status status = write_grid(&pool, solution, &out, write, context);
    fk_pool_free(&pool);
    return fk_buffer_close(&out, status);
}
