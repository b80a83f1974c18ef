#include "host/optimize/shortfall.h"

#include "host/space/on_grid.h"

#include <string.h>

/* A box takes in all around the worst place whose squared difference is above this share of that
 * there. Lower, it would take in the ripples that a feature raises in a coarse patch. */
static const double EDGE_SHARE = 1e-2;
/* It looks this many slabs ahead, since a difference changes its sign within a feature. */
enum { LOOKAHEAD = 2 };
/* A patch fades out toward its ends, so it reaches this share of the box beyond each side. */
static const double MARGIN = 0.3;

/* The middles of the halves of the reference's cells. */
typedef struct {
    fk_point_grid grid;
    const double *edges[FK_AXES]; /* [node + 1] */
} mesh;

/* Nodes from first[axis] to last[axis]. */
typedef struct {
    int first[FK_AXES];
    int last[FK_AXES];
} block;

static fk_status mesh_axis(fk_pool *pool, const fk_spline *reference, int axis, mesh *cells) {
    const fk_knot_vector *vector = &reference->shape.vectors[axis];
    int most = 2 * (vector->count + 2);
    double *edges = FK_NEW(pool, double, most);
    double *nodes = FK_NEW(pool, double, most);
    double *weights = FK_NEW(pool, double, most);
    FK_TRY(fk_pool_status(pool));

    int count = 0;
    edges[0] = -1;
    for (int k = 0; k <= vector->count; k++) {
        double knot = k < vector->count ? fk_lesser(reference->knots[vector->first + k], 1) : 1;
        if (knot > edges[count]) {
            edges[count + 1] = 0.5 * (edges[count] + knot);
            edges[count + 2] = knot;
            count += 2;
        }
    }

    for (int i = 0; i < count; i++) {
        nodes[i] = 0.5 * (edges[i] + edges[i + 1]);
        weights[i] = edges[i + 1] - edges[i];
    }
    cells->edges[axis] = edges;
    cells->grid.nodes[axis] = (fk_list){.count = count, .values = nodes};
    cells->grid.weights[axis] = weights;
    return FK_OK;
}

static fk_status make_mesh(fk_pool *pool, const fk_spline *reference, mesh *cells) {
    *cells = (mesh){.grid = fk_start_point_grid(reference->shape.dimension)};
    for (int axis = 0; axis < reference->shape.dimension; axis++) {
        FK_TRY(mesh_axis(pool, reference, axis, cells));
    }
    return FK_OK;
}

/* The parts of a norm: each slope, or the one value. */
static int part_count(const fk_comparison *comparison) {
    return comparison->by_slopes ? comparison->spline->shape.dimension : 1;
}

/* Overwrites `values`. */
static fk_status take_part(const fk_comparison *comparison, const fk_patch_set *set,
                           const mesh *cells, int part, fk_tensor *values) {
    memset(values->values, 0, fk_tensor_size(values) * sizeof(double));
    int derivative = comparison->by_slopes ? part : FK_NONE;
    return fk_add_on_grid(set, &cells->grid, comparison->box, derivative, 1, values);
}

static fk_status square_difference(fk_pool *pool, const fk_comparison *comparison,
                                   const mesh *cells, fk_tensor *density) {
    fk_patch_set sets[2];
    fk_tensor values[2];
    FK_TRY(fk_all_patches(pool, comparison->reference, &sets[0]));
    FK_TRY(fk_all_patches(pool, comparison->spline, &sets[1]));
    FK_TRY(fk_zeros_on_grid(pool, &cells->grid, &values[0]));
    FK_TRY(fk_zeros_on_grid(pool, &cells->grid, &values[1]));
    FK_TRY(fk_zeros_on_grid(pool, &cells->grid, density));

    for (int part = 0; part < part_count(comparison); part++) {
        FK_TRY(take_part(comparison, &sets[0], cells, part, &values[0]));
        FK_TRY(take_part(comparison, &sets[1], cells, part, &values[1]));
        for (size_t i = 0; i < fk_tensor_size(density); i++) {
            double difference = values[0].values[i] - values[1].values[i];
            density->values[i] += difference * difference;
        }
    }
    return FK_OK;
}

/* By density alone a singular point would always win, and by mass alone a large dull cell. So the
 * density is weighed by the root of the volume. */
