/* A tame curve through the samples of one axis: the cubic spline where the data bears that out,
 * and something plainer where it would swing. It is linear in the values, so one choice of rules
 * serves all the fibres of a grid. */
#ifndef FK_SAMPLES_CURVE_H
#define FK_SAMPLES_CURVE_H

#include "host/equations/problem.h"

enum { FK_CUBIC_TERMS = 4 };

/* The curve passes through some of the samples, its stations: all, if they are few. Its pieces lie
 * between them, and from the outer ones to the ends of the domain. */
typedef struct {
    int station_count;
    int *stations;               /* [station]: the index of its sample, ascending */
    double *positions;           /* [station] */
    struct fk_curve_rule *rules; /* [station]: for the stretch up to the next */
    double *scratch;
    fk_list breaks;  /* of the pieces, from -1 to 1 */
    double *weights; /* [piece]: that of a sample there */
    double *gaps;    /* [piece]: the widest stretch of it that has no sample */
} fk_curve;

/* Chooses stations and rules from the data along an axis. The curve lives in the pool. */
fk_status fk_curve_create(fk_pool *pool, const fk_grid *grid, int dimension, int axis,
                          fk_curve *curve);

/* The curve through values[sample], as cubics[piece][power] in each piece's variable on [-1, 1].
 * It uses the curve's scratch. */
void fk_curve_through(const fk_curve *curve, const double *values,
                      double (*cubics)[FK_CUBIC_TERMS]);

#endif
