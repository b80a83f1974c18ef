#include "kernels/plan.h"

#include "kernels/local_loads.h"
#include "kernels/math/layout.h"

#include <stdlib.h>

/* Up to this many patches every pair is listed, once and for all. */
enum { ALL_PAIRS_LIMIT = 27 };

/* A box is wider than its patch by this share on each side, so that a list lasts a few steps. */
static const double BOX_MARGIN = 0.05;

struct fk_box_edge {
    double position;
    int patch;
};

static size_t take(size_t *used, size_t count) {
    size_t offset = *used;
    *used += (count + 7) / 8 * 8;
    return offset;
}

/* Threads share patches and pairs, and their vectors must not overhang into each other's arrays. */
static size_t margin_of(const fk_planner *planner) { return planner->lanes > 1 ? FK_MARGIN : 0; }

static void place_line(fk_planner *planner, fk_line *line) {
    size_t *used = &planner->work_size;
    size_t p = (size_t)line->degree;
    size_t size = (size_t)line->rows[FK_BASIS_ROWS];
    size_t knots = (size_t)line->rows[FK_KNOT_ROWS];
    size_t columns = (size_t)planner->plan.form->load_columns[line->axis];
    size_t ghosts = (size_t)fk_ghost_count(line->degree);
    size_t tap_step = (size_t)fk_tap_step(line->rows[FK_KNOT_ROWS], line->degree, planner->lanes);
    line->knots = take(used, knots + 2 * ghosts) + ghosts;
    line->taps = take(used, tap_step * (size_t)fk_tap_count(line->degree)) + p;
    line->pieces =
        take(used, knots * (p + 1) * (size_t)fk_piece_width(line->degree, planner->lanes));
    line->moments =
        take(used, knots * columns * (size_t)fk_moment_stride(line->degree, planner->lanes));
    line->loads = take(used, columns * (size + knots));
    if (line->axis > 0 && !planner->plan.scalar) {
        line->spectrum = take(used, 3 * size * size + size);
    }
}

/* The largest tensor that a contraction onto a patch passes through. */
static size_t largest_tensor(const fk_plan *plan, int lanes) {
    size_t largest = 1;
    size_t longest = 1;
    size_t widest = 1; /* of the axes after the first */
    for (int axis = 0; axis < plan->dimension; axis++) {
        int extent = 1;
        for (int patch = 0; patch < plan->patch_count; patch++) {
            extent = fk_max(extent, fk_line_of(plan, patch, axis)->rows[FK_KNOT_ROWS]);
        }
        longest = (size_t)extent > longest ? (size_t)extent : longest;
        widest = axis > 0 && (size_t)extent > widest ? (size_t)extent : widest;
        if (axis > 0) {
            extent = fk_max(extent, plan->form->widest_load[axis]);
        }
        largest *= (size_t)extent;
    }
    /* Room also for padded slabs, for the band of one mass matrix, and
     * for the padded matrices of one eigenproblem. */
    size_t square = (widest + (size_t)lanes) * (widest + 1);
    return (largest > square ? largest : square) +
           longest * (size_t)lanes * (plan->scalar ? 1 : FK_MAX_DEGREE + 1);
}

static void place_patch(fk_planner *planner, const fk_shape *shape, int index) {
    fk_plan *plan = &planner->plan;
    fk_patch *patch = &plan->patches[index];
    *patch = (fk_patch){.first_dof = plan->dofs, .dofs = 1, .first_slab = plan->slab_count};
    for (int axis = 0; axis < plan->dimension; axis++) {
        int number = index * plan->dimension + axis;
        fk_knot_vector vector = shape->vectors[number];
        fk_line *line = &plan->lines[number];
        *line = (fk_line){.patch = index,
                          .axis = axis,
                          .degree = vector.degree,
                          .rows = {vector.count - vector.degree - 1, vector.count},
                          .first_knot = vector.first};
        place_line(planner, line);
        for (int k = vector.first; k < vector.first + vector.count; k++) {
            plan->knot_lines[k] = shape->fixed[k] ? -1 - number : number;
        }
        patch->dofs *= line->rows[FK_BASIS_ROWS];
        plan->degree = plan->degree == vector.degree ? vector.degree : FK_NONE;
        plan->guard_orders[axis] = fk_min(plan->guard_orders[axis], vector.degree);
    }
    const fk_line *first = fk_line_of(plan, index, 0);
    int slabs = first->rows[FK_BASIS_ROWS];
    FK_ASSUME(slabs > 0);
    patch->slab_stride = fk_round_up(patch->dofs / slabs, planner->lanes);
    if (!plan->scalar) {
        patch->bands =
            take(&planner->work_size, (size_t)slabs * (first->degree + 1) * patch->slab_stride);
    }
    take(&planner->work_size, margin_of(planner));
    plan->dofs += patch->dofs;
    plan->slab_count += slabs;
}

