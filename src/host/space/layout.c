#include "host/space/layout.h"

#include "host/space/pins.h"

#include <string.h>

/* Up to this degree the knots beyond the boundary go on evenly. Above it they stay close, where the
 * basis of the same space is far better conditioned. */
enum { EVEN_DEGREE_LIMIT = 5 };
static const double CLOSE_REACH = 0.2; /* over the cells: all of them within a tenth of a cell */

/* The knots of the uniform space along one axis. */
typedef struct {
    int count;
    double *knots;
    bool *fixed;
    int functions;
    int groups; /* of consecutive functions; a patch takes one along each axis */
} axis_mesh;

static void push_free(axis_mesh *mesh, double knot) { mesh->knots[mesh->count++] = knot; }

static void push_fixed(axis_mesh *mesh, double knot, int times) {
    for (int i = 0; i < times; i++) {
        mesh->fixed[mesh->count] = true;
        mesh->knots[mesh->count++] = knot;
    }
}

static void push_between(axis_mesh *mesh, double left, double right, int cells) {
    for (int i = 1; i < cells; i++) {
        push_free(mesh, (left * (cells - i) + right * i) / cells);
    }
}

/* Each pin takes the place of the nearest knot, and the knots between pins stay evenly spaced. */
static void push_interior(axis_mesh *mesh, const fk_pins *pins, int cells) {
    double left = -1;
    int cells_done = 0;
    for (int pin = 0; pin < pins->count; pin++) {
        double right = pins->points[pin];
        int nearest = (int)lround(0.5 * (right + 1) * cells);
        int latest = cells - (pins->count - pin); /* leaves a cell after each pin to come */
        int place = fk_min(fk_max(nearest, cells_done + 1), latest);

        push_between(mesh, left, right, place - cells_done);
        push_fixed(mesh, right, pins->times[pin]);
        left = right;
        cells_done = place;
    }
    push_between(mesh, left, 1, cells - cells_done);
}

double fk_outer_spacing(int degree, int cells, double gap) {
    if (degree <= EVEN_DEGREE_LIMIT) {
        return 2.0 / fk_max(cells, degree);
    }
    return fk_greater(CLOSE_REACH / (cells * degree), gap);
}

static void push_knots(axis_mesh *mesh, const fk_domain *domain, int axis, const fk_pins *pins,
                       int degree, int cells, double gap) {
    const bool *zero_trace = domain->zero_trace[axis];
    const bool *clamped = domain->clamped[axis];
    double spacing = fk_outer_spacing(degree, cells, gap);

    if (zero_trace[0] || clamped[0]) {
        push_fixed(mesh, -1, zero_trace[0] ? degree : degree + 1);
    } else {
        for (int i = degree; i >= 0; i--) {
            push_free(mesh, -1 - i * spacing);
        }
    }

    push_interior(mesh, pins, cells);

    if (zero_trace[1] || clamped[1]) {
        push_fixed(mesh, 1, zero_trace[1] ? degree : degree + 1);
    } else {
        for (int i = 0; i <= degree; i++) {
            push_free(mesh, 1 + i * spacing);
        }
    }
}

/* Along an axis, if no pinned knot is repeated. */
static int function_count(const fk_domain *domain, const fk_space_spec *spec, int axis) {
    int count = spec->layout[axis] * spec->cells[axis] + spec->degree[axis];
    for (int side = 0; side < 2; side++) {
        if (domain->zero_trace[axis][side]) {
            count--;
        }
    }
    return count;
}

static fk_status build_mesh(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                            int axis, double gap, axis_mesh *mesh) {
    int limit = fk_cell_limit(domain->dimension);
    if ((double)spec->layout[axis] * spec->cells[axis] > limit) {
        return FK_REFUSE("more than the limit of %d cells along %c", limit, fk_axis_name(axis));
    }
    int cells = spec->layout[axis] * spec->cells[axis];

    fk_pins pins;
    FK_TRY(fk_gather_pins(pool, domain, spec, axis, &pins));
    if (pins.count >= cells) {
        return FK_REFUSE("%d pinned knots along %c need at least %d cells", pins.count,
                         fk_axis_name(axis), pins.count + 1);
    }

    int functions = function_count(domain, spec, axis) + pins.extra;
    if (functions < spec->layout[axis]) {
        return FK_REFUSE("a patch would be empty: %d basis functions along %c for a layout of %d; "
                         "use more cells",
                         functions, fk_axis_name(axis), spec->layout[axis]);
    }

    int p = spec->degree[axis];
    *mesh = (axis_mesh){.knots = FK_NEW(pool, double, functions + p + 1),
                        .fixed = FK_NEW(pool, bool, functions + p + 1),
                        .functions = functions,
                        .groups = spec->decoupled ? functions : spec->layout[axis]};
    FK_TRY(fk_pool_status(pool));
    push_knots(mesh, domain, axis, &pins, p, cells, gap);
    return FK_OK;
}

/* The first function of a group; the earlier groups take the remainder. */
static int group_start(const axis_mesh *mesh, int group) {
    return group * (mesh->functions / mesh->groups) + fk_min(group, mesh->functions % mesh->groups);
}

/* Sizes a patch's vectors, and notes where in its mesh each starts. Patches are numbered with the
 * last axis fastest. */
static void size_patch(const fk_space_spec *spec, const axis_mesh *meshes, int patch,
                       fk_shape *shape, int *sources) {
    int rest = patch;
    for (int axis = shape->dimension - 1; axis >= 0; axis--) {
        const axis_mesh *mesh = &meshes[axis];
        int group = rest % mesh->groups;
        rest /= mesh->groups;

        int p = spec->degree[axis];
        int first = group_start(mesh, group);
        int functions = group_start(mesh, group + 1) - first;
        int number = patch * shape->dimension + axis;
        shape->vectors[number] = (fk_knot_vector){.degree = p, .count = functions + p + 1};
        sources[number] = first;
    }
}

