/* A function on a 2D grid as a short sum of products of a column and a row. Its integral of the
 * square then costs the grid's sides and not its area, and loses no more to cancellation. */
#ifndef FK_MEASURE_LOW_RANK_H
#define FK_MEASURE_LOW_RANK_H

#include "host/field/field.h"
#include "host/space/on_grid.h"

typedef struct {
    const fk_point_grid *grid; /* with weights */
    int rank;                  /* so far */
    double *sides[2];          /* [axis]: [product][node] */
} fk_low_rank;

/* The products that each would add. */
int fk_rank_of_field(const fk_field *field);
int fk_rank_of_patches(const fk_patch_set *set, const fk_point_grid *grid);
/* Whether that many are cheaper than the values on the whole grid. */
bool fk_low_rank_pays(const fk_point_grid *grid, int rank);

/* These fail only for memory. The sum starts as zero, with room for `rank` products. */
fk_status fk_low_rank_create(fk_pool *pool, const fk_point_grid *grid, int rank, fk_low_rank *sum);
/* The field counts only within box[2]. */
fk_status fk_low_rank_add_field(fk_pool *pool, const fk_field *field, const fk_interval *box,
                                double scale, fk_low_rank *sum);
/* As fk_add_on_grid. */
void fk_low_rank_add_patches(const fk_patch_set *set, const fk_interval *box, int derivative,
                             double scale, fk_low_rank *sum);
/* As fk_sum_squares without a density. It spoils the sum. */
fk_status fk_low_rank_square(fk_pool *pool, fk_low_rank *sum, double *square);

#endif
