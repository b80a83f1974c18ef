#include "host/equations/slits.h"

/* The axis across a slit that needs opening, or FK_NONE. */
static int axis_to_open(const fk_interval *box, int dimension, const fk_hole *hole) {
    for (int axis = 0; hole->surface.kind != FK_DIRICHLET && axis < dimension; axis++) {
        fk_interval side = hole->box[axis];
        if (side.low == side.high && side.low > box[axis].low && side.low < box[axis].high) {
            return axis;
        }
    }
    return FK_NONE;
}

static bool touch(int dimension, const fk_hole *a, const fk_hole *b) {
    for (int axis = 0; axis < dimension; axis++) {
        if (a->box[axis].low > b->box[axis].high || b->box[axis].low > a->box[axis].high) {
            return false;
        }
    }
    return true;
}

double fk_open_slits(const fk_interval *box, int dimension, int count, const fk_hole *holes,
                     fk_hole *opened) {
    for (int i = 0; i < count; i++) {
        opened[i] = holes[i];
    }

    double widest = 0;
    for (int i = 0; i < count; i++) {
        int axis = axis_to_open(box, dimension, &holes[i]);
        if (axis == FK_NONE) {
            continue;
        }
        double plane = holes[i].box[axis].low;
        double width = FK_SLIT_SHARE * (box[axis].high - box[axis].low);
        widest = fk_greater(widest, width);

        /* Slits that end on this one follow it, or their corner would not be closed. */
        for (int other = 0; other < count; other++) {
            if (holes[other].box[axis].high == plane &&
                axis_to_open(box, dimension, &holes[other]) != FK_NONE &&
                touch(dimension, &holes[i], &holes[other])) {
                opened[other].box[axis].high = fk_lesser(plane + width, box[axis].high);
            }
        }
    }
    return widest;
}
