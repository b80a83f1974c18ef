#include "host/results/vtk.h"

#include "host/equations/spec.h"
#include "host/results/parcels.h"

/* Along an axis, by dimension: fine enough for a picture, in a file of some tens of megabytes. */
static const int MOST_POINTS[FK_AXES] = {4001, 401, 81};

enum {
    MOST_STEPS_PER_CELL = 8,      /* enough for a polynomial piece to look smooth */
    PARCEL_POINTS = 300000,       /* parcels cut their cells into steps up to this many */
    MOST_PARCEL_POINTS = 4000000, /* if their knots alone make more, a grid skips some */
    /* A point of a parcel takes more text than one of a grid, so parcels must save this factor. */
    LEAST_SAVING = 4,
    MOST_CORNERS = 1 << FK_AXES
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

/* What the holes leave of a mesh. A point inside one would spoil the range of the values. */
typedef struct {
    int cell_count;
    int point_count;
    bool *has_cell; /* [cell of the mesh], grid after grid */
    int *numbers;   /* [point of the mesh]: its number in the file, or FK_NONE */
} selection;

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

static fk_interval span_of(const grid *points, int axis) {
    const double *positions = points->positions[axis];
    return (fk_interval){.low = positions[0], .high = positions[points->counts[axis] - 1]};
}

/* The distinct planes along an axis of the holes that touch the bounds, as far as they do. */
static int gather_planes(const fk_solution *solution, const fk_bounds *bounds, int axis,
                         double planes[2 * FK_MAX_HOLES]) {
    size_t count = 0;
    for (int i = 0; i < solution->holes.count; i++) {
        const fk_interval *hole = solution->holes.boxes[i].along;
        bool touches = true;
        for (int other = 0; other < fk_solution_dimension(solution); other++) {
            touches = touches && hole[other].low <= bounds->along[other].high &&
                      hole[other].high >= bounds->along[other].low;
        }
        if (touches) {
            planes[count++] = fk_greater(hole[axis].low, bounds->along[axis].low);
            planes[count++] = fk_lesser(hole[axis].high, bounds->along[axis].high);
        }
    }
    return count > 0 ? (int)fk_sort_unique(planes, count, fk_plane_slack(solution->box[axis])) : 0;
}

/* Adds planes[count] to an axis. Each replaces the positions that differ from it by rounding, but
 * for the ends, which a grid shares with its neighbours. */
static fk_status insert_planes(fk_pool *pool, const double *planes, int count, double slack,
                               int axis, grid *points) {
    double *merged = FK_NEW(pool, double, points->counts[axis] + count);
    FK_TRY(fk_pool_status(pool));

    fk_interval span = span_of(points, axis);
    int size = 0;
    merged[size++] = span.low;
    merged[size++] = span.high;
    for (int i = 0; i < count; i++) {
        if (planes[i] - span.low > slack && span.high - planes[i] > slack) {
            merged[size++] = planes[i];
        }
    }
    for (int i = 1; i < points->counts[axis] - 1; i++) {
        double x = points->positions[axis][i];
        int next = fk_count_below(planes, count, x - slack, false);
        if (next == count || planes[next] > x + slack) {
            merged[size++] = x;
        }
    }

    fk_sort(merged, (size_t)size);
    points->counts[axis] = size;
    points->positions[axis] = merged;
    return FK_OK;
}

/* Afterwards each cell lies wholly in a hole, or wholly in the domain. */
static fk_status follow_holes(fk_pool *pool, const fk_solution *solution, mesh *all) {
    int dimension = fk_solution_dimension(solution);
    FK_ASSUME(dimension <= FK_AXES);
    all->point_count = 0;
    for (grid *points = all->grids; points < all->grids + all->grid_count; points++) {
        fk_bounds bounds = {0};
        for (int axis = 0; axis < dimension; axis++) {
            bounds.along[axis] = span_of(points, axis);
        }

        for (int axis = 0; axis < dimension; axis++) {
            double planes[2 * FK_MAX_HOLES];
            int count = gather_planes(solution, &bounds, axis, planes);
            if (count > 0) {
                double slack = fk_plane_slack(solution->box[axis]);
                FK_TRY(insert_planes(pool, planes, count, slack, axis, points));
            }
        }
        all->point_count += point_count(points);
    }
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

/* ---- Leaving the holes out ---- */

static int cell_count(const grid *points, int dimension) {
    int cells = 1;
    for (int axis = 0; axis < dimension; axis++) {
        cells *= points->counts[axis] - 1;
    }
    return cells;
}

/* Fills corners[1 << dimension] with the numbers of a cell's points in its grid, x fastest. */
static void corners_of(const grid *points, int dimension, int cell, int *corners) {
    corners[0] = 0;
    int stride = 1;
    for (int axis = 0; axis < dimension; axis++) {
        int start = cell % (points->counts[axis] - 1) * stride;
        cell /= points->counts[axis] - 1;
        for (int i = 0; i < 1 << axis; i++) {
            corners[i] += start;
            corners[i + (1 << axis)] = corners[i] + stride;
        }
        stride *= points->counts[axis];
    }
}

static bool cell_is_in_hole(const fk_solution *solution, const grid *points, int cell) {
    int dimension = fk_solution_dimension(solution);
    FK_ASSUME(dimension <= FK_AXES);
    double centre[FK_AXES] = {0};
    for (int axis = 0; axis < dimension; axis++) {
        const double *ends = points->positions[axis] + cell % (points->counts[axis] - 1);
        cell /= points->counts[axis] - 1;
        centre[axis] = 0.5 * ends[0] + 0.5 * ends[1];
    }
    return fk_step_off_holes(solution->holes, solution->box, dimension, centre) != FK_NONE;
}

/* Fills has_cell[cell] for one grid, and sets used[point] at the corners of those that stay. */
static int select_cells(const fk_solution *solution, const grid *points, bool *has_cell,
                        bool *used) {
    int dimension = fk_solution_dimension(solution);
    FK_ASSUME(dimension >= 1 && dimension <= FK_AXES);
    int count = 0;
    for (int cell = 0; cell < cell_count(points, dimension); cell++) {
        has_cell[cell] = !cell_is_in_hole(solution, points, cell);
        if (!has_cell[cell]) {
            continue;
        }

        int corners[MOST_CORNERS] = {0};
        corners_of(points, dimension, cell, corners);
        for (int i = 0; i < 1 << dimension; i++) {
            used[corners[i]] = true;
        }
        count++;
    }
    return count;
}

static fk_status select_domain(fk_pool *pool, const fk_solution *solution, const mesh *all,
                               selection *kept) {
    /* A grid has fewer cells than points. */
    *kept = (selection){.has_cell = FK_NEW(pool, bool, all->point_count),
                        .numbers = FK_NEW(pool, int, all->point_count)};
    bool *used = FK_NEW(pool, bool, all->point_count);
    FK_TRY(fk_pool_status(pool));

    int first_cell = 0;
    int first_point = 0;
    for (const grid *points = all->grids; points < all->grids + all->grid_count; points++) {
        kept->cell_count +=
            select_cells(solution, points, kept->has_cell + first_cell, used + first_point);
        first_cell += cell_count(points, fk_solution_dimension(solution));
        first_point += point_count(points);
    }

    for (int i = 0; i < all->point_count; i++) {
        kept->numbers[i] = used[i] ? kept->point_count++ : FK_NONE;
    }
    return FK_OK;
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

/* `numbers` are those of the grid's own points. */
static void write_cell(output *out, const grid *points, int dimension, const int *numbers,
                       int cell) {
    int corners[MOST_CORNERS] = {0};
    corners_of(points, dimension, cell, corners);

    fk_print(&out->text, "%d", 1 << dimension);
    for (const int *layer = corners; layer < corners + (1 << dimension); layer += 4) {
        fk_print(&out->text, " %d %d %d %d", numbers[layer[0]], numbers[layer[1]],
                 numbers[layer[2]], numbers[layer[3]]);
    }
    fk_append_text(&out->text, "\n");
    flush(out);
}

static void write_cells(output *out, const mesh *all, const selection *kept, int dimension) {
    FK_ASSUME(dimension >= 2 && dimension <= FK_AXES);
    int total = kept->cell_count;
    fk_print(&out->text, "CELLS %d %d\n", total, total * (1 + (1 << dimension)));

    const bool *has_cell = kept->has_cell;
    const int *numbers = kept->numbers;
    for (const grid *points = all->grids; points < all->grids + all->grid_count; points++) {
        for (int cell = 0; cell < cell_count(points, dimension); cell++) {
            if (*has_cell++) {
                write_cell(out, points, dimension, numbers, cell);
            }
        }
        numbers += point_count(points);
    }

    fk_print(&out->text, "CELL_TYPES %d\n", total);
    for (int cell = 0; cell < total; cell++) {
        fk_append_text(&out->text, dimension == 2 ? PIXEL : VOXEL);
        flush(out);
    }
}

static void write_unstructured(output *out, const mesh *all, const selection *kept, int dimension) {
    fk_print(&out->text, "DATASET UNSTRUCTURED_GRID\nPOINTS %d double\n", kept->point_count);
    const int *number = kept->numbers;
    for (const grid *points = all->grids; points < all->grids + all->grid_count; points++) {
        for (int i = 0; i < point_count(points); i++) {
            if (*number++ == FK_NONE) {
                continue;
            }
            double point[FK_AXES];
            point_of(points, i, point);
            fk_print(&out->text, "%.17g %.17g %.17g\n", point[0], point[1], point[2]);
            flush(out);
        }
    }
    write_cells(out, all, kept, dimension);
}

/* Fills results[kept point][1 + FK_AXES] with values and gradients. */
static void evaluate_mesh(const fk_solution *solution, const mesh *all, const selection *kept,
                          double (*results)[1 + FK_AXES]) {
    const int *number = kept->numbers;
    for (const grid *points = all->grids; points < all->grids + all->grid_count; points++) {
        for (int i = 0; i < point_count(points); i++, number++) {
            if (*number != FK_NONE) {
                double point[FK_AXES];
                point_of(points, i, point);
                fk_solution_in_box(solution, point, results[*number]);
            }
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
    FK_TRY(follow_holes(pool, solution, &all));
    selection kept;
    FK_TRY(select_domain(pool, solution, &all, &kept));

    double(*results)[1 + FK_AXES] = fk_allocate(pool, (size_t)kept.point_count, sizeof *results);
    FK_TRY(fk_pool_status(pool));
    evaluate_mesh(solution, &all, &kept, results);

    fk_append_text(&out->text, "# vtk DataFile Version 3.0\nfreeknot solution\nASCII\n");
    int dimension = fk_solution_dimension(solution);
    if (all.grid_count == 1 && kept.cell_count == cell_count(all.grids, dimension)) {
        write_rectilinear(out, all.grids);
    } else {
        write_unstructured(out, &all, &kept, dimension);
    }
    write_values(out, kept.point_count, results);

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