static void copy_knots(const axis_mesh *mesh, int source, const fk_knot_vector *vector,
                       fk_space *space) {
    size_t count = (size_t)vector->count;
    memcpy(space->start + vector->first, mesh->knots + source, count * sizeof(double));
    memcpy(space->shape.fixed + vector->first, mesh->fixed + source, count * sizeof(bool));
}

fk_status fk_lay_out_patches(fk_pool *pool, const fk_domain *domain, const fk_space_spec *spec,
                             fk_space *space) {
    fk_shape *shape = &space->shape;
    int d = shape->dimension;
    FK_ASSUME(d >= 1 && d <= FK_AXES);

    axis_mesh meshes[FK_AXES] = {{0}};
    double patches = 1;
    for (int axis = 0; axis < d; axis++) {
        FK_TRY(build_mesh(pool, domain, spec, axis, space->gap[axis], &meshes[axis]));
        FK_ASSUME(meshes[axis].groups > 0 && meshes[axis].knots);
        patches *= meshes[axis].groups;
        space->layout[axis] = meshes[axis].groups;
    }
    if (patches > FK_MAX_PATCHES) {
        return FK_REFUSE("%.0f patches are more than the limit of %d", patches, FK_MAX_PATCHES);
    }

    shape->patch_count = (int)patches;
    shape->vectors = FK_NEW(pool, fk_knot_vector, fk_vector_count(shape));
    int *sources = FK_NEW(pool, int, fk_vector_count(shape));
    FK_TRY(fk_pool_status(pool));
    for (int patch = 0; patch < shape->patch_count; patch++) {
        size_patch(spec, meshes, patch, shape, sources);
    }

    FK_TRY(fk_space_allocate(pool, space));
    for (int number = 0; number < fk_vector_count(shape); number++) {
        copy_knots(&meshes[number % d], sources[number], &shape->vectors[number], space);
    }
    return FK_OK;
}

bool fk_layout_has_empty_patch(const fk_domain *domain, const fk_space_spec *spec) {
    if (spec->patch_count > 0) {
        return false;
    }

    for (int axis = 0; axis < domain->dimension; axis++) {
        bool small =
            spec->cells[axis] == 1 && spec->pinned[axis].count == 0 && !spec->pins_jumps[axis];
        if (small && function_count(domain, spec, axis) < spec->layout[axis]) {
            return true;
        }
    }
    return false;
}

/* ---- The one patch that a layout was cut from ---- */

/* From one patch to its neighbour along an axis, in their numbers. */
static int patch_stride(const fk_space *space, int axis) {
    int stride = 1;
    for (int later = axis + 1; later < space->shape.dimension; later++) {
        stride *= space->layout[later];
    }
    return stride;
}

/* Those of the first patch of a group. All its patches have the same count and start. */
static const fk_knot_vector *group_vector(const fk_space *space, int axis, int group) {
    return fk_vector_at(&space->shape, group * patch_stride(space, axis), axis);
}

static int functions_along(const fk_space *space, int axis) {
    int functions = 0;
    for (int group = 0; group < space->layout[axis]; group++) {
        functions += fk_vector_size(group_vector(space, axis, group));
    }
    return functions;
}

static void join_axis(const fk_space *space, int axis, fk_space *whole) {
    int place = whole->shape.vectors[axis].first;
    for (int group = 0; group < space->layout[axis]; group++) {
        const fk_knot_vector *part = group_vector(space, axis, group);
        size_t count = (size_t)part->count;
        memcpy(whole->start + place, space->start + part->first, count * sizeof(double));
        memcpy(whole->shape.fixed + place, space->shape.fixed + part->first, count * sizeof(bool));
        place += fk_vector_size(part);
    }
}

fk_status fk_join_layout(fk_pool *pool, const fk_domain *domain, const fk_space *space,
                         fk_space *whole) {
    int d = space->shape.dimension;
    fk_knot_vector *vectors = FK_NEW(pool, fk_knot_vector, d);
    FK_TRY(fk_pool_status(pool));

    *whole = (fk_space){.shape = {.dimension = d, .patch_count = 1, .vectors = vectors}};
    for (int axis = 0; axis < d; axis++) {
        int p = space->shape.vectors[axis].degree;
        int functions = functions_along(space, axis);
        vectors[axis] = (fk_knot_vector){.degree = p, .count = functions + p + 1};
        whole->gap[axis] = space->gap[axis];
    }

    FK_TRY(fk_space_allocate(pool, whole));
    for (int axis = 0; axis < d; axis++) {
        join_axis(space, axis, whole);
    }
    fk_space_bound(domain, whole);
    return FK_OK;
}

fk_status fk_cut_into_layout(fk_pool *pool, const fk_domain *domain, const fk_spline *whole,
                             const fk_space *space, fk_space *cut) {
    *cut = *space;
    FK_TRY(fk_space_allocate(pool, cut));

    int d = space->shape.dimension;
    for (int number = 0; number < fk_vector_count(&space->shape); number++) {
        int axis = number % d;
        int group = number / d / patch_stride(space, axis) % space->layout[axis];
        const fk_knot_vector *vector = &whole->shape.vectors[axis];
        axis_mesh mesh = {.knots = whole->knots,
                          .fixed = whole->shape.fixed,
                          .functions = fk_vector_size(vector),
                          .groups = space->layout[axis]};
        int source = vector->first + group_start(&mesh, group);
        copy_knots(&mesh, source, &space->shape.vectors[number], cut);
    }
    fk_space_bound(domain, cut);
    return FK_OK;
}
