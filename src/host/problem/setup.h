/* What the files that set a problem up share. */
#ifndef FK_PROBLEM_SETUP_H
#define FK_PROBLEM_SETUP_H

#include "host/problem/problem.h"

typedef struct {
    const fk_problem_spec *spec;
    fk_problem *problem;
    fk_builder builder;
    fk_tabulation how;
    double volume; /* of the domain over that of the reference box */
} fk_setup;

static inline fk_status fk_blame(fk_status status, const fk_input *input) {
    return fk_locate(status, input->origin, input->key);
}

/* `absent` stands for an input that is not given. */
fk_status fk_read_formula(fk_setup *setup, const fk_input *input, fk_formula absent,
                          fk_formula *formula);
/* Tabulates a formula that comes from an input. `what` names it in notes and errors. */
fk_status fk_make_field(fk_setup *setup, const fk_input *input, const char *what,
                        fk_formula formula, bool squared, fk_field *field);

fk_status fk_set_up_poisson(fk_setup *setup);
fk_status fk_set_up_samples(fk_setup *setup);

/* Refuses a field that jumps. */
fk_status fk_check_continuous(fk_setup *setup, const fk_field *field);
/* A formula's restriction to a face, by its limit from inside if need be. */
fk_status fk_trace(fk_setup *setup, fk_formula formula, int axis, int side, fk_formula *trace);
/* Sets the problem's lifting from the Dirichlet faces, and gives it as a formula. */
fk_status fk_lift_boundary(fk_setup *setup, const fk_field *exact, fk_formula *lifting);

#endif
