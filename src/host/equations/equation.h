/* An equation: one table of all that differs between approximation, a fit and diffusion. The
 * layers above read these facts and call these functions, and never ask which equation they have.
 * A new equation is a file with such a table, and a rule in registry.c; its keyword and any new
 * inputs go into spec.h and the option table. */
#ifndef FK_EQUATIONS_EQUATION_H
#define FK_EQUATIONS_EQUATION_H

#include "host/equations/spec.h"

struct fk_problem;
struct fk_setup;

struct fk_equation {
    /* Its own name, and the value of `problem.equation` that stands for it. */
    const char *name;
    const char *keyword;

    /* The keys of the problem's inputs that it takes, ending with NULL. One that ends with a dot
     * stands for a whole section. `usage` tells the user what it needs. */
    const char *const *inputs;
    const char *usage;

    /* Derivatives in the energy. Splines must be continuous if there is one, and each costs a
     * power of the cells' width in the error. */
    int order;
    /* Whether a knot on the boundary may come inside, which gives its patch another cell. */
    bool releases_boundary_knots;
    /* Whether the data is a grid of samples, whose noise tells how many knots are worth having. */
    bool has_noise;

    /* Refuses a spec that lacks an input which the equation needs. */
    fk_status (*check)(const fk_problem_spec *spec);
    /* Fills the setup's problem: domain, form, norm and lifting. */
    fk_status (*set_up)(struct fk_setup *setup);
    /* The error of a spline, if it is no integral over the problem's norm parts; else NULL. */
    fk_status (*residual)(const struct fk_problem *problem, const fk_spline *spline, double *error);
};

/* Whether a key, such as "problem.boundary.x_min", is among the equation's inputs. */
bool fk_equation_takes(const fk_equation *equation, const char *key);

#endif
