/* The residual of a spline is a sum of products of measures along the axes. Here are those of one
 * axis in one box, each as a piecewise polynomial and point masses. */
#ifndef FK_RESIDUAL_COLUMNS_H
#define FK_RESIDUAL_COLUMNS_H

#include "host/base/qr.h"
#include "host/space/spec.h"

/* A box along one axis. A mass on one of its ends is shared with the box beyond. */
typedef struct {
    fk_interval span;
    double shares[2]; /* [low end, high end]: 0 on a Dirichlet face, and 1 on any other */
    bool grounded[2]; /* whether that end is a Dirichlet face */
    int walls[2];     /* that the ends lie on, or FK_NONE */
} fk_extent;

/* The functionals v -> integral of g D^order v, for several g: the B-splines on some knots times a
 * column of a table, or without knots, each column of the table. */
typedef struct {
    const fk_table *table; /* NULL for 1 */
    int column;
    int degree;
    fk_list knots;
    int order;
    /* If set, the family is one unit mass on that side of the box, and all of it the box's own. */
    bool on_side[2];
    int first; /* among the columns of the axis */
} fk_column_family;

int fk_family_size(const fk_column_family *family);

typedef struct {
    int cells;
    double *breaks;  /* [cells + 1] */
    int *first_rows; /* [cells + 1]: the rows of a cell are its orthonormal Legendre polynomials */
    fk_matrix density; /* a column for each member of each family */
    fk_matrix masses;  /* likewise, with a row for each break */
} fk_columns;

/* The families' `first` must number their members consecutively. `data` is that of the tables'
 * form. The arrays go into the pool. Fails only for lack of memory. */
fk_status fk_find_columns(fk_pool *pool, const double *data, const fk_column_family *families,
                          int family_count, const fk_extent *extent, fk_columns *columns);

/* The integral of a column over the box. */
double fk_column_total(const fk_columns *columns, int column);

#endif
