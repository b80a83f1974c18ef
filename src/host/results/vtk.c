#include "host/results/vtk.h"

#include "host/results/parcels.h"

/* Along an axis, by dimension: fine enough for a picture, in a file of some tens of megabytes. */
static const int MOST_POINTS[FK_AXES] = {4001, 401, 81};

enum {
    MOST_STEPS_PER_CELL = 8,      /* enough for a polynomial piece to look smooth */
    PARCEL_POINTS = 300000,       /* parcels cut their cells into steps up to this many */
    MOST_PARCEL_POINTS = 4000000, /* if their knots alone make more, a grid skips some */
    /* A point of a parcel takes more text than one of a grid, so parcels must save this factor. */
    LEAST_SAVING = 4
};

/* VTK's types of cells, whose corners have x varying fastest. */
static const char PIXEL[] = "8\n";
static const char VOXEL[] = "11\n";

/* An axis that the solution lacks has the one position 0. */
typedef struct {
    int counts[FK_AXES];
    const double *positions[FK_AXES]; /* [axis][count] */
} grid;

/* Points are numbered grid after grid, with x varying fastest. */
typedef struct {
    int grid_count;
    grid *grids;
    int point_count;
} mesh;

typedef struct {
    fk_buffer text;
    fk_text_callback *write;
    void *context;
} output;

static void flush(output *out) {
    fk_buffer_flush(&out->text, FK_FLUSH_SIZE, out->write, out->context);
}

/* ---- Choosing the points ---- */

static int point_count(const grid *points) {
    return points->counts[0] * points->counts[1] * points->counts[2];
}

static void point_of(const grid *points, int index, double point[FK_AXES]) {
    for (int axis = 0; axis < FK_AXES; axis++) {
        point[axis] = points->positions[axis][index % points->counts[axis]];
        index /= points->counts[axis];
    }
}

/* Positions at even steps of the breaks' rank, so that they crowd where the knots do. */
static fk_status place_points(fk_pool *pool, fk_list breaks, int steps, int axis, grid *points) {
    double *positions = FK_NEW(pool, double, steps + 1);
    FK_TRY(fk_pool_status(pool));

    const double *t = breaks.values;
    int cells = breaks.count - 1;
    for (int i = 0; i < steps; i++) {
        int cell = (int)((long)i * cells / steps);
        double share = (double)i * cells / steps - cell;
        positions[i] = t[cell] + share * (t[cell + 1] - t[cell]);
    }
    positions[steps] = t[cells];

    points->counts[axis] = steps + 1;
    points->positions[axis] = positions;
    return FK_OK;
}

static fk_status mesh_whole(fk_pool *pool, const fk_parcel *whole, int most_points, mesh *result) {
    *result = (mesh){.grid_count = 1, .grids = FK_NEW(pool, grid, 1)};
    FK_TRY(fk_pool_status(pool));

    for (int axis = 0; axis < FK_AXES; axis++) {
        int cells = whole->breaks[axis].count - 1;
        int steps = most_points - 1;
        if (cells <= steps) {
            steps = cells * fk_min(steps / fk_max(cells, 1), MOST_STEPS_PER_CELL);
        }
        FK_TRY(place_points(pool, whole->breaks[axis], steps, axis, result->grids));
    }
    result->point_count = point_count(result->grids);
    return FK_OK;
}

static int steps_per_cell(const fk_parcel_list *list) {
    for (int steps = MOST_STEPS_PER_CELL; steps > 1; steps--) {
        double points = 0;
        for (int i = 0; i < list->count; i++) {
            points += fk_parcel_points(&list->parcels[i], steps);
        }
        if (points <= PARCEL_POINTS) {
            return steps;
        }
    }
    return 1;
}

static fk_status mesh_parcels(fk_pool *pool, const fk_parcel_list *list, mesh *result) {
    *result = (mesh){.grid_count = list->count, .grids = FK_NEW(pool, grid, list->count)};
    FK_TRY(fk_pool_status(pool));

    int steps = steps_per_cell(list);
    for (int i = 0; i < list->count; i++) {
        for (int axis = 0; axis < FK_AXES; axis++) {
            fk_list breaks = list->parcels[i].breaks[axis];
            FK_TRY(place_points(pool, breaks, (breaks.count - 1) * steps, axis, &result->grids[i]));
        }
        result->point_count += point_count(&result->grids[i]);
    }
    return FK_OK;
}

/* Whether several patches touch no face. Those of boundary data never count. */
static bool has_scattered_patches(const fk_solution *solution) {
    int count = 0;
    for (int patch = 0; patch < solution->spline.shape.patch_count; patch++) {
        bool inside = true;
        for (int axis = 0; axis < solution->spline.shape.dimension; axis++) {
            fk_interval span = fk_patch_span(&solution->spline, patch, axis);
            fk_interval box = solution->box[axis];
            inside = inside && span.low > box.low && span.high < box.high;
        }
        count += inside;
    }
    return count > 1;
}

static fk_status choose_mesh(fk_pool *pool, const fk_solution *solution, mesh *result) {
    int dimension = solution->spline.shape.dimension;
    FK_ASSUME(dimension >= 1 && dimension <= FK_AXES);
    fk_parcel whole;
    FK_TRY(fk_whole_parcel(pool, solution, &whole));

    int along_axis = MOST_POINTS[dimension - 1];
    if (!has_scattered_patches(solution)) {
        return mesh_whole(pool, &whole, along_axis, result);
    }
    if (dimension == 1) { /* a line has no use for parcels, only for their points */
        return mesh_whole(pool, &whole, PARCEL_POINTS, result);
    }

    fk_parcel_list list;
    double most_points = fk_lesser(fk_parcel_points(&whole, 1) / LEAST_SAVING, MOST_PARCEL_POINTS);
    FK_TRY(fk_parcel_out(pool, solution, most_points, &list));
    if (list.count == 0) {
        return mesh_whole(pool, &whole, along_axis, result);
    }
    return mesh_parcels(pool, &list, result);
}

