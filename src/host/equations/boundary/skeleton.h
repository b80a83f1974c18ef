/* Dirichlet data on a domain with holes, continued to every face of every brick. Each brick can
 * then be lifted as a box of its own, and the liftings of neighbours agree. */
#ifndef FK_BOUNDARY_SKELETON_H
#define FK_BOUNDARY_SKELETON_H

#include "host/equations/boundary/dirichlet.h"

/* Its members are the corners, edges and faces of the bricks. Along each axis an even place is a
 * plane, and an odd one lies between two. */
typedef struct {
    int extents[FK_AXES];
    fk_formula *formulas; /* [x][y][z], as is the next */
    int *walls;           /* the Dirichlet wall that a member lies on, or FK_NONE */
    double size;          /* of the data; 0 if it all vanishes */
} fk_skeleton;

/* Reads the walls as fk_read_dirichlet does faces. It lasts as long as the setup. */
fk_status fk_read_skeleton(fk_setup *setup, const fk_mosaic *exact, fk_skeleton *skeleton);

/* Tabulates the faces of a brick, with that as the reference box. */
fk_status fk_read_brick(fk_setup *setup, const fk_skeleton *skeleton, int brick,
                        fk_dirichlet *data);

#endif
