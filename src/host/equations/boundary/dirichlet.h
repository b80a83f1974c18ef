/* The data of the Dirichlet faces, read, checked and tabulated. */
#ifndef FK_BOUNDARY_DIRICHLET_H
#define FK_BOUNDARY_DIRICHLET_H

#include "host/equations/problem.h"

/* A formula's restriction to a face, by its limit from inside if need be. Side 0 is the low end of
 * the axis. The trace lives in the problem's graph. On failure the caller blames the input. */
fk_status fk_trace(fk_setup *setup, fk_formula formula, int axis, int side, fk_formula *trace);

typedef struct {
    /* [axis][side], constant along their own axes. One is zero on a Neumann face, and where its
     * data is rounding, which then counts in its defect. */
    fk_field faces[FK_AXES][2];
    double size;     /* the largest norm among them and the known solution */
    double accuracy; /* the worst of their compressions */
} fk_dirichlet;

static inline bool fk_is_dirichlet(const fk_setup *setup, int axis, int side) {
    return setup->spec->faces[axis][side].kind == FK_DIRICHLET;
}

/* The input that a face's data comes from. */
const fk_input *fk_input_of_face(const fk_setup *setup, int axis, int side);

/* A face without data takes that of `exact`, which may be zero; one with data makes the problem not
 * `consistent`. A jump between two faces is rounded off, with a notice. One within a face is
 * refused, with its input named. The fields live in the problem's pool. */
fk_status fk_read_dirichlet(fk_setup *setup, const fk_mosaic *exact, fk_dirichlet *data);

#endif