/* ---- Writing ---- */

static void write_rectilinear(output *out, const grid *points) {
    fk_print(&out->text, "DATASET RECTILINEAR_GRID\nDIMENSIONS %d %d %d\n", points->counts[0],
             points->counts[1], points->counts[2]);

    for (int axis = 0; axis < FK_AXES; axis++) {
        int count = points->counts[axis];
        fk_print(&out->text, "%c_COORDINATES %d double\n", "XYZ"[axis], count);
        for (int i = 0; i < count; i++) {
            fk_print(&out->text, "%.17g\n", points->positions[axis][i]);
            flush(out);
        }
    }
}

static int cell_count(const grid *points, int dimension) {
    int cells = 1;
    for (int axis = 0; axis < dimension; axis++) {
        cells *= points->counts[axis] - 1;
    }
    return cells;
}

static void write_cell(output *out, const grid *points, int dimension, int first_point, int cell) {
    const int strides[FK_AXES] = {1, points->counts[0], points->counts[0] * points->counts[1]};
    int lowest = first_point;
    for (int axis = 0; axis < dimension; axis++) {
        lowest += cell % (points->counts[axis] - 1) * strides[axis];
        cell /= points->counts[axis] - 1;
    }

    fk_print(&out->text, "%d", 1 << dimension);
    for (int layer = 0; layer < dimension - 1; layer++) {
        int near = lowest + layer * strides[2];
        int far = near + strides[1];
        fk_print(&out->text, " %d %d %d %d", near, near + 1, far, far + 1);
    }
    fk_append_text(&out->text, "\n");
    flush(out);
}

static void write_cells(output *out, const mesh *all, int dimension) {
    FK_ASSUME(dimension >= 2 && dimension <= FK_AXES);
    int total = 0;
    for (int i = 0; i < all->grid_count; i++) {
        total += cell_count(&all->grids[i], dimension);
    }

    fk_print(&out->text, "CELLS %d %d\n", total, total * (1 + (1 << dimension)));
    int first_point = 0;
    for (const grid *points = all->grids; points < all->grids + all->grid_count; points++) {
        for (int cell = 0; cell < cell_count(points, dimension); cell++) {
            write_cell(out, points, dimension, first_point, cell);
        }
        first_point += point_count(points);
    }

    fk_print(&out->text, "CELL_TYPES %d\n", total);
    for (int cell = 0; cell < total; cell++) {
        fk_append_text(&out->text, dimension == 2 ? PIXEL : VOXEL);
        flush(out);
    }
}

static void write_unstructured(output *out, const mesh *all, int dimension) {
    fk_print(&out->text, "DATASET UNSTRUCTURED_GRID\nPOINTS %d double\n", all->point_count);
    for (const grid *points = all->grids; points < all->grids + all->grid_count; points++) {
        for (int i = 0; i < point_count(points); i++) {
            double point[FK_AXES];
            point_of(points, i, point);
            fk_print(&out->text, "%.17g %.17g %.17g\n", point[0], point[1], point[2]);
            flush(out);
        }
    }
    write_cells(out, all, dimension);
}

/* Fills results[point][1 + FK_AXES] with values and gradients. */
static void evaluate_mesh(const fk_solution *solution, const mesh *all,
                          double (*results)[1 + FK_AXES]) {
    for (const grid *points = all->grids; points < all->grids + all->grid_count; points++) {
        for (int i = 0; i < point_count(points); i++) {
            double point[FK_AXES];
            point_of(points, i, point);
            fk_patch_tree_at(&solution->tree, solution->box, point, *results);
            results++;
        }
    }
}

static void write_values(output *out, int total, double (*results)[1 + FK_AXES]) {
    fk_print(&out->text, "POINT_DATA %d\nSCALARS u double 1\nLOOKUP_TABLE default\n", total);
    for (int i = 0; i < total; i++) {
        fk_print(&out->text, "%.17g\n", results[i][0]);
        flush(out);
    }

    fk_append_text(&out->text, "VECTORS gradient double\n");
    for (int i = 0; i < total; i++) {
        fk_print(&out->text, "%.9g %.9g %.9g\n", results[i][1], results[i][2], results[i][3]);
        flush(out);
    }
}

static fk_status write_mesh(fk_pool *pool, const fk_solution *solution, output *out) {
    mesh all;
    FK_TRY(choose_mesh(pool, solution, &all));
    double(*results)[1 + FK_AXES] = fk_allocate(pool, (size_t)all.point_count, sizeof *results);
    FK_TRY(fk_pool_status(pool));
    evaluate_mesh(solution, &all, results);

    fk_append_text(&out->text, "# vtk DataFile Version 3.0\nfreeknot solution\nASCII\n");
    if (all.grid_count == 1) {
        write_rectilinear(out, all.grids);
    } else {
        write_unstructured(out, &all, solution->spline.shape.dimension);
    }
    write_values(out, all.point_count, results);

    fk_buffer_flush(&out->text, 0, out->write, out->context);
    return FK_OK;
}

fk_status fk_write_vtk(const fk_solution *solution, fk_text_callback *write, void *context) {
    fk_pool pool = {0};
    output out = {.write = write, .context = context};
    fk_status status = write_mesh(&pool, solution, &out);
    fk_pool_free(&pool);
    return fk_buffer_close(&out.text, status);
}