bool fk_planner_create(fk_planner *planner, const fk_form *form, const double *data,
                       const fk_shape *shape, int lanes) {
    size_t patches = (size_t)shape->patch_count;
    size_t lines = patches * (size_t)shape->dimension;
    *planner = (fk_planner){.lanes = lanes, .work_size = FK_MARGIN};
    fk_plan *plan = &planner->plan;
    *plan = (fk_plan){.form = form,
                      .data = data,
                      .dimension = shape->dimension,
                      .patch_count = shape->patch_count,
                      .knot_count = shape->knot_count,
                      .degree = shape->vectors[0].degree,
                      .guard_orders = {1, 1, 1},
                      .scalar = shape->dofs == shape->patch_count,
                      .lines = calloc(lines, sizeof(fk_line)),
                      .patches = calloc(patches, sizeof(fk_patch)),
                      .knot_lines = calloc((size_t)shape->knot_count, sizeof(int)),
                      .first_pairs = calloc(patches + 1, sizeof(int)),
                      .first_contacts = calloc(patches + 1, sizeof(int))};
    planner->boxes = calloc(2 * lines, sizeof(double));
    planner->edges = calloc(patches, sizeof *planner->edges);
    if (!plan->lines || !plan->patches || !plan->knot_lines || !plan->first_pairs ||
        !plan->first_contacts || !planner->boxes || !planner->edges) {
        return false;
    }
    for (int patch = 0; patch < plan->patch_count; patch++) {
        place_patch(planner, shape, patch);
    }
    plan->vectors = take(&planner->work_size, (size_t)FK_VECTORS * fk_round_up(plan->dofs, lanes));
    plan->scratch_size = (largest_tensor(plan, lanes) + 7) / 8 * 8;
    plan->scratch = take(&planner->work_size, FK_SCRATCH_BUFFERS * plan->scratch_size);
    planner->work_size += FK_MARGIN;
    return true;
}

void fk_planner_free(fk_planner *planner) {
    free(planner->plan.lines);
    free(planner->plan.patches);
    free(planner->plan.knot_lines);
    free(planner->plan.first_pairs);
    free(planner->plan.pairs);
    free(planner->plan.first_contacts);
    free(planner->plan.contacts);
    free(planner->boxes);
    free(planner->edges);
}

bool fk_pairs_hold(const fk_planner *planner, const double *knots) {
    const fk_plan *plan = &planner->plan;
    if (plan->pair_count == 0 || plan->patch_count <= ALL_PAIRS_LIMIT) {
        return plan->pair_count > 0;
    }
    for (int number = 0; number < plan->patch_count * plan->dimension; number++) {
        const fk_line *line = &plan->lines[number];
        const double *own = knots + line->first_knot;
        const double *box = planner->boxes + 2 * number;
        if (own[0] < box[0] || own[line->rows[FK_KNOT_ROWS] - 1] > box[1]) {
            return false;
        }
    }
    return true;
}

static int by_position(const void *left, const void *right) {
    const struct fk_box_edge *a = left;
    const struct fk_box_edge *b = right;
    if (a->position != b->position) {
        return a->position < b->position ? -1 : 1;
    }
    return a->patch - b->patch;
}

static void draw_boxes(fk_planner *planner, const double *knots) {
    const fk_plan *plan = &planner->plan;
    for (int number = 0; number < plan->patch_count * plan->dimension; number++) {
        const fk_line *line = &plan->lines[number];
        double low = knots[line->first_knot];
        double high = knots[line->first_knot + line->rows[FK_KNOT_ROWS] - 1];
        double margin = plan->patch_count <= ALL_PAIRS_LIMIT ? INFINITY : BOX_MARGIN * (high - low);
        planner->boxes[2 * number] = low - margin;
        planner->boxes[2 * number + 1] = high + margin;
        if (line->axis == 0) {
            int patch = number / plan->dimension;
            planner->edges[patch] = (struct fk_box_edge){low - margin, patch};
        }
    }
    qsort(planner->edges, (size_t)plan->patch_count, sizeof *planner->edges, by_position);
}

/* Each patch's cursor in first_pairs moves down by one for each pair that it tests. */
static void note_pair(fk_plan *plan, int test, int trial, bool write) {
    int index = --plan->first_pairs[test];
    if (write) {
        plan->pairs[index].test = test;
        plan->pairs[index].trial = trial;
    }
}

/* Sweeps along the first axis, so that only boxes that meet there are compared. */
static void sweep_boxes(fk_planner *planner, bool write) {
    fk_plan *plan = &planner->plan;
    int d = plan->dimension;
    for (int i = 0; i < plan->patch_count; i++) {
        int patch = planner->edges[i].patch;
        const double *a = planner->boxes + 2 * d * patch;
        for (int k = i + 1; k < plan->patch_count && planner->edges[k].position <= a[1]; k++) {
            int other = planner->edges[k].patch;
            const double *b = planner->boxes + 2 * d * other;
            bool meet = true;
            for (int axis = 1; axis < d; axis++) {
                meet = meet && a[2 * axis] <= b[2 * axis + 1] && b[2 * axis] <= a[2 * axis + 1];
            }
            if (meet) {
                note_pair(plan, patch, other, write);
                note_pair(plan, other, patch, write);
            }
        }
    }
    for (int patch = 0; patch < plan->patch_count; patch++) {
        note_pair(plan, patch, patch, write);
    }
}

