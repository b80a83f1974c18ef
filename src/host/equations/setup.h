/* What the equations share while they set a problem up: from inputs to formulas and fields. */
#ifndef FK_EQUATIONS_SETUP_H
#define FK_EQUATIONS_SETUP_H

#include "host/equations/problem.h"

/* Fields made here live in the problem's pool, and formulas in its graph. Every failure names the
 * input that is to blame. */

static inline fk_status fk_blame(fk_status status, const fk_input *input) {
    return fk_locate(status, input->origin, input->key);
}

/* Refusals that several equations have in common. */
fk_status fk_require_domain(const fk_problem_spec *spec);
fk_status fk_refuse_target_and_data(const fk_problem_spec *spec);

/* As the spec's own keys ask, whatever the run's target. */
fk_tabulation fk_tabulation_of_spec(const fk_problem_spec *spec, fk_graph *graph,
                                    const fk_interval box[FK_AXES], fk_use use);

/* The first step of an equation that has formulas: starts the graph, the form and the geometry. */
fk_status fk_prepare_formulas(fk_setup *setup);

/* `absent` stands for an input that is not given. */
fk_status fk_read_formula(fk_setup *setup, const fk_input *input, fk_formula absent,
                          fk_formula *formula);

/* As accurate as the run's target needs for that use. */
fk_tabulation fk_tabulation_for(const fk_setup *setup, fk_use use);

/* Tabulates a formula that comes from an input. `what`, which may be NULL, names it in notes and
 * errors. */
fk_status fk_make_field(fk_setup *setup, const fk_tabulation *how, const fk_input *input,
                        const char *what, fk_formula formula, fk_field *field);
/* The same on the domain, for a load or a norm. For a norm it also refuses a function whose square
 * is not integrable, and the known solution itself if it jumps. */
fk_status fk_make_mosaic(fk_setup *setup, fk_use use, const fk_input *input, const char *what,
                         fk_formula formula, fk_mosaic *mosaic);
/* The next part of the problem's norm, zeroed but for its box. NULL if memory is short. It stays in
 * place until the next call. */
fk_norm_part *fk_add_norm_part(fk_setup *setup);

#endif
