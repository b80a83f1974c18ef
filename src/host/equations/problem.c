#include "host/equations/problem.h"

#include "host/base/namespace.h"
#include "host/equations/magnitude.h"
#include "kernels/local_loads.h"

#include <stdlib.h>

static fk_status set_up(const fk_problem_spec *spec, fk_problem *problem) {
    problem->equation = spec->equation;
    problem->value_scale = 1;
    problem->domain = (fk_domain){.dimension = spec->dimension,
                                  .box = {spec->box[0], spec->box[1], spec->box[2]},
                                  .continuous = spec->equation->order > 0};

    fk_setup setup = {.spec = spec,
                      .problem = problem,
                      .builder = {.pool = &problem->pool, .form = &problem->form},
                      .volume = 1};
    fk_status status = spec->equation->set_up(&setup);
    fk_pool_free(&setup.scratch);
    FK_TRY(status);
    FK_TRY(fk_form_finish(&setup.builder));
    FK_TRY(fk_buffer_status(&problem->notes));
    problem->data = setup.builder.data;
    return fk_check_magnitude(&setup);
}

fk_status fk_problem_create(const fk_problem_spec *spec, fk_problem **result) {
    *result = NULL;
    FK_TRY(fk_load_solvers());
    fk_problem *problem = calloc(1, sizeof *problem);
    if (!problem) {
        return fk_out_of_memory();
    }

    fk_status status = set_up(spec, problem);
    if (status != FK_OK) {
        fk_problem_destroy(problem);
        return status;
    }
    *result = problem;
    return FK_OK;
}

int fk_load_total(const fk_problem *problem) {
    return problem->form.load_count + problem->form.local_load_count;
}

const fk_table *fk_load_table(const fk_problem *problem, int load, int axis) {
    const fk_form *form = &problem->form;
    if (load < form->load_count) {
        return &form->tables[form->loads[load].tables[axis]];
    }
    return &fk_local_loads_of(form, problem->data)[load - form->load_count].tables[axis];
}

void fk_problem_destroy(fk_problem *problem) {
    if (problem) {
        fk_pool_free(&problem->pool);
        fk_pool_free(&problem->graph.pool);
        fk_buffer_free(&problem->notes);
        free(problem);
    }
}
