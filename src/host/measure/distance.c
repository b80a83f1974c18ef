/* The box is cut in two until a part has few enough points and patches. A part gets a tensor
 * Gauss grid on the merged knots and breakpoints in it, so the work follows the overlap. */
#include "host/measure/distance.h"

#include "host/formula/program.h"

#include <string.h>

enum { LEAF_POINTS = 1 << 16, CROWDED_LEAF_POINTS = 1 << 11, CROWD = 16, FIELDS = 3 };

typedef struct {
    const fk_problem *problem;
    const fk_norm_part *part;
    const fk_spline *spline;
    const size_t *first_dofs;       /* [patch] */
    int subtracted;                 /* the patches before this one count negatively */
    const fk_field *fields[FIELDS]; /* solution, lifting and weight, or NULL */
    const fk_program *formula; /* stands in for a solution whose field is not accurate enough */
    double sum;
} integration;

typedef struct {
    fk_interval box[FK_AXES];
    int patch_count;
    const int *patches;
} region;

typedef struct {
    fk_list nodes[FK_AXES];
    const double *weights[FK_AXES];
} grid;

static void add_scaled(fk_tensor *target, const fk_tensor *values, double scale) {
    for (size_t i = 0; i < fk_tensor_size(target); i++) {
        target->values[i] += scale * values->values[i];
    }
}

/* The B-splines of one axis that meet some ascending points. */
typedef struct {
    int first;
    int count;
    fk_basis *bases; /* [point] */
} window;

static fk_status open_window(fk_pool *pool, const fk_spline *spline, const fk_knot_vector *vector,
                             fk_list nodes, window *view) {
    *view = (window){0, 0, FK_NEW(pool, fk_basis, nodes.count)};
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < nodes.count; i++) {
        fk_basis *basis = &view->bases[i];
        fk_evaluate_basis(vector, spline->knots, nodes.values[i], nodes.values[i] >= 1, basis);
        view->first = view->count == 0 ? basis->first : view->first;
        view->count = basis->count > 0 ? basis->first + basis->count - view->first : view->count;
    }
    return FK_OK;
}

/* Adds `scale` times the tensor's values at the window's points along an axis to `out`. */
static void expand_axis(const fk_tensor *in, int axis, const window *view, int order, double scale,
                        fk_tensor *out) {
    size_t before = 1;
    size_t after = 1;
    for (int other = 0; other < FK_AXES; other++) {
        before *= other < axis ? (size_t)in->extents[other] : 1;
        after *= other > axis ? (size_t)in->extents[other] : 1;
    }
    for (size_t row = 0; row < before * out->extents[axis]; row++) {
        const fk_basis *basis = &view->bases[row % out->extents[axis]];
        double *restrict target = out->values + row * after;
        for (int k = 0; k < basis->count; k++) {
            const double *source = in->values + (row / out->extents[axis] * in->extents[axis] +
                                                 basis->first - view->first + k) *
                                                    after;
            double weight = scale * basis->values[order][k];
            for (size_t i = 0; i < after; i++) {
                target[i] += weight * source[i];
            }
        }
    }
}

static fk_status add_patch(fk_pool *pool, const integration *state, int patch, const grid *points,
                           int derivative, fk_tensor *values) {
    const fk_spline *spline = state->spline;
    int d = spline->shape.dimension;
    window views[FK_AXES] = {{0, 1, NULL}, {0, 1, NULL}, {0, 1, NULL}};
    size_t sizes[FK_AXES] = {1, 1, 1};
    for (int axis = 0; axis < d; axis++) {
        const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, axis);
        FK_TRY(open_window(pool, spline, vector, points->nodes[axis], &views[axis]));
        sizes[axis] = (size_t)fk_vector_size(vector);
    }
    fk_tensor tensor;
    FK_TRY(
        fk_tensor_create(pool, (int[]){views[0].count, views[1].count, views[2].count}, &tensor));
    for (int i = 0; i < views[0].count * views[1].count; i++) {
        size_t fibre = (size_t)(views[0].first + i / views[1].count) * sizes[1] + views[1].first +
                       i % views[1].count;
        memcpy(tensor.values + (size_t)i * views[2].count,
               spline->coefficients + state->first_dofs[patch] + fibre * sizes[2] + views[2].first,
               (size_t)views[2].count * sizeof(double));
    }
    for (int axis = d - 1; axis >= 0; axis--) {
        fk_tensor next = *values;
        if (axis > 0) {
            next = tensor;
            next.extents[axis] = points->nodes[axis].count;
            FK_TRY(fk_tensor_create(pool, next.extents, &next));
        }
        double scale = axis == 0 && patch < state->subtracted ? -1 : 1;
        scale /= axis == derivative ? fk_half_length(&state->problem->domain, axis) : 1;
        expand_axis(&tensor, axis, &views[axis], axis == derivative, scale, &next);
        tensor = next;
    }
    return FK_OK;
}

