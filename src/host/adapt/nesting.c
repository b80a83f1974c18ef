#include "host/adapt/nesting.h"

#include "host/adapt/nesting/hills.h"
#include "host/adapt/obstacle.h"
#include "host/measure/distance.h"
#include "host/optimize/equidistribute.h"

#include <stdlib.h>
#include <string.h>

/* A hill counts from this share of the allowed error. A patch is dropped below a far smaller one,
 * so that it does not come and go. */
static const double LEAST_SHARE = 0.1;
static const double IDLE_SHARE = 0.01;

/* Together they must hold this share of the squared error, or the knots that the rest needs will
 * resolve them too. To begin overlapping takes more than to go on. */
static const double SHARE_WITH_ONE = 0.75;
static const double SHARE_WITH_PATCHES = 0.25;

/* A step costs about this many times as much for a DOF of overlapping patches as for one of a
 * single patch, which is solved directly. */
static const double COST_OF_OVERLAP = 2.5;

/* A Gaussian, to three digits, needs a patch of this many radii to each side; by the energy's
 * order, since its Laplacian is narrower than it is. More digits need more, as their root. */
static const double REACH[] = {4.6, 6.6};
static const double USUAL_DIGITS = 3;
/* It needs about this many cells, times the usual power of the accuracy. Later rounds add what the
 * start lacks, so that has only a few more than the degree. */
static const double CELLS = 3.2;
enum { LEAST_EXTRA_CELLS = 4, MOST_EXTRA_CELLS = 11 };

/* A new patch along one axis: even cells, and repeated knots where a face cuts it off. */
typedef struct {
    fk_interval span;
    int degree;
    int cells;
    int repeats[2]; /* [side]: knots on that face, or 0 */
} stretch;

static int count_knots(const stretch *part) {
    return part->cells - 1 + fk_max(part->repeats[0], 1) + fk_max(part->repeats[1], 1);
}

static int count_splines(const stretch *part) { return count_knots(part) - part->degree - 1; }

static stretch stretch_over(const fk_problem *problem, const fk_hill *hill, int axis, int degree,
                            double accuracy) {
    int order = problem->equation->order;
    double digits = fk_greater(-log10(accuracy), USUAL_DIGITS / 2);
    double reach = REACH[order] * sqrt(digits / USUAL_DIGITS) * hill->radius[axis];
    double cells = fk_clamp(CELLS * pow(accuracy, -1.0 / (degree + 1 - order)),
                            degree + LEAST_EXTRA_CELLS, degree + MOST_EXTRA_CELLS);

    /* A patch that would end within a cell of a face goes on to it. */
    double width = 2 * reach / cells;
    double ends[2] = {hill->centre[axis] - reach, hill->centre[axis] + reach};
    stretch part = {.degree = degree};
    for (int side = 0; side < 2; side++) {
        double face = 2 * side - 1;
        if (face * ends[side] > 1 - width) {
            ends[side] = face;
            part.repeats[side] = problem->domain.zero_trace[axis][side] ? degree : degree + 1;
        }
    }
    part.span = (fk_interval){.low = ends[0], .high = ends[1]};
    part.cells = fk_max((int)ceil((ends[1] - ends[0]) / width), LEAST_EXTRA_CELLS);
    return part;
}

static void write_knots(const stretch *part, double *knots, bool *fixed) {
    int first = fk_max(part->repeats[0] - 1, 0);
    int count = count_knots(part);
    for (int k = 0; k < count; k++) {
        double share = fk_clamp((double)(k - first) / part->cells, 0, 1);
        knots[k] = fk_from_reference(part->span, 2 * share - 1);
        fixed[k] = k < part->repeats[0] || k >= count - part->repeats[1];
    }
}

/* The new patches. */
typedef struct {
    int dimension;
    int count;
    stretch *parts; /* [patch][axis] */
} addition;

/* A kink or a jump needs knots on it, and cells near the least gap cannot adapt. */
static bool suits_a_patch(const fk_problem *problem, const fk_space *space, int axis,
                          const stretch *part) {
    const double least_gaps = 10;
    const fk_domain *domain = &problem->domain;
    if (problem->equation->order == 0 && fk_load_jumps_in(problem, axis, part->span)) {
        return false;
    }
    for (int jump = 0; jump < domain->jump_count[axis]; jump++) {
        double position = domain->jumps[axis][jump];
        if (position > part->span.low && position < part->span.high) {
            return false;
        }
    }
    return part->span.high - part->span.low > least_gaps * part->cells * space->gap[axis];
}

