#include "host/field/dragnet.h"

#include "host/field/sampling.h"

#include <stdlib.h>

/* Points along the problem's domain, by the number of axes that the formula depends on. A quarter
 * of a million in all cost a function of NumPy's some milliseconds. */
static const int NET_POINTS[FK_AXES] = {8192, 512, 64};

/* A point's place in its cell, for each axis: off round numbers, and off the diagonals. */
static const double PHASES[FK_AXES] = {0.4142135623731, 0.7320508075689, 0.2360679774998};

enum {
    LEAST_POINTS = 16, /* along a small part of the domain */
    APART = 16         /* two catches are further apart than the box over this number */
};

static const fk_territory *territory_of(const fk_program *program) {
    const fk_node *node = program->steps;
    while (node->operation != FK_CALLBACK) {
        node++;
    }
    return program->graph->symbols[program->graph->views[node->index].symbol].territory;
}

static int count_points(const fk_tabulation *how, const fk_program *program, int axis) {
    const fk_node *root = &program->steps[program->roots[0]];
    if (!fk_depends_on(root, axis)) {
        return 1;
    }

    fk_interval whole = territory_of(program)->box[axis];
    double share = (how->box[axis].high - how->box[axis].low) / (whole.high - whole.low);
    int most = NET_POINTS[__builtin_popcount(root->variables) - 1];
    return fk_max((int)ceil(fk_lesser(share, 1) * most), LEAST_POINTS);
}

/* In a narrow piece, a point stands for no more than one of its nodes does. */
static fk_status place_points(fk_pool *scratch, const fk_factors *factors, int axis, int count,
                              fk_point_set *points) {
    FK_ASSUME(axis < FK_AXES);
    FK_TRY(fk_point_set_create(scratch, count, points));
    for (int i = 0; i < count; i++) {
        fk_point_set_add(points, factors, 2 * (i + PHASES[axis]) / count - 1);
        points->weights[i] = fk_lesser(points->weights[i], sqrt(2.0 / count));
    }
    return FK_OK;
}

/* Turns the formula's values into the terms of the error's integral. */
static fk_status find_terms(fk_pool *scratch, const fk_sampling *grid, const fk_field *field,
                            fk_use use, double *terms, double *sum) {
    fk_tensor values = {0};
    fk_list positions[FK_AXES] = {{0}};
    for (int axis = 0; axis < grid->dimension; axis++) {
        positions[axis] =
            (fk_list){.count = grid->axes[axis].count, .values = grid->axes[axis].positions};
    }
    if (!fk_field_is_zero(field)) {
        FK_TRY(fk_field_on_grid(scratch, field, positions, &values));
    }

    int last = grid->dimension - 1;
    const fk_point_set *along = &grid->axes[last];
    size_t entry = 0;
    *sum = 0;
    for (int fibre = 0; fibre < fk_sampling_fibre_count(grid, last); fibre++) {
        double across = fk_sampling_fibre_weight(grid, last, fibre);
        for (int i = 0; i < along->count; i++, entry++) {
            double error = fabs(terms[entry] - (values.values ? values.values[entry] : 0));
            double weight = across * along->weights[i];
            terms[entry] = weight * weight * error * (use == FK_FOR_LOAD ? cbrt(error) : error);
            *sum += terms[entry];
        }
    }
    return FK_OK;
}

static void locate(const fk_sampling *grid, size_t entry, int indices[FK_AXES]) {
    for (int axis = grid->dimension - 1; axis >= 0; axis--) {
        FK_ASSUME(grid->axes[axis].count > 0);
        indices[axis] = (int)(entry % (size_t)grid->axes[axis].count);
        entry /= (size_t)grid->axes[axis].count;
    }
}

static void clear_around(const fk_sampling *grid, const int *middle, size_t count, double *terms) {
    for (size_t entry = 0; entry < count; entry++) {
        int indices[FK_AXES] = {0};
        locate(grid, entry, indices);
        bool near = true;
        for (int axis = 0; axis < grid->dimension; axis++) {
            near = near && abs(indices[axis] - middle[axis]) <= grid->axes[axis].count / APART;
        }
        terms[entry] = near ? 0 : terms[entry];
    }
}

static void pick_largest(const fk_sampling *grid, double *terms, fk_catch *caught) {
    size_t count = (size_t)fk_sampling_fibre_count(grid, 0) * grid->axes[0].count;
    while (caught->count < FK_MOST_CATCHES) {
        size_t largest = 0;
        for (size_t entry = 1; entry < count; entry++) {
            largest = terms[entry] > terms[largest] ? entry : largest;
        }
        if (terms[largest] == 0) {
            return;
        }

        int indices[FK_AXES] = {0};
        locate(grid, largest, indices);
        for (int axis = 0; axis < grid->dimension; axis++) {
            caught->positions[caught->count][axis] = grid->axes[axis].positions[indices[axis]];
        }
        caught->count++;
        clear_around(grid, indices, count, terms);
    }
}

static fk_status drag(fk_pool *scratch, const fk_tabulation *how, const fk_program *program,
                      const fk_field *field, double alarm, fk_catch *caught) {
    fk_sampling grid = {.dimension = field->dimension, .box = how->box};
    for (int axis = 0; axis < grid.dimension; axis++) {
        FK_TRY(place_points(scratch, &field->axes[axis], axis, count_points(how, program, axis),
                            &grid.axes[axis]));
    }

    double *terms = NULL;
    double sum = 0;
    FK_TRY(fk_sampling_evaluate(scratch, &grid, program, grid.dimension - 1, &terms));
    FK_TRY(find_terms(scratch, &grid, field, how->use, terms, &sum));

    caught->error = pow(sum, how->use == FK_FOR_LOAD ? 0.75 : 0.5);
    if (caught->error > alarm) {
        pick_largest(&grid, terms, caught);
    }
    return FK_OK;
}

fk_status fk_drag_net(const fk_tabulation *how, const fk_program *program, const fk_field *field,
                      double alarm, fk_catch *caught) {
    *caught = (fk_catch){0};
    fk_pool scratch = {0};
    fk_status status = drag(&scratch, how, program, field, alarm, caught);
    fk_pool_free(&scratch);
    return status;
}
