#include "host/equations/medium.h"

#include "host/equations/boundary/planes.h"

/* The model of a floating solution has this share of its softest stiffness as a mass. */
static const double FLOATING_MASS = 1e-2;

/* A property as the terms have it, and as the model does. */
typedef struct {
    fk_coefficient terms;
    fk_coefficient model;
    bool is_one_product; /* of the model's */
} tabulated;

static fk_status tabulate(fk_setup *setup, const fk_property *property, tabulated *tables) {
    FK_TRY(fk_add_coefficient(&setup->builder, &property->everywhere, &tables->model));
    tables->terms = tables->model;
    tables->is_one_product = tables->model.count <= 1;
    if (property->parts[0].core.values == property->everywhere.core.values) {
        return FK_OK;
    }

    tables->is_one_product = false;
    return fk_add_coefficient_parts(&setup->builder, property->parts, property->part_count,
                                    &tables->terms);
}

/* What the reference box puts before an integral of two derivatives along an axis. */
static double stiffness_scale(const fk_setup *setup, int axis) {
    double half = fk_half_length(&setup->problem->domain, axis);
    return setup->volume / (half * half);
}

/* The table of an axis's mass is that of the diffusion along the next. */
static int mass_table(int dimension, const tabulated *diffusion, int axis) {
    return diffusion[(axis + 1) % dimension].model.tables[axis];
}

/* Whether a coefficient is one product, with the model's masses on all axes but its `own`. */
static bool fits_model(int dimension, const tabulated *diffusion, const tabulated *tables,
                       int own) {
    for (int axis = 0; tables->model.count > 0 && axis < dimension; axis++) {
        if (axis != own && tables->model.tables[axis] != mass_table(dimension, diffusion, axis)) {
            return false;
        }
    }
    return tables->is_one_product;
}

/* The model is the dominant product of each k, with the mean of c. */
static void describe_model(fk_setup *setup, const tabulated *diffusion, const tabulated *reaction) {
    fk_form *form = &setup->problem->form;
    fk_kronecker_sum *model = &form->model;
    int dimension = form->dimension;
    model->exact = fits_model(dimension, diffusion, reaction, FK_NONE);
    model->mass_scale = reaction->model.count > 0 ? setup->volume * fabs(reaction->model.scale) : 0;
    for (int axis = 0; axis < dimension; axis++) {
        model->stiffness_scale[axis] = stiffness_scale(setup, axis) * diffusion[axis].model.scale;
        model->exact = model->exact && fits_model(dimension, diffusion, &diffusion[axis], axis);
    }

    /* In 1D the form itself is banded, and needs no model to be inverted. */
    for (int axis = 0; dimension > 1 && axis < dimension; axis++) {
        fk_operator mass = {.table = mass_table(dimension, diffusion, axis)};
        fk_operator stiffness = {
            .table = diffusion[axis].model.tables[axis], .test_order = 1, .trial_order = 1};
        model->mass[axis] = fk_operator_index(form, axis, mass);
        model->stiffness[axis] = fk_operator_index(form, axis, stiffness);
    }
}

static void let_float(fk_form *form) {
    fk_kronecker_sum *model = &form->model;
    model->exact = false;
    model->mass_scale = INFINITY;
    for (int axis = 0; axis < form->dimension; axis++) {
        model->mass_scale =
            fk_lesser(model->mass_scale, FLOATING_MASS * model->stiffness_scale[axis]);
    }
    form->floating = true;
    form->semidefinite = true;
}

/* Whether the exchange across an axis is constant on each face, and the model's masses are plain.
 */
static bool is_even(const fk_setup *setup, const fk_medium *medium, int normal) {
    const fk_problem *problem = setup->problem;
    const fk_form *form = &problem->form;
    for (int wall = 0; wall < problem->geometry.wall_count; wall++) {
        if (problem->geometry.walls[wall].axis == normal &&
            !fk_is_constant(&problem->graph, medium->exchanges[wall].field.formula)) {
            return false;
        }
    }
    for (int axis = 0; form->dimension > 1 && axis < form->dimension; axis++) {
        if (axis != normal && form->operators[axis][form->model.mass[axis]].table != FK_NONE) {
            return false;
        }
    }
    return problem->geometry.hole_count == 0;
}