static fk_status add_patches(const integration *state, const region *part, const grid *points,
                             int derivative, fk_tensor *values) {
    fk_status status = FK_OK;
    for (int i = 0; status == FK_OK && i < part->patch_count; i++) {
        fk_pool pool = {0};
        status = add_patch(&pool, state, part->patches[i], points, derivative, values);
        fk_pool_free(&pool);
    }
    return status;
}

static fk_status sample_formula(fk_pool *pool, const integration *state, const grid *points,
                                fk_tensor *values) {
    const fk_domain *domain = &state->problem->domain;
    int last = domain->dimension - 1;
    int length = points->nodes[last].count;
    double *x = FK_NEW(pool, double, length);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < length; i++) {
        x[i] = fk_from_reference(domain->box[last], points->nodes[last].values[i]);
    }
    for (size_t index = 0; index < fk_tensor_size(values) / length; index++) {
        fk_fibre fibre = {.axis = last};
        for (int axis = last - 1, rest = (int)index; axis >= 0;
             rest /= points->nodes[axis--].count) {
            fibre.point[axis] = fk_from_reference(
                domain->box[axis], points->nodes[axis].values[rest % points->nodes[axis].count]);
        }
        fk_program_sample(state->formula, &fibre, x, length, values->values + index * length);
    }
    return FK_OK;
}

/* `factors` may be NULL, and so may the weights of an axis. */
static double sum_squares(const fk_tensor *values, const double *factors, const grid *points,
                          int dimension) {
    int last = dimension - 1;
    size_t length = (size_t)values->extents[last];
    const double *weights = points->weights[last];
    double sum = 0;
    for (size_t index = 0; index < fk_tensor_size(values) / length; index++) {
        const double *row = values->values + index * length;
        double line = 0;
#pragma omp simd reduction(+ : line)
        for (size_t i = 0; i < length; i++) {
            line += row[i] * row[i] * (weights ? weights[i] : 1) *
                    (factors ? factors[index * length + i] : 1);
        }
        for (int axis = last - 1, rest = (int)index; axis >= 0; rest /= values->extents[axis--]) {
            line *= points->weights[axis] ? points->weights[axis][rest % values->extents[axis]] : 1;
        }
        sum += line;
    }
    return sum;
}

static fk_status integrate_leaf(fk_pool *pool, integration *state, const region *part,
                                const grid *points) {
    fk_tensor values;
    fk_tensor other = {{0}, NULL};
    if (state->fields[0] && !state->formula) {
        FK_TRY(fk_field_on_grid(pool, state->fields[0], points->nodes, &values));
    } else {
        FK_TRY(fk_tensor_create(
            pool, (int[]){points->nodes[0].count, points->nodes[1].count, points->nodes[2].count},
            &values));
        FK_TRY(state->formula ? sample_formula(pool, state, points, &values) : FK_OK);
    }
    if (state->fields[1]) {
        FK_TRY(fk_field_on_grid(pool, state->fields[1], points->nodes, &other));
        add_scaled(&values, &other, -1);
    }
    FK_TRY(add_patches(state, part, points, state->part->derivative, &values));
    FK_TRY(state->fields[2] ? fk_field_on_grid(pool, state->fields[2], points->nodes, &other)
                            : FK_OK);
    state->sum += state->part->scale * sum_squares(&values, state->fields[2] ? other.values : NULL,
                                                   points, state->problem->domain.dimension);
    return FK_OK;
}

/* The knots and breakpoints of a region along an axis, with its two ends. */
static fk_status merge_breaks(fk_pool *pool, const integration *state, const region *part, int axis,
                              fk_list *merged, int *degree) {
    fk_interval span = part->box[axis];
    size_t capacity = 0;
    size_t count = 2;
    double *breaks = fk_reserve(pool, NULL, &capacity, 64, sizeof(double));
    for (int i = 0; breaks && i < part->patch_count + FIELDS; i++) {
        fk_list list;
        if (i >= FIELDS) {
            const fk_knot_vector *vector =
                fk_vector_at(&state->spline->shape, part->patches[i - FIELDS], axis);
            list = (fk_list){vector->count, state->spline->knots + vector->first};
            *degree = fk_max(*degree, vector->degree);
        } else if (state->fields[i]) {
            list =
                (fk_list){state->fields[i]->axes[axis].pieces, state->fields[i]->axes[axis].breaks};
        } else {
            continue;
        }
        int end = fk_count_below(list.values, list.count, span.high, false);
        breaks = fk_reserve(pool, breaks, &capacity, count + (size_t)end, sizeof(double));
        for (int k = fk_count_below(list.values, list.count, span.low, true); breaks && k < end;
             k++) {
            breaks[count++] = list.values[k];
        }
    }
    if (!breaks) {
        return fk_out_of_memory();
    }
    breaks[0] = span.low;
    breaks[1] = span.high;
    *merged = (fk_list){(int)fk_sort_unique(breaks, count, 0), breaks};
    return FK_OK;
}

