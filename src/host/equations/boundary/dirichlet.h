/* The data of the Dirichlet faces, read, checked and tabulated. */
#ifndef FK_BOUNDARY_DIRICHLET_H
#define FK_BOUNDARY_DIRICHLET_H

#include "host/equations/problem.h"

typedef struct {
    /* [axis][side], constant along their own axes. One is zero on a Neumann face, and where its
     * data is rounding, which then counts in its defect. */
    fk_field faces[FK_AXES][2];
    const fk_input *inputs[FK_AXES][2]; /* that they come from */
    double size;                        /* the largest norm among them and the known solution */
    double accuracy;                    /* the worst of their compressions */
} fk_dirichlet;

/* Where a face's data must agree with some other. */
typedef struct {
    const fk_tabulation *how; /* the edge lies on a face of its box */
    int axis;
    int side;
    double size;              /* of all the data */
    char place[FK_NOTE_SIZE]; /* for the notice, up to the words on rounding off */
} fk_edge;

/* Rounds a formula off toward what is wanted on the edge, with a notice, if it differs there. */
fk_status fk_meet_at_edge(fk_setup *setup, const fk_edge *edge, fk_formula wanted,
                          fk_formula *formula);

/* Clears a tabulated face that is rounding, and refuses one that jumps or is unbounded. */
fk_status fk_settle_face(const fk_tabulation *how, int axis, int side, fk_dirichlet *data);

/* For a box without holes. A face without data takes that of `exact`, which may be zero; one with
 * data makes the problem not `consistent`. A jump between two faces is rounded off, with a notice.
 * One within a face is refused, with its input named. The fields live in the problem's pool. */
fk_status fk_read_dirichlet(fk_setup *setup, const fk_mosaic *exact, fk_dirichlet *data);

#endif