static block worst_node(const mesh *cells, const fk_tensor *density) {
    block worst = {0};
    double most = 0;
    for (size_t i = 0; i < fk_tensor_size(density); i++) {
        block node = {0};
        double volume = 1;
        size_t rest = i;
        for (int axis = cells->grid.dimension - 1; axis >= 0; axis--) {
            node.first[axis] = node.last[axis] = (int)(rest % (size_t)density->extents[axis]);
            rest /= (size_t)density->extents[axis];
            volume *= cells->grid.weights[axis][node.first[axis]];
        }

        double score = density->values[i] * sqrt(volume);
        if (score > most) {
            most = score;
            worst = node;
        }
    }
    return worst;
}

static double greatest_in(const fk_tensor *density, block part) {
    double greatest = 0;
    for (int i = part.first[0]; i <= part.last[0]; i++) {
        for (int j = part.first[1]; j <= part.last[1]; j++) {
            size_t fibre = ((size_t)i * density->extents[1] + j) * density->extents[2];
            for (int k = part.first[2]; k <= part.last[2]; k++) {
                greatest = fk_greater(greatest, density->values[fibre + k]);
            }
        }
    }
    return greatest;
}

/* By a slab on each side where the density beyond is above the edge. False if there is none. */
static bool widen(const fk_tensor *density, int axis, double edge, block *box) {
    block below = *box;
    below.first[axis] = fk_max(box->first[axis] - LOOKAHEAD, 0);
    below.last[axis] = box->first[axis] - 1;
    block above = *box;
    above.first[axis] = box->last[axis] + 1;
    above.last[axis] = fk_min(box->last[axis] + LOOKAHEAD, density->extents[axis] - 1);

    bool down = greatest_in(density, below) > edge;
    bool up = greatest_in(density, above) > edge;
    box->first[axis] -= down;
    box->last[axis] += up;
    return down || up;
}

/* The edges within the box and its margins, between the ends of those. */
static fk_status mark_axis(fk_pool *pool, const mesh *cells, block box, int axis, fk_list *list) {
    const double *edges = cells->edges[axis];
    int edge_count = cells->grid.nodes[axis].count + 1;
    double *marks = FK_NEW(pool, double, edge_count + 2);
    FK_TRY(fk_pool_status(pool));

    fk_interval inner = {.low = edges[box.first[axis]], .high = edges[box.last[axis] + 1]};
    double margin = MARGIN * (inner.high - inner.low);
    double high = fk_lesser(inner.high + margin, 1);

    int count = 0;
    marks[count++] = fk_greater(inner.low - margin, -1);
    for (int i = 0; i < edge_count && edges[i] < high; i++) {
        if (edges[i] > marks[0]) {
            marks[count++] = edges[i];
        }
    }
    marks[count++] = high;
    *list = (fk_list){.count = count, .values = marks};
    return FK_OK;
}

fk_status fk_locate_shortfall(fk_pool *pool, const fk_comparison *comparison,
                              fk_destination *destination) {
    mesh cells;
    fk_tensor density;
    FK_TRY(make_mesh(pool, comparison->reference, &cells));
    FK_TRY(square_difference(pool, comparison, &cells, &density));

    block box = worst_node(&cells, &density);
    double edge = EDGE_SHARE * greatest_in(&density, box);
    for (bool grew = true; grew;) {
        grew = false;
        for (int axis = 0; axis < cells.grid.dimension; axis++) {
            grew |= widen(&density, axis, edge, &box);
        }
    }

    *destination = fk_whole_domain();
    for (int axis = 0; axis < cells.grid.dimension; axis++) {
        FK_TRY(mark_axis(pool, &cells, box, axis, &destination->marks[axis]));
    }
    return FK_OK;
}

fk_status fk_find_idle_patch(fk_pool *pool, const fk_comparison *comparison, int *patch) {
    mesh cells;
    fk_patch_set all;
    fk_tensor values;
    FK_TRY(make_mesh(pool, comparison->reference, &cells));
    FK_TRY(fk_all_patches(pool, comparison->spline, &all));
    FK_TRY(fk_zeros_on_grid(pool, &cells.grid, &values));

    *patch = 0;
    double least = INFINITY;
    for (int candidate = 0; candidate < all.count; candidate++) {
        fk_patch_set one = all;
        one.count = 1;
        one.patches = &all.patches[candidate];

        double size = 0;
        for (int part = 0; part < part_count(comparison); part++) {
            FK_TRY(take_part(comparison, &one, &cells, part, &values));
            size += fk_sum_squares(&cells.grid, &values, NULL);
        }
        if (size < least) {
            least = size;
            *patch = candidate;
        }
    }
    return FK_OK;
}