/* The model gets the exchange's mean on each plane. Gives that operator's table. */
static fk_status add_mean_exchange(fk_setup *setup, const fk_on_planes *exchange, int *table) {
    fk_form *form = &setup->problem->form;
    double *means = NULL;
    FK_TRY(fk_means_on_planes(&setup->scratch, exchange, &means));
    for (int plane = 0; plane < exchange->planes.count; plane++) {
        means[plane] = fk_greater(means[plane], 0) / form->model.stiffness_scale[exchange->axis];
    }

    FK_TRY(fk_add_masses(&setup->builder, exchange->planes.count, exchange->planes.values, 1, means,
                         table));
    form->model.exchange[exchange->axis] =
        fk_operator_index(form, exchange->axis, (fk_operator){.table = *table});
    return FK_OK;
}

static fk_status add_exchange(fk_setup *setup, const fk_medium *medium, int axis) {
    const fk_geometry *geometry = &setup->problem->geometry;
    fk_plane_sum sum = {.geometry = geometry, .axis = axis};
    for (int wall = 0; wall < geometry->wall_count; wall++) {
        const fk_exchange *own = &medium->exchanges[wall];
        if (geometry->walls[wall].axis == axis) {
            FK_TRY(fk_add_on_wall(&setup->scratch, &sum, wall, &own->field, own->area));
        }
    }
    fk_on_planes exchange;
    FK_TRY(fk_sum_on_planes(&setup->scratch, &sum, &exchange));
    if (fk_field_is_zero(&exchange.field)) {
        return FK_OK;
    }

    fk_kronecker_sum *model = &setup->problem->form.model;
    fk_coefficient coefficient = {
        .count = 1, .scale = model->stiffness_scale[axis], .tables = {FK_NONE, FK_NONE, FK_NONE}};
    FK_TRY(add_mean_exchange(setup, &exchange, &coefficient.tables[axis]));
    if (!is_even(setup, medium, axis)) {
        model->exact = false;
        FK_TRY(fk_add_plane_coefficient(&setup->builder, &exchange, &coefficient));
    }
    setup->problem->form.wall_term_count += coefficient.count;
    return fk_add_terms(&setup->builder, &coefficient, FK_NONE, 1);
}

fk_status fk_add_bilinear_form(fk_setup *setup, const fk_medium *medium) {
    fk_builder *builder = &setup->builder;
    int dimension = setup->spec->dimension;
    tabulated *diffusion = FK_NEW(&setup->scratch, tabulated, FK_AXES);
    tabulated *reaction = FK_NEW(&setup->scratch, tabulated, 1);
    FK_TRY(fk_pool_status(&setup->scratch));
    for (int axis = 0; axis < dimension; axis++) {
        diffusion[axis] = diffusion[0];
        if (axis == 0 || !medium->isotropic) {
            FK_TRY(tabulate(setup, &medium->diffusion[axis], &diffusion[axis]));
        }
    }
    FK_TRY(tabulate(setup, &medium->reaction, reaction));

    for (int axis = 0; axis < dimension; axis++) {
        FK_TRY(fk_add_terms(builder, &diffusion[axis].terms, axis, stiffness_scale(setup, axis)));
    }
    describe_model(setup, diffusion, reaction);
    FK_TRY(fk_add_terms(builder, &reaction->terms, FK_NONE, setup->volume));

    for (int axis = 0; axis < dimension; axis++) {
        FK_TRY(add_exchange(setup, medium, axis));
    }
    builder->form->semidefinite = setup->spec->hole_count > 0;
    if (medium->floats) {
        let_float(builder->form);
    }
    return FK_OK;
}