/* The hills share the allowed error evenly. */
static fk_status cover_hills(fk_pool *pool, const fk_problem *problem, const fk_space *space,
                             const fk_hills *hills, double allowed, addition *added) {
    int dimension = problem->domain.dimension;
    *added = (addition){.dimension = dimension,
                        .parts = FK_NEW(pool, stretch, (hills->count * dimension))};
    FK_TRY(fk_pool_status(pool));

    for (int i = 0; i < hills->count; i++) {
        double accuracy = allowed / sqrt(hills->count * fk_hill_error(problem, &hills->items[i]));
        stretch *parts = added->parts + added->count * dimension;
        bool suits = true;
        for (int axis = 0; axis < dimension; axis++) {
            int degree = space->shape.vectors[axis].degree;
            parts[axis] = stretch_over(problem, &hills->items[i], axis, degree, accuracy);
            suits = suits && suits_a_patch(problem, space, axis, &parts[axis]);
        }
        if (suits) {
            added->count++;
        }
    }
    return FK_OK;
}

static int by_low_end(const void *left, const void *right) {
    const stretch *a = left;
    const stretch *b = right;
    if (a->span.low != b->span.low) {
        return a->span.low < b->span.low ? -1 : 1;
    }
    return (a->span.high > b->span.high) - (a->span.high < b->span.high);
}

/* The B-splines that one patch would gain along an axis to do the new ones' work. */
static double splines_in_their_place(const addition *added, int axis, stretch *sorted) {
    for (int patch = 0; patch < added->count; patch++) {
        sorted[patch] = added->parts[patch * added->dimension + axis];
    }
    qsort(sorted, (size_t)added->count, sizeof *sorted, by_low_end);

    double covered = -1;
    double splines = 0;
    for (const stretch *part = sorted; part < sorted + added->count; part++) {
        double fresh = part->span.high - fk_greater(covered, part->span.low);
        splines += part->cells * fk_greater(fresh, 0) / (part->span.high - part->span.low);
        covered = fk_greater(covered, part->span.high);
    }
    return splines;
}

static fk_status pays(fk_pool *pool, const fk_run *run, const fk_shape *shape,
                      const addition *added, bool *result) {
    stretch *sorted = FK_NEW(pool, stretch, added->count);
    FK_TRY(fk_pool_status(pool));
    double by_knots = 1;
    for (int axis = 0; axis < shape->dimension; axis++) {
        by_knots *=
            fk_vector_size(&shape->vectors[axis]) + splines_in_their_place(added, axis, sorted);
    }

    double by_patches = 0;
    for (int patch = 0; patch < added->count; patch++) {
        double dofs = 1;
        for (int axis = 0; axis < shape->dimension; axis++) {
            dofs *= count_splines(&added->parts[patch * shape->dimension + axis]);
        }
        by_patches += dofs;
    }

    int most_patches = run->spec.max_patches > 0 ? run->spec.max_patches : FK_MAX_PATCHES;
    bool fits = shape->dofs + by_patches <= run->spec.max_dofs &&
                shape->patch_count + added->count <= most_patches;
    bool overlaps_already = shape->patch_count > 1;
    double base = fk_patch_dofs(shape, 0);
    *result = fits && (overlaps_already ? 1 : COST_OF_OVERLAP) * (base + by_patches) < by_knots;
    return FK_OK;
}

