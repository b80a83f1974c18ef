/* The planes through a point cut its surroundings into orthants. The point is in the domain if one
 * of them lies in the box and in no hole. That leaves out seams between holes, and covered parts of
 * faces. Bit `axis` of an orthant's number is set if it lies below the point along that axis. */
#include "host/results/holes.h"

#include "host/space/spec.h"

#include <float.h>

/* Rounding units of a coordinate that the maps to the reference box and back may cost a knot. They
 * matter in a box that is far from the origin. */
enum { MAPPING_ROUNDINGS = 4 };

/* A set of orthants has a bit for each. These are the ones above the point, along each axis. */
static const unsigned ABOVE[FK_AXES] = {0x55, 0x33, 0x0f};

double fk_plane_slack(fk_interval interval) {
    double size = fk_greater(fabs(interval.low), fabs(interval.high));
    return FK_SAME_POINT * (interval.high - interval.low) + MAPPING_ROUNDINGS * DBL_EPSILON * size;
}

typedef struct {
    int dimension;
    double at[FK_AXES];
    double slack[FK_AXES];
} place;

/* The set of those that lie in a box. It is empty for a flat one. */
static unsigned orthants_in(const fk_interval *box, const place *point) {
    unsigned set = (1U << (1 << point->dimension)) - 1;
    for (int axis = 0; axis < point->dimension && set != 0; axis++) {
        double above = point->at[axis] + point->slack[axis];
        double below = point->at[axis] - point->slack[axis];
        if (above < box[axis].low || above >= box[axis].high) {
            set &= ~ABOVE[axis];
        }
        if (below <= box[axis].low || below > box[axis].high) {
            set &= ABOVE[axis];
        }
    }
    return set;
}

/* Moves the point beyond any knot that stands for a plane of the hole through it. */
static void step_off(const fk_bounds *hole, const place *start, int orthant, double *point) {
    for (int axis = 0; axis < start->dimension; axis++) {
        double slack = start->slack[axis];
        const double planes[] = {hole->along[axis].low, hole->along[axis].high};
        for (int side = 0; side < 2; side++) {
            if (planes[side] < start->at[axis] - slack || planes[side] > start->at[axis] + slack) {
                continue;
            }
            if (orthant & (1 << axis)) {
                point[axis] = fk_lesser(point[axis], planes[side] - slack);
            } else {
                point[axis] = fk_greater(point[axis], planes[side] + slack);
            }
        }
    }
}

int fk_step_off_holes(fk_hole_list holes, const fk_interval *box, int dimension, double *point) {
    if (holes.count == 0) {
        return FK_NONE;
    }
    FK_ASSUME(dimension >= 1 && dimension <= FK_AXES);
    place start = {.dimension = dimension};
    for (int axis = 0; axis < dimension; axis++) {
        start.at[axis] = point[axis];
        start.slack[axis] = fk_plane_slack(box[axis]);
    }

    unsigned open = orthants_in(box, &start);
    int first = FK_NONE;
    for (int i = holes.count - 1; i >= 0; i--) {
        unsigned covered = orthants_in(holes.boxes[i].along, &start);
        if (covered != 0) {
            open &= ~covered;
            first = i;
        }
    }
    if (first == FK_NONE || open == 0) {
        return first;
    }

    int orthant = __builtin_ctz(open);
    for (int i = first; i < holes.count; i++) {
        if (orthants_in(holes.boxes[i].along, &start) != 0) {
            step_off(&holes.boxes[i], &start, orthant, point);
        }
    }
    return FK_NONE;
}
