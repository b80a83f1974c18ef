/* A local search in one space. It asks for one evaluation at a time, so that a batch can step any
 * mix of searches together, and it keeps the best iterate that it has seen. */
#ifndef FK_OPTIMIZE_SEARCH_H
#define FK_OPTIMIZE_SEARCH_H

#include "host/optimize/iterate.h"
#include "host/optimize/windows.h"
#include "host/space/projection.h"

typedef struct fk_search fk_search;

/* Reads search->now and writes the next proposal into its knots; false when it has finished. */
typedef bool fk_stepper(fk_search *search);

/* How a search goes on until it next stops. */
typedef struct {
    fk_stepper *step; /* NULL evaluates once */
    int max_steps;
    double rate; /* the stepper's header says what these two mean to it */
    double tolerance;
    const fk_iterate *rival; /* quasi-Newton gives up when it cannot hope to beat this */
} fk_search_settings;

struct fk_search {
    fk_pool pool;
    const fk_space *space;
    fk_projector projector;

    /* Its creator sets these. */
    int lost_powers; /* of a cell's width, that the energy's derivatives cost its error */
    bool plain_cg;
    double scale; /* makes the energy of the order of 1 */

    double least_slack; /* of its solves, or 0 to allow all digits */
    double enough;      /* an energy at which it stops, or -INFINITY */

    fk_search_settings settings;
    int steps;           /* under these settings */
    bool running;        /* whether it waits for an evaluation */
    const char *failure; /* a static text, once it has failed */
    bool tentative; /* its failure is for its creator to deal with, and does not fail the run */

    fk_evaluation evaluation; /* reads and writes the arrays of `now` */
    fk_view view;             /* on a domain with grounds, the evaluation has its arrays instead */
    fk_iterate now;
    bool feasible; /* whether now.knots meet every constraint */
    fk_iterate best;
    bool has_best;
    double *previous;    /* [knot], before the last step; scratch while it is not running */
    double displacement; /* of that step */

    /* The stepper's own. */
    double *memory[2]; /* each [knot], zeroed at its start: Adam's two moments, or scratch */
    double earlier_indicator;
    void *stepper_state; /* in the pool, for a stepper that needs more */
};

/* The space must outlive it. Fails only for memory; the result must be destroyed even then. */
fk_status fk_search_create(const fk_space *space, fk_projection projection, fk_search **result);
/* Its slot must be detached first. Takes NULL. */
void fk_search_destroy(fk_search *search);

/* From new knots [knot], which are copied as they are; what was best is forgotten. Its first solve
 * is as exact as its last one was, and a new search's has all digits. */
void fk_search_start(fk_search *search, const double *knots, fk_search_settings settings);
/* Likewise, but only evaluates them, to all digits but its least slack. */
void fk_search_evaluate(fk_search *search, const double *knots);
void fk_search_continue_from_best(fk_search *search, fk_search_settings settings);
/* The last iterate then counts as the best. If it is not feasible, from the best after all. */
void fk_search_continue_from_last(fk_search *search, fk_search_settings settings);
/* Takes in the evaluation, and prepares the next unless it clears `running`. */
void fk_search_update(fk_search *search);

/* A search's scale. The starting energy is minus half the squared norm of the solution, nearly. */
static inline double fk_energy_scale(double starting_energy) {
    return starting_energy < 0 ? -0.5 / starting_energy : 1;
}

/* A cell's squared error goes as its width to this power. */
static inline int fk_cell_error_order(const fk_search *search, const fk_knot_vector *vector) {
    return 2 * vector->degree + 3 - search->lost_powers;
}

#endif
