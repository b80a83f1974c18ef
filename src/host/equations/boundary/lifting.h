/* The lifting: a function on the box that has the Dirichlet data. Axis after axis, what it still
 * lacks on the two faces is added as layers. With holes, that is done for each brick. */
#ifndef FK_BOUNDARY_LIFTING_H
#define FK_BOUNDARY_LIFTING_H

#include "host/equations/boundary/layers.h"
#include "host/equations/problem.h"

/* It lasts as long as the setup. */
typedef struct {
    int field_count;
    size_t field_capacity;
    fk_field *fields; /* raw: the layers that lie in the domain */
    int patch_count;
    size_t patch_capacity;
    fk_spline *patches; /* all of them */
    double accuracy;    /* of the data; sums of the layers need keep no more */
} fk_lifting;

/* Reads the Dirichlet faces as fk_read_dirichlet does. Sets the problem's lifting, adds the data's
 * kinks to the domain's jumps, and counts what the lifting misses of the data among the omissions.
 * The problem must have its materials. */
fk_status fk_lift_boundary(fk_setup *setup, const fk_mosaic *exact, fk_lifting *lifting);

/* The lifting, or its derivative by one of the user's coordinates unless that is FK_NONE. */
fk_status fk_lifting_as_field(fk_setup *setup, const fk_lifting *lifting, int derivative,
                              fk_field *field);

#endif
