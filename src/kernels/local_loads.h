/* Finds the local loads that a box meets, on the host. */
#ifndef FK_KERNELS_LOCAL_LOADS_H
#define FK_KERNELS_LOCAL_LOADS_H

#include "kernels/form.h"

static inline const fk_local_load *fk_local_loads_of(const fk_form *form, const double *data) {
    return (const fk_local_load *)(data + form->local_loads);
}

/* A load of a derivative has masses where it ends, so along that axis it meets what it touches. */
static inline bool fk_load_meets(const fk_local_load *load, int dimension, const double *box) {
    for (int axis = 0; axis < dimension; axis++) {
        double room = box[2 * axis + 1] - load->box[axis][0];
        double other = load->box[axis][1] - box[2 * axis];
        if (room < 0 || other < 0 || (load->orders[axis] == 0 && (room == 0 || other == 0))) {
            return false;
        }
    }
    return true;
}

/* The next load that meets box[axis][low, high] after the `last`, or FK_NONE. Start with that. */
static inline int fk_next_local_load(const fk_form *form, const double *data, const double *box,
                                     int last) {
    const fk_local_load *loads = fk_local_loads_of(form, data);
    int index = last + 1;
    for (int end = last == FK_NONE ? form->local_load_count : index; index < end;) {
        int middle = (index + end) / 2;
        if (loads[middle].reach < box[0]) {
            index = middle + 1;
        } else {
            end = middle;
        }
    }

    for (; index < form->local_load_count && loads[index].box[0][0] <= box[1]; index++) {
        if (fk_load_meets(&loads[index], form->dimension, box)) {
            return index;
        }
    }
    return FK_NONE;
}

#endif