/* Beyond the spline's degree the error's Legendre series decays as the tables' do, and faster
 * on a small part of their pieces. */
static int points_needed(const integration *state, int axis, fk_interval cell, int degree) {
    double share = 0;
    for (int i = 0; i < FIELDS; i++) {
        const fk_factors *factors = state->fields[i] ? &state->fields[i]->axes[axis] : NULL;
        if (factors) {
            int piece = fk_count_below(factors->breaks + 1, factors->pieces - 1, cell.low, true);
            share = fk_greater(share, (cell.high - cell.low) /
                                          (factors->breaks[piece + 1] - factors->breaks[piece]));
        }
    }
    return degree + 1 + (share > 0) + (share > 0.005) + (share > 0.05) + (share > 0.2) +
           2 * (share > 0.5);
}

static fk_status lay_axis(fk_pool *pool, const integration *state, const region *part, int axis,
                          fk_list *breaks, grid *points) {
    int degree = 0;
    FK_TRY(merge_breaks(pool, state, part, axis, breaks, &degree));
    double *nodes = FK_NEW(pool, double, (breaks->count * (degree + 7)));
    double *weights = FK_NEW(pool, double, (breaks->count * (degree + 7)));
    FK_TRY(fk_pool_status(pool));
    int count = 0;
    for (int i = 0; i + 1 < breaks->count; i++) {
        fk_interval cell = {breaks->values[i], breaks->values[i + 1]};
        int size = points_needed(state, axis, cell, degree);
        const fk_rule *rule = &fk_gauss_rules()[size];
        for (int q = 0; q < size; q++, count++) {
            nodes[count] = fk_from_reference(cell, rule->nodes[q]);
            weights[count] = 0.5 * (cell.high - cell.low) * rule->weights[q];
        }
    }
    points->nodes[axis] = (fk_list){count, nodes};
    points->weights[axis] = weights;
    return FK_OK;
}

static fk_status integrate_region(integration *state, const region *part);

static fk_status integrate_halves(fk_pool *pool, integration *state, const region *part, int axis,
                                  double cut) {
    int *patches = FK_NEW(pool, int, part->patch_count);
    FK_TRY(fk_pool_status(pool));
    for (int side = 0; side < 2; side++) {
        region half = *part;
        *(side ? &half.box[axis].low : &half.box[axis].high) = cut;
        half.patches = patches;
        half.patch_count = 0;
        for (int i = 0; i < part->patch_count; i++) {
            const fk_knot_vector *vector =
                fk_vector_at(&state->spline->shape, part->patches[i], axis);
            const double *knots = state->spline->knots + vector->first;
            if (side ? knots[vector->count - 1] > cut : knots[0] < cut) {
                patches[half.patch_count++] = part->patches[i];
            }
        }
        FK_TRY(integrate_region(state, &half));
    }
    return FK_OK;
}

static fk_status integrate_or_split(fk_pool *pool, integration *state, const region *part) {
    grid points = {.nodes = {{1, NULL}, {1, NULL}, {1, NULL}}};
    fk_list breaks[FK_AXES] = {{0}};
    double total = 1;
    int longest = 0;
    for (int axis = 0; axis < state->problem->domain.dimension; axis++) {
        FK_TRY(lay_axis(pool, state, part, axis, &breaks[axis], &points));
        total *= points.nodes[axis].count;
        longest = breaks[axis].count > breaks[longest].count ? axis : longest;
    }
    if (breaks[longest].count > 2 &&
        total > (part->patch_count > CROWD ? CROWDED_LEAF_POINTS : LEAF_POINTS)) {
        return integrate_halves(pool, state, part, longest,
                                breaks[longest].values[breaks[longest].count / 2]);
    }
    return integrate_leaf(pool, state, part, &points);
}

static fk_status integrate_region(integration *state, const region *part) {
    fk_pool pool = {0};
    fk_status status = integrate_or_split(&pool, state, part);
    fk_pool_free(&pool);
    return status;
}

static fk_status start(fk_pool *pool, integration *state, region *whole) {
    const fk_shape *shape = &state->spline->shape;
    int *patches = FK_NEW(pool, int, shape->patch_count);
    size_t *first_dofs = FK_NEW(pool, size_t, shape->patch_count + 1);
    FK_TRY(fk_pool_status(pool));
    for (int patch = 0; patch < shape->patch_count; patch++) {
        patches[patch] = patch;
        first_dofs[patch + 1] = first_dofs[patch] + (size_t)fk_patch_dofs(shape, patch);
    }
    state->first_dofs = first_dofs;
    *whole = (region){{{-1, 1}, {-1, 1}, {-1, 1}}, shape->patch_count, patches};
    return FK_OK;
}

