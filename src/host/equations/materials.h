/* How stiff the energy is, place by place. The reference box is cut into a grid of blocks, in each
 * of which the coefficients vary little, and
 *
 *   a(v, v) >= sum over blocks of the integral of  mass v^2 + sum over axes of stiffness (D v)^2.
 *
 * Robin walls add the integral of  exchange v^2.  That turns a residual into a bound on the error.
 */
#ifndef FK_EQUATIONS_MATERIALS_H
#define FK_EQUATIONS_MATERIALS_H

#include "host/equations/geometry.h"
#include "host/field/field.h"

typedef struct {
    double stiffness[FK_AXES];
    double mass;
    bool absent;                 /* the block lies in a hole */
    int walls[FK_AXES][2];       /* that its faces lie on, or FK_NONE */
    double exchange[FK_AXES][2]; /* on those */
} fk_material;

typedef struct {
    fk_list cuts[FK_AXES];     /* ascending from -1 to 1; two on an unused axis */
    const fk_material *blocks; /* [x][y][z] */
    double contrast;           /* the most by which a block's coefficients exceed its material */
    double most_diffusion;     /* on the whole box, in the user's units */
    double most_reaction;
    bool exchanges; /* whether there is a Robin wall */

    /* On the reference box, the L2 norm of a function or of a derivative is at most this many times
     * its energy norm. The first is infinite if that could not be shown, and for a
     * floating solution it is that of functions of mean zero. */
    double value_constant;
    double slope_constants[FK_AXES];
} fk_materials;

static inline int fk_block_count(const fk_materials *materials) {
    const fk_list *cuts = materials->cuts;
    return (cuts[0].count - 1) * (cuts[1].count - 1) * (cuts[2].count - 1);
}

/* Fills box[FK_AXES], and index[FK_AXES] with the block's place along each axis. */
void fk_block_box(const fk_materials *materials, int block, fk_interval *box, int *index);

/* The block at such a place, or NULL outside the grid. */
const fk_material *fk_block_at(const fk_materials *materials, const int *index);

#endif
