/* A local search in one space. It asks for one evaluation at a time, so that a batch can step any
 * mix of searches together, and it keeps the best iterate that it has seen. */
#ifndef FK_OPTIMIZE_SEARCH_H
#define FK_OPTIMIZE_SEARCH_H

#include "host/space/projection.h"

typedef struct {
    double *knots;
    double *gradient;
    double *curvature;
    fk_verdict verdict;
    double indicator; /* the sum of fk_knot_error, which has no noise floor */
} fk_iterate;

typedef struct fk_search fk_search;

/* Reads search->now and writes the next proposal into its knots; false when it has finished. */
typedef bool fk_stepper(fk_search *search);

typedef struct {
    fk_stepper *step; /* NULL evaluates once, to all digits */
    int limit;        /* of steps */
    double rate;
    double tolerance;
    const fk_iterate *rival; /* quasi-Newton gives up when it cannot hope to beat this */
} fk_recipe;

struct fk_search {
    fk_pool pool;
    const fk_space *space;
    int error_power; /* a cell's squared error goes as h^(2 p + 3 - error_power) */
    bool plain_cg;
    double scale; /* makes the energy of the order of 1 */
    fk_projector projector;
    fk_evaluation evaluation;
    fk_iterate now;
    fk_iterate best;
    bool has_best;
    bool feasible;       /* whether now.knots meet every constraint */
    double *previous;    /* the knots before the last step */
    double displacement; /* of that step */
    double earlier_indicator;
    double *memory[2]; /* for the stepper, zeroed at its start */
    struct fk_secants *secants;
    fk_recipe recipe;
    int steps; /* under this recipe */
    bool running;
    const char *failure;
};

fk_status fk_search_create(const fk_space *space, fk_projection projection, fk_search **result);
/* Its slot must be detached first. */
void fk_search_destroy(fk_search *search);

/* From new knots, which are used as they are; what was best is forgotten. */
void fk_search_start(fk_search *search, const double *knots, fk_recipe recipe);
/* From its best iterate, or with `from_last` from its last, which then counts as the best. */
void fk_search_continue(fk_search *search, bool from_last, fk_recipe recipe);
/* Takes in the evaluation, and prepares the next unless it clears `running`. */
void fk_search_update(fk_search *search);

fk_iterate fk_allocate_iterate(fk_pool *pool, int knot_count);
void fk_copy_iterate(fk_iterate *to, const fk_iterate *from, const fk_space *space);
/* By energy; where the difference is rounding, by the indicator. */
bool fk_is_better(const fk_iterate *a, const fk_iterate *b);

/* The squared error near knot j of a vector, up to a factor: what removing the knot would cost. */
static inline double fk_knot_error(const fk_iterate *iterate, const fk_knot_vector *vector, int j) {
    const double *t = iterate->knots + vector->first;
    double width = 0.5 * (t[fk_min(j + 1, vector->count - 1)] - t[fk_max(j - 1, 0)]);
    return iterate->curvature[vector->first + j] * width * width;
}

/* The paper's two methods, with its warm-up and stopping rule. */
fk_stepper fk_adam_step;
fk_stepper fk_descent_step;
enum { FK_WARM_UP_STEPS = 150 /* by which the rate has reached 95 % */ };

/* Spreads each patch's knots so that its cells share the error evenly. After the usual number of
 * steps it goes on only while the error keeps falling, as it does toward a singularity. */
fk_stepper fk_equidistribute_step;
enum { FK_EQUIDISTRIBUTION_STEPS = 10 };
/* A new space in that way from the best iterate, with at least as many knots in each vector. Here
 * knots may also pass pinned ones, which no step within a space can do. */
fk_status fk_respace(fk_pool *pool, const fk_domain *domain, const fk_search *search,
                     const fk_knot_vector *sizes, fk_space **result);

/* Limited-memory BFGS; the search needs its secants first. */
fk_stepper fk_quasi_newton_step;
fk_status fk_allocate_secants(fk_search *search);
/* Its size at the last accepted step, to an order of magnitude. */
double fk_squared_error_guess(const fk_search *search);

#endif