/* Fields less accurate than `accuracy` give way to their formulas. */
static fk_status integrate_parts(fk_pool *pool, integration *state, bool with_solution,
                                 bool with_lifting, double accuracy) {
    region whole;
    FK_TRY(start(pool, state, &whole));
    state->sum = 0;
    for (int i = 0; i < state->problem->part_count; i++) {
        const fk_norm_part *part = state->part = &state->problem->parts[i];
        fk_program formula;
        state->fields[0] = with_solution && !fk_field_is_zero(&part->exact) ? &part->exact : NULL;
        state->fields[1] =
            with_lifting && !fk_field_is_zero(&part->lifting) ? &part->lifting : NULL;
        state->fields[2] = part->weighted ? &part->weight : NULL;
        bool sampled = state->fields[0] && part->exact.accuracy > accuracy;
        FK_TRY(sampled ? fk_program_create(pool, &state->problem->graph, &part->exact.formula, 1,
                                           &formula)
                       : FK_OK);
        state->formula = sampled ? &formula : NULL;
        fk_status status = integrate_region(state, &whole);
        state->formula = NULL;
        FK_TRY(status);
    }
    return FK_OK;
}

/* Slab after slab along the first axis, so that memory does not grow with the samples. */
static fk_status sum_residuals(fk_pool *pool, integration *state) {
    const fk_grid *samples = &state->problem->grid;
    region whole;
    FK_TRY(start(pool, state, &whole));
    size_t slab_size = fk_tensor_size(&samples->values) / samples->positions[0].count;
    int stride = fk_max(1, (int)(CROWDED_LEAF_POINTS * (slab_size > 1 ? 32 : 1) / slab_size));
    fk_tensor values = samples->values;
    values.values = FK_NEW(pool, double, (stride * slab_size));
    FK_TRY(fk_pool_status(pool));
    state->sum = samples->scatter;
    for (int first = 0; first < samples->positions[0].count; first += stride) {
        values.extents[0] = fk_min(stride, samples->positions[0].count - first);
        grid points = {{{values.extents[0], samples->positions[0].values + first},
                        samples->positions[1],
                        samples->positions[2]},
                       {samples->weights ? samples->weights + first : NULL}};
        memcpy(values.values, samples->values.values + first * slab_size,
               fk_tensor_size(&values) * sizeof(double));
        FK_TRY(add_patches(state, &whole, &points, FK_NONE, &values));
        state->sum += sum_squares(&values, NULL, &points, state->problem->domain.dimension);
    }
    return FK_OK;
}

fk_status fk_true_error(const fk_problem *problem, const fk_spline *spline,
                        const fk_verdict *verdict, double *error) {
    double accuracy = 0;
    for (int i = 0; i < problem->part_count; i++) {
        accuracy = fk_greater(accuracy, problem->parts[i].exact.accuracy);
    }
    double whole = problem->norm * problem->norm;
    double square = whole + 2 * (verdict->energy + problem->energy_offset);
    double doubt = verdict->noise + (2e-14 + accuracy) * (whole + fabs(problem->energy_offset));
    if (problem->consistent && problem->part_count > 0 && square > 1e9 * doubt) {
        *error = sqrt(square);
        return FK_OK;
    }
    fk_pool pool = {0};
    integration state = {
        .problem = problem, .spline = spline, .subtracted = spline->shape.patch_count};
    fk_status status = problem->part_count == 0
                           ? sum_residuals(&pool, &state)
                           : integrate_parts(&pool, &state, true, true, INFINITY);
    /* The compression's error is nearly orthogonal to the spline's, so it counts by its square. */
    if (status == FK_OK && accuracy * problem->norm > 1e-4 * sqrt(state.sum)) {
        status = integrate_parts(&pool, &state, true, true, 0);
    }
    *error = sqrt(state.sum);
    fk_pool_free(&pool);
    return status;
}

fk_status fk_distance(const fk_problem *problem, const fk_spline *a, const fk_spline *b,
                      double *distance) {
    fk_pool pool = {0};
    fk_spline both;
    integration state = {.problem = problem, .spline = &both, .subtracted = a->shape.patch_count};
    fk_status status = fk_spline_join(&pool, a, b ? b : &(fk_spline){{0}, NULL, NULL}, &both);
    status = status == FK_OK ? integrate_parts(&pool, &state, false, !b, INFINITY) : status;
    *distance = sqrt(state.sum);
    fk_pool_free(&pool);
    return status;
}
