/* Weighted grids on the reference box, and a formula's values on them. With the weights, a sum of
 * squares of samples estimates an integral, however unevenly the points lie. */
#ifndef FK_FIELD_SAMPLING_H
#define FK_FIELD_SAMPLING_H

#include "host/field/factors.h"
#include "host/formula/program.h"

/* Positions on an axis, each with the root of its quadrature weight. */
typedef struct {
    int count;
    double *positions; /* [count] */
    double *weights;   /* [count] */
} fk_point_set;

/* The product of a point set on each axis. Its fibres along an axis are numbered by their points on
 * the other axes, the last running fastest. */
typedef struct {
    int dimension;
    const fk_interval *box; /* [dimension]: the user's domain, borrowed */
    fk_point_set axes[FK_AXES];
} fk_sampling;

/* An empty set in `pool`, with room for `capacity` points. Fails only if memory runs out. */
fk_status fk_point_set_create(fk_pool *pool, int capacity, fk_point_set *points);

/* Adds a point with the mean weight of the Gauss nodes of its piece. The set must have room. */
void fk_point_set_add(fk_point_set *points, const fk_factors *factors, double position);

/* Adds `count` of the Gauss nodes of the factors' pieces, evenly picked. The set must have room. */
void fk_point_set_add_nodes(fk_point_set *points, const fk_factors *factors, int count);

/* As fk_factors_at but faster, for up to FK_BLOCK rising positions within one piece. */
void fk_factors_on_piece(const fk_factors *factors, const double *positions, int count,
                         double *values);

/* These four do not read the points of `axis` itself. */
int fk_sampling_fibre_count(const fk_sampling *grid, int axis);
fk_fibre fk_sampling_fibre(const fk_sampling *grid, int axis, int fibre);
/* Which point of each other axis it passes through. */
void fk_sampling_locate_fibre(const fk_sampling *grid, int axis, int fibre, int indices[FK_AXES]);
/* The product of its weights there. */
double fk_sampling_fibre_weight(const fk_sampling *grid, int axis, int fibre);

/* The program's first root, as samples[fibre along the axis][point of the axis] in `pool`. For the
 * last axis that is the order of a tensor. Refuses a value that is not within FK_VALUE_LIMIT. */
fk_status fk_sampling_evaluate(fk_pool *pool, const fk_sampling *grid, const fk_program *program,
                               int axis, double **samples);

/* Multiplies such samples by their points' weights. */
void fk_sampling_weigh(const fk_sampling *grid, int axis, double *samples);

#endif
