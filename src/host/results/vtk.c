#include "host/results/vtk.h"

/* Along an axis, by dimension: fine enough for a picture, in a file of some tens of megabytes. */
static const int MOST_POINTS[FK_AXES] = {4001, 401, 81};

enum {
    UNIFORM_CELLS = 16,     /* joined to the knots, so that a stretch without any has points too */
    MOST_STEPS_PER_CELL = 8 /* enough for a polynomial piece to look smooth */
};

/* Knots closer than this share of the axis count as one, since no picture tells them apart. */
static const double SAME_KNOT = 1e-9;

/* An axis that the solution lacks has the one position 0. */
typedef struct {
    int counts[FK_AXES];
    const double *positions[FK_AXES]; /* [axis][count] */
} grid;

/* The distinct knots of all patches along an axis, with a uniform mesh: breaks[cells + 1]. */
static fk_status gather_breaks(fk_pool *pool, const fk_solution *solution, int axis, int *cells,
                               const double **result) {
    const fk_shape *shape = &solution->spline.shape;
    fk_interval box = solution->box[axis];
    double *breaks = FK_NEW(pool, double, shape->knot_count + UNIFORM_CELLS + 1);
    FK_TRY(fk_pool_status(pool));

    size_t count = 0;
    for (int i = 0; i <= UNIFORM_CELLS; i++) {
        breaks[count++] = fk_from_reference(box, 2.0 * i / UNIFORM_CELLS - 1);
    }
    for (int patch = 0; patch < shape->patch_count; patch++) {
        const fk_knot_vector *vector = fk_vector_at(shape, patch, axis);
        const double *knots = solution->spline.knots + vector->first;
        for (int k = 0; k < vector->count; k++) {
            breaks[count++] = fk_clamp(knots[k], box.low, box.high);
        }
    }

    *cells = (int)fk_sort_unique(breaks, count, SAME_KNOT * (box.high - box.low)) - 1;
    *result = breaks;
    return FK_OK;
}

/* Positions at even steps of the knots' rank, so that they crowd where the knots do. */
static fk_status choose_positions(fk_pool *pool, const fk_solution *solution, int axis,
                                  grid *points) {
    int cells = 0;
    const double *breaks = NULL;
    FK_TRY(gather_breaks(pool, solution, axis, &cells, &breaks));

    int steps = MOST_POINTS[solution->spline.shape.dimension - 1] - 1;
    if (cells <= steps) {
        steps = cells * fk_min(steps / cells, MOST_STEPS_PER_CELL);
    }
    double *positions = FK_NEW(pool, double, steps + 1);
    FK_TRY(fk_pool_status(pool));

    for (int i = 0; i < steps; i++) {
        int cell = (int)((long)i * cells / steps);
        double share = (double)i * cells / steps - cell;
        positions[i] = breaks[cell] + share * (breaks[cell + 1] - breaks[cell]);
    }
    positions[steps] = solution->box[axis].high;

    points->counts[axis] = steps + 1;
    points->positions[axis] = positions;
    return FK_OK;
}

/* Fills results[point][1 + FK_AXES] with values and gradients, x varying fastest. */
static void evaluate_grid(const fk_solution *solution, const grid *points,
                          double (*results)[1 + FK_AXES]) {
    for (int k = 0; k < points->counts[2]; k++) {
        for (int j = 0; j < points->counts[1]; j++) {
            for (int i = 0; i < points->counts[0]; i++) {
                double point[FK_AXES] = {points->positions[0][i], points->positions[1][j],
                                         points->positions[2][k]};
                fk_spline_at(&solution->spline, solution->box, point, *results);
                results++;
            }
        }
    }
}

static void append_geometry(fk_buffer *out, const grid *points) {
    fk_append_text(out, "# vtk DataFile Version 3.0\nfreeknot solution\nASCII\n");
    fk_print(out, "DATASET RECTILINEAR_GRID\nDIMENSIONS %d %d %d\n", points->counts[0],
             points->counts[1], points->counts[2]);

    for (int axis = 0; axis < FK_AXES; axis++) {
        fk_print(out, "%c_COORDINATES %d double\n", "XYZ"[axis], points -> counts[axis]);
        for (int i = 0; i < points->counts[axis]; i++) {
            fk_print(out, "%.17g\n", points->positions[axis][i]);
        }
    }
}

static fk_status write_grid(fk_pool *pool, const fk_solution *solution, fk_text_callback *write,
                            void *context) {
    static const double origin = 0;
    grid points = {.counts = {1, 1, 1}, .positions = {&origin, &origin, &origin}};
    for (int axis = 0; axis < solution->spline.shape.dimension; axis++) {
        FK_TRY(choose_positions(pool, solution, axis, &points));
    }

    int total = points.counts[0] * points.counts[1] * points.counts[2];
    double(*results)[1 + FK_AXES] = fk_allocate(pool, (size_t)total, sizeof *results);
    FK_TRY(fk_pool_status(pool));
    evaluate_grid(solution, &points, results);

    fk_buffer out = {0};
    append_geometry(&out, &points);

    fk_print(&out, "POINT_DATA %d\nSCALARS u double 1\nLOOKUP_TABLE default\n", total);
    for (int i = 0; i < total; i++) {
        fk_print(&out, "%.17g\n", results[i][0]);
        fk_buffer_flush(&out, FK_FLUSH_SIZE, write, context);
    }

    fk_append_text(&out, "VECTORS gradient double\n");
    for (int i = 0; i < total; i++) {
        fk_print(&out, "%.9g %.9g %.9g\n", results[i][1], results[i][2], results[i][3]);
        fk_buffer_flush(&out, FK_FLUSH_SIZE, write, context);
    }

    fk_buffer_flush(&out, 0, write, context);
    return fk_buffer_close(&out, FK_OK);
}

fk_status fk_write_vtk(const fk_solution *solution, fk_text_callback *write, void *context) {
    fk_pool pool = {0};
    fk_status status = write_grid(&pool, solution, write, context);
    fk_pool_free(&pool);
    return status;
}
