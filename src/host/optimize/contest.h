/* The search for the best knots among patches that stay where they are, roughly. */
#ifndef FK_OPTIMIZE_CONTEST_H
#define FK_OPTIMIZE_CONTEST_H

#include "host/optimize/run.h"

enum { FK_MOST_STARTS = 4 };

typedef struct {
    /* Set these four, and zero the rest. */
    int budget;     /* of steps, roughly */
    bool explore;   /* or else it only equidistributes, and polishes roughly */
    bool only_race; /* and leave the challenges to fk_defend */
    fk_stage *then; /* finds `champion` as the only search that is left of the contest */

    fk_search *champion;
    fk_search *challenger;             /* NULL if there was only one start */
    fk_search *starts[FK_MOST_STARTS]; /* those still in the race */
    int start_count;
    int failures;  /* of challengers, in a row */
    int last_step; /* of the run, at which the budget is spent */
    double scale;  /* of all its searches */
    uint64_t seed;
} fk_contest;

/* Both take a search of the run that has a best iterate and free knots, and may drop it. They point
 * run->optimizer_state at the contest, and fail as a stage does. */

fk_status fk_open_contest(fk_run *run, fk_contest *state, fk_search *search);
/* Only the challenges and the last polish, for a search from fk_add_contestant. */
fk_status fk_defend(fk_run *run, fk_contest *state, fk_search *champion);

/* Adds a search that can be polished. Fails only for memory. */
fk_status fk_add_contestant(fk_run *run, const fk_space *space, fk_search **search);
/* Enough to tell minima apart. It gives up when it cannot catch up with the rival, if there is one.
 */
fk_search_settings fk_rough_polishing(int steps, const fk_search *rival);

/* In energy, beyond what rounding could explain. */
double fk_sure_gain(const fk_search *challenger, const fk_search *champion);
/* Whether a polished challenger has gained more than the same minimum, found again, would. */
bool fk_is_new_minimum(const fk_search *challenger, const fk_search *champion);

#endif