/* A patch's block with itself is folded onto its band. Vectors are added to neighbouring columns in
 * turn, and would wait for each other if they overlapped. */
static int stride_of_block(const fk_planner *planner, const fk_patch_pair *pair,
                           const fk_line *test, int kind) {
    int p = test->degree;
    int lanes = planner->lanes;
    int stride = test->rows[kind];
    if (lanes > 1 && !planner->plan.scalar) {
        int written = fk_round_up(kind == FK_BASIS_ROWS ? p + 1 : 2 * p, lanes);
        stride = fk_max(stride, written + 1);
    }

    int band = 3 * p + 2; /* the rows of knots that meet or touch one B-spline */
    return pair->test == pair->trial ? fk_min(stride, band + lanes) : stride;
}

static void place_links(fk_planner *planner, fk_patch_pair *pair) {
    fk_plan *plan = &planner->plan;
    if (!plan->scalar || pair->test == pair->trial) { /* a scalar patch's pairs go together */
        plan->block_size += margin_of(planner);
    }

    for (int axis = 0; axis < plan->dimension; axis++) {
        const fk_line *test = fk_line_of(plan, pair->test, axis);
        int columns = fk_line_of(plan, pair->trial, axis)->rows[FK_BASIS_ROWS];
        fk_link *link = &pair->links[axis];
        link->values = plan->block_size;
        link->ranges = planner->range_size;
        for (int kind = 0; kind < FK_ROW_KINDS; kind++) {
            int rows = test->rows[kind];
            link->stride[kind] = stride_of_block(planner, pair, test, kind);
            link->size[kind] = (columns - 1) * link->stride[kind] + rows;
            plan->block_size += (size_t)link->size[kind] * plan->form->operator_count[axis];
            planner->range_size += (size_t)fk_range_count(rows);
        }
    }
}

static bool add_contact(fk_planner *planner, int patch, int load) {
    fk_plan *plan = &planner->plan;
    if ((size_t)plan->contact_count == planner->contact_capacity) {
        size_t capacity = 2 * planner->contact_capacity + (size_t)plan->patch_count;
        fk_contact *more =
            capacity <= FK_MAX_PAIRS ? realloc(plan->contacts, capacity * sizeof *more) : NULL;
        if (!more) {
            return false;
        }
        plan->contacts = more;
        planner->contact_capacity = capacity;
    }

    fk_contact *contact = &plan->contacts[plan->contact_count++];
    *contact = (fk_contact){.patch = patch, .load = load};
    plan->block_size += margin_of(planner);
    for (int axis = 0; axis < plan->dimension; axis++) {
        const int *rows = fk_line_of(plan, patch, axis)->rows;
        size_t columns = (size_t)fk_load_of_contact(plan, contact)->tables[axis].columns;
        contact->rows[axis] = plan->block_size;
        plan->block_size += columns * (rows[FK_BASIS_ROWS] + rows[FK_KNOT_ROWS]);
    }
    return true;
}

static bool list_contacts(fk_planner *planner) {
    fk_plan *plan = &planner->plan;
    plan->contact_count = 0;
    for (int patch = 0; patch < plan->patch_count; patch++) {
        const double *box = planner->boxes + 2 * plan->dimension * patch;
        int load = FK_NONE;
        while ((load = fk_next_local_load(plan->form, plan->data, box, load)) != FK_NONE) {
            if (!add_contact(planner, patch, load)) {
                return false;
            }
        }
        plan->first_contacts[patch + 1] = plan->contact_count;
    }
    return true;
}

bool fk_list_pairs(fk_planner *planner, const double *knots) {
    fk_plan *plan = &planner->plan;
    draw_boxes(planner, knots);
    for (int patch = 0; patch <= plan->patch_count; patch++) {
        plan->first_pairs[patch] = 0;
    }
    sweep_boxes(planner, false);
    size_t count = 0;
    for (int patch = 0; patch <= plan->patch_count; patch++) {
        count += (size_t)-plan->first_pairs[patch];
        plan->first_pairs[patch] = (int)count;
    }
    plan->pair_count = 0;
    if (count > planner->pair_capacity) {
        size_t capacity = planner->pair_capacity == 0 ? count : count + count / 2;
        free(plan->pairs);
        plan->pairs = count <= FK_MAX_PAIRS ? calloc(capacity, sizeof *plan->pairs) : NULL;
        planner->pair_capacity = plan->pairs ? capacity : 0;
    }
    if (!plan->pairs) {
        return false;
    }
    sweep_boxes(planner, true);
    plan->pair_count = (int)count;
    plan->block_size = count + FK_MARGIN;
    planner->range_size = count;
    for (int index = 0; index < plan->pair_count; index++) {
        place_links(planner, &plan->pairs[index]);
    }
    if (!list_contacts(planner)) {
        plan->pair_count = 0;
        return false;
    }
    plan->block_size += FK_MARGIN;
    return true;
}