/* Of the answer's patches that are `kept` (all, if that is NULL), and then the new ones. */
static fk_status make_space(fk_run *run, const fk_answer *answer, const bool *kept,
                            const addition *added, fk_space **result) {
    const fk_shape *old = &answer->spline.shape;
    int dimension = old->dimension;
    int added_vectors = added->count * dimension;
    fk_space *space = FK_COPY(&run->pool, fk_space, answer->space, 1);
    fk_knot_vector *vectors =
        FK_NEW(&run->pool, fk_knot_vector, (fk_vector_count(old) + added_vectors));
    FK_TRY(fk_pool_status(&run->pool));

    int count = 0;
    for (int number = 0; number < fk_vector_count(old); number++) {
        if (!kept || kept[number / dimension]) {
            vectors[count++] = old->vectors[number];
        }
    }
    for (int i = 0; i < added_vectors; i++) {
        vectors[count + i] = (fk_knot_vector){.degree = added->parts[i].degree,
                                              .count = count_knots(&added->parts[i])};
    }
    space->shape.vectors = vectors;
    space->shape.patch_count = count / dimension + added->count;
    FK_TRY(fk_space_allocate(&run->pool, space));

    const fk_knot_vector *next = vectors;
    for (int number = 0; number < fk_vector_count(old); number++) {
        if (!kept || kept[number / dimension]) {
            int first = old->vectors[number].first;
            memcpy(space->start + next->first, answer->spline.knots + first,
                   next->count * sizeof(double));
            memcpy(space->shape.fixed + next->first, old->fixed + first,
                   next->count * sizeof(bool));
            next++;
        }
    }
    for (int i = 0; i < added_vectors; i++) {
        write_knots(&added->parts[i], space->start + next[i].first,
                    space->shape.fixed + next[i].first);
    }

    *result = space;
    return fk_settle_space(&run->pool, &run->problem->domain, run->spec.projection, space);
}

/* The error is unknown at the start, and they then always do. */
static bool matter(const fk_problem *problem, const fk_hills *hills, const fk_answer *answer) {
    double square = 0;
    for (int i = 0; i < hills->count; i++) {
        square += fk_hill_error(problem, &hills->items[i]);
    }
    double share = answer->spline.shape.patch_count > 1 ? SHARE_WITH_PATCHES : SHARE_WITH_ONE;
    return !(square < share * answer->estimate * answer->estimate);
}

static fk_status add_patches(fk_pool *scratch, fk_run *run, const fk_answer *answer, double allowed,
                             fk_space **space) {
    fk_hills hills;
    addition added;
    FK_TRY(fk_find_hills(scratch, run->problem, &answer->spline, pow(LEAST_SHARE * allowed, 2),
                         &hills));
    if (!matter(run->problem, &hills, answer)) {
        return FK_OK;
    }
    FK_TRY(cover_hills(scratch, run->problem, answer->space, &hills, allowed, &added));
    if (added.count == 0) {
        return FK_OK;
    }

    bool is_worth_it = false;
    FK_TRY(pays(scratch, run, &answer->spline.shape, &added, &is_worth_it));
    return is_worth_it ? make_space(run, answer, NULL, &added, space) : FK_OK;
}

fk_status fk_add_patches(fk_run *run, const fk_answer *answer, double allowed, fk_space **space) {
    *space = NULL;
    fk_pool scratch = {0};
    fk_status status = add_patches(&scratch, run, answer, allowed, space);
    fk_pool_free(&scratch);
    return status;
}

/* To leave a patch out costs at most its own norm. */
static fk_status drop_patches(fk_pool *scratch, fk_run *run, const fk_answer *answer,
                              double allowed, fk_space **space) {
    const fk_shape *shape = &answer->spline.shape;
    bool *kept = FK_NEW(scratch, bool, shape->patch_count);
    FK_TRY(fk_pool_status(scratch));

    fk_spline one = answer->spline;
    one.shape.patch_count = 1;
    kept[0] = true;
    int count = 1;
    for (int patch = 1; patch < shape->patch_count; patch++) {
        one.coefficients += fk_patch_dofs(shape, patch - 1);
        one.shape.vectors += shape->dimension;
        double norm = 0;
        FK_TRY(fk_distance(run->problem, &one, NULL, &norm));
        kept[patch] = !(norm < IDLE_SHARE * allowed);
        count += kept[patch] ? 1 : 0;
    }
    return count < shape->patch_count ? make_space(run, answer, kept, &(addition){0}, space)
                                      : FK_OK;
}

fk_status fk_drop_patches(fk_run *run, const fk_answer *answer, double allowed, fk_space **space) {
    *space = NULL;
    fk_pool scratch = {0};
    fk_status status = drop_patches(&scratch, run, answer, allowed, space);
    fk_pool_free(&scratch);
    return status;
}
