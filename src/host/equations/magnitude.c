#include "host/equations/magnitude.h"

#include "host/equations/setup.h"
#include "host/field/range.h"
#include "host/formula/interval.h"
#include "host/formula/parse.h"

/* Energies are squares of norms, and their sums must stay finite. */
static const double LARGEST_NORM = 1e150;

fk_status fk_refuse_tiny_values(void) {
    return FK_REFUSE("its values are too small for double precision; change the units");
}

fk_status fk_check_not_tiny(const fk_tabulation *how, fk_formula formula) {
    fk_field field = {.dimension = how->graph->dimension, .formula = formula};
    fk_interval range;
    FK_TRY(fk_field_range(how->graph, how->box, &field, FK_WHOLE_BOX, &range));
    double size = fk_magnitude(range);
    return size > 0 && size < FK_SMALLEST_SIZE ? fk_refuse_tiny_values() : FK_OK;
}

static fk_status check_input(fk_setup *setup, const fk_input *input) {
    if (!input->text) {
        return FK_OK;
    }
    fk_formula formula = FK_ZERO;
    FK_TRY(fk_blame(fk_parse_formula(setup->how.graph, input->text, FK_NONE, &formula), input));
    return fk_blame(fk_check_not_tiny(&setup->how, formula), input);
}

/* Compression takes data whose squares underflow for zero. */
static fk_status check_inputs(fk_setup *setup) {
    const fk_problem_spec *spec = setup->spec;
    FK_TRY(check_input(setup, &spec->target));
    FK_TRY(check_input(setup, &spec->source));
    if (spec->hole_count == 0 || setup->how.graph->view_count == 0) { /* none is called in holes */
        FK_TRY(check_input(setup, &spec->exact));
    }
    for (int axis = 0; axis < spec->dimension; axis++) {
        FK_TRY(check_input(setup, &spec->faces[axis][0].data));
        FK_TRY(check_input(setup, &spec->faces[axis][1].data));
    }
    for (int hole = 0; hole < spec->hole_count; hole++) {
        FK_TRY(check_input(setup, &spec->holes[hole].surface.data));
    }
    return FK_OK;
}

static double largest_entry(const double *core, size_t count) {
    double size = 0;
    for (size_t i = 0; i < count; i++) {
        size = fk_greater(size, fabs(core[i]));
    }
    return size;
}

/* The factors of a load have a size of about 1, so its own is in its core. */
static double largest_load(const fk_builder *builder) {
    const fk_form *form = builder->form;
    double size = 0;
    for (const fk_load *load = form->loads; load < form->loads + form->load_count; load++) {
        size_t count = 1;
        for (int axis = 0; axis < form->dimension; axis++) {
            count *= (size_t)form->tables[load->tables[axis]].columns;
        }
        size = fk_greater(size, largest_entry(builder->data + load->core, count));
    }

    for (int index = 0; index < form->local_load_count; index++) {
        const fk_local_load *load = &builder->locals[index];
        size_t count = 1;
        for (int axis = 0; axis < form->dimension; axis++) {
            count *= (size_t)load->tables[axis].columns;
        }
        size = fk_greater(size, largest_entry(builder->data + load->core, count));
    }
    return size;
}

/* Neither the square of the load may underflow, nor that of the solution, which has about the size
 * load / stiffness. */
static fk_status check_loads(fk_setup *setup) {
    const fk_problem *problem = setup->problem;
    double load = largest_load(&setup->builder);
    if (load == 0) {
        return check_inputs(setup);
    }

    /* Robin walls are left out, since a huge one only acts as a Dirichlet face. */
    const fk_kronecker_sum *model = &problem->form.model;
    double stiffness = fk_greater(model->mass_scale, 1);
    for (int axis = 0; axis < problem->form.dimension; axis++) {
        stiffness = fk_greater(stiffness, model->stiffness_scale[axis]);
    }
    if (load / stiffness < FK_SMALLEST_SIZE) {
        return fk_locate(fk_refuse_tiny_values(), setup->spec->origin, "problem");
    }
    return FK_OK;
}

fk_status fk_check_magnitude(fk_setup *setup) {
    const fk_problem *problem = setup->problem;
    if (!(problem->norm + fabs(problem->energy_offset) < LARGEST_NORM)) {
        return FK_REFUSE_AT(
            setup->spec->origin,
            "problem: its energy is too large for double precision; change the units");
    }

    /* Samples have been scaled. */
    return problem->grid.sample_count > 0 ? FK_OK : check_loads(setup);
}
