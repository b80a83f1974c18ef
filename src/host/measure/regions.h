/* Quadrature for integrands that are made of splines and fields. The reference box is cut in two
 * until a region has few enough points and patches. A region gets a tensor Gauss grid on the merged
 * knots and breakpoints in it, so the work follows the overlap. */
#ifndef FK_MEASURE_REGIONS_H
#define FK_MEASURE_REGIONS_H

#include "host/field/mosaic.h"
#include "host/space/on_grid.h"

typedef struct {
    fk_interval box[FK_AXES];
    const fk_patch_set *splines; /* [spline of the walk]: its patches that reach into the box */
    int local_count;
    const int *locals; /* [local_count]: those of the walk's mosaic that reach into the box */
    /* Its weights add up to the volume of the box. It is exact for a product of two of the splines,
     * and has further points for the fields. */
    fk_point_grid grid;
} fk_region;

/* The region, and whatever the visitor puts into `scratch`, are freed when it returns. */
typedef fk_status fk_region_visitor(void *context, fk_pool *scratch, const fk_region *region);

typedef struct {
    int dimension;
    const fk_interval *box; /* [FK_AXES]; along an axis where it is flat, the weight is 1 */
    int spline_count;
    const fk_spline *const *splines; /* [spline_count]; one may have no patches */
    int field_count;
    const fk_field *const *fields; /* [field_count]; those that are NULL or zero are passed over */
    const fk_mosaic *mosaic;       /* or NULL; its local fields count too */
    bool exactly;                  /* with points enough for the square of a field, to rounding */
    fk_region_visitor *visit;
    void *context;
} fk_region_walk;

/* Visits regions that tile the box, always in the same order. It stops at the first
 * failure, which is the visitor's or a lack of memory, and returns it. */
fk_status fk_walk_regions(const fk_region_walk *walk);

#endif
