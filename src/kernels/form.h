/* The separable form: all that a kernel knows of a problem.
 *
 * On the reference box [-1, 1]^d,
 *   a(u, v) = sum over terms of  scale * product over axes of an integral of w D^i u D^j v,
 *   l(v)    = sum over loads of a core tensor contracted with integrals of f D^o v.
 * A form holds no pointers: offsets count doubles in one array that travels with it. */
#ifndef FK_KERNELS_FORM_H
#define FK_KERNELS_FORM_H

#include <stdbool.h>
#include <stddef.h>

/* An invariant that the static analyser cannot see, and that the sanitized builds check. */
#if defined(__clang_analyzer__) || defined(FK_SANITIZED)
#define FK_ASSUME(condition) ((condition) ? (void)0 : __builtin_unreachable())
#else
#define FK_ASSUME(condition) ((void)0)
#endif

enum {
    FK_AXES = 3,
    FK_MAX_DEGREE = 10,
    FK_PIECE_TERMS = 16, /* coefficients of one polynomial piece of a table */
    FK_MAX_GAUSS = 24,   /* a multiple of every vector width */
    FK_LEAF_POINTS = 64, /* point masses under a node of the lowest level of a table's tree */
    FK_NODE_POINTS = 24, /* masses that stand in for them, exact beyond degree 2 FK_MAX_DEGREE */
    FK_TREE_LEVELS = 24,
    FK_MAX_TERMS = 256,
    FK_MAX_LOADS = 16,
    FK_MAX_TABLES = FK_AXES * (FK_MAX_LOADS + 12),
    FK_NONE = -1
};

/* Several measures on [-1, 1], the columns, that share their positions.
 *
 * Densities: count + 1 breakpoints; values[piece][column][FK_PIECE_TERMS] are monomial
 * coefficients in the piece's own variable on [-1, 1], which are zero beyond `degree`.
 *
 * Point masses: count sorted positions, and values[column][stride]. Node n of level l, at index
 * levels[l] + n FK_NODE_POINTS of both arrays, replaces masses from n (FK_LEAF_POINTS << l) on,
 * so that an interval costs the logarithm of the masses in it. */
typedef struct {
    bool point_masses;
    int count;
    int columns;
    int degree;
    int stride;
    int levels[FK_TREE_LEVELS];
    size_t positions;
    size_t values;
} fk_table;

/* The integral of w D^trial_order u D^test_order v, with orders of 0 or 1.
 * A term with unequal orders needs its mirror image, since the solvers take a(u, v) as symmetric.
 */
typedef struct {
    int table; /* of w, or FK_NONE for w = 1 */
    int column;
    int test_order;
    int trial_order;
} fk_operator;

typedef struct {
    double scale;
    int operators[FK_AXES];
} fk_term;

typedef struct {
    int tables[FK_AXES];
    int orders[FK_AXES];
    int first_column[FK_AXES]; /* among all the load columns of the axis */
    size_t core;               /* one entry for each tuple of columns, last axis fastest */
} fk_load;

/* A load that vanishes outside a box, so that only the patches there pay for it. */
typedef struct {
    double box[FK_AXES][2];
    double reach; /* the highest end along x of this load and those before it */
    fk_table tables[FK_AXES];
    int orders[FK_AXES];
    size_t core;
} fk_local_load;

/* A form near a(u, v) that one patch can invert directly: mass_scale times the product of the
 * masses, plus for each axis stiffness_scale times its stiffness and the other axes' masses. */
typedef struct {
    int mass[FK_AXES];
    int stiffness[FK_AXES]; /* FK_NONE on every axis, or on none */
    int exchange[FK_AXES];  /* point masses that add to the stiffness, or FK_NONE */
    double stiffness_scale[FK_AXES];
    double mass_scale;
    bool exact;
} fk_kronecker_sum;

/* Samples say nothing of a spline between them, so a fit has a guard: it also pays
 *   strength * integral of w (D^order (u - g))^2
 * along each axis, for a tame curve g through the samples. That adds to the axis's one operator and
 * one load. The order is 1, or 0 on an axis where some patch has degree 0 and so no slope. */
typedef struct {
    int weights[2]; /* [order]: the table of w */
    int pulls[2];   /* [order]: that of w D^order g, with the columns of the load */
} fk_guard;

/* Gauss-Legendre on [-1, 1], padded with zero weights. */
typedef struct {
    double nodes[FK_MAX_GAUSS];
    double weights[FK_MAX_GAUSS];
} fk_rule;

typedef struct {
    int dimension;
    int table_count;
    int term_count;
    int wall_term_count; /* the last so many; their tables may have rounding inside a hole */
    int load_count;
    int operator_count[FK_AXES];
    int load_columns[FK_AXES];
    int widest_load[FK_AXES]; /* in columns, of any kind */
    int local_load_count;
    size_t local_loads; /* an array of fk_local_load, in the order of their low ends along x */
    size_t data_size;
    fk_kronecker_sum model;
    bool semidefinite; /* by design: some combinations of the B-splines have no energy */
    bool floating;     /* a constant is among them */
    bool guarded;
    fk_guard guards[FK_AXES];
    fk_rule gauss[FK_MAX_GAUSS + 1]; /* by number of points */
    fk_table tables[FK_MAX_TABLES];
    fk_load loads[FK_MAX_LOADS];
    fk_term terms[FK_MAX_TERMS];
    fk_operator operators[FK_AXES][FK_MAX_TERMS];
} fk_form;

#endif
