#include "host/measure/residual/balance.h"

#include "host/base/band.h"

/* Across a narrow or a stiff box, a difference of potentials has few digits. Further passes move
 * what that has left. */
enum { PASSES = 3 };

/* Two boxes that share part of a face, or one and its Robin wall. */
typedef struct {
    int boxes[2]; /* on its low side, and on its high side; FK_NONE beyond a wall */
    fk_outflow face;
    double conductance; /* for a unit of area */
    double area;
    double exchange; /* of a wall */
} contact;

typedef struct {
    int count;
    size_t capacity;
    contact *items;
    int reach; /* the largest difference between the numbers of two boxes in contact */
} network;

static double width_of(const fk_residual_box *box, int axis) {
    return box->extents[axis].span.high - box->extents[axis].span.low;
}

/* From the centre to a face of unit area. */
static double resistance_of(const fk_residual_box *box, int axis) {
    return 0.5 * width_of(box, axis) / box->material->stiffness[axis];
}

static bool find_contact(const fk_partition *boxes, int dimension, int first, int second,
                         contact *found) {
    const fk_residual_box *a = &boxes->items[first];
    const fk_residual_box *b = &boxes->items[second];
    *found = (contact){.face.axis = FK_NONE, .area = 1};
    for (int axis = 0; axis < dimension; axis++) {
        double low = fk_greater(a->extents[axis].span.low, b->extents[axis].span.low);
        double high = fk_lesser(a->extents[axis].span.high, b->extents[axis].span.high);
        if (low > high || (low == high && found->face.axis != FK_NONE)) {
            return false;
        }

        found->face.face[axis][0] = low;
        found->face.face[axis][1] = high;
        if (low == high) {
            found->face.axis = axis;
        } else {
            found->area *= high - low;
        }
    }

    int normal = found->face.axis;
    FK_ASSUME(normal != FK_NONE); /* boxes do not overlap */
    bool in_order = a->extents[normal].span.low < b->extents[normal].span.low;
    found->boxes[0] = in_order ? first : second;
    found->boxes[1] = in_order ? second : first;
    found->conductance = 1 / (resistance_of(a, normal) + resistance_of(b, normal));
    return boxes->items[found->boxes[0]].extents[normal].walls[1] == FK_NONE;
}

static fk_status add_contact(fk_pool *pool, const contact *found, network *contacts) {
    contacts->items = fk_reserve(pool, contacts->items, &contacts->capacity,
                                 (size_t)contacts->count + 1, sizeof *found);
    FK_TRY(fk_pool_status(pool));
    contacts->items[contacts->count++] = *found;
    return FK_OK;
}

static fk_status connect_to_walls(fk_pool *pool, int dimension, const fk_partition *boxes,
                                  int number, network *contacts) {
    const fk_residual_box *box = &boxes->items[number];
    for (int end = 0; end < 2 * dimension; end++) {
        int normal = end / 2;
        int side = end % 2;
        double exchange = box->material->exchange[normal][side];
        if (box->extents[normal].walls[side] == FK_NONE || exchange == 0) {
            continue;
        }

        contact wall = {.boxes = {side ? number : FK_NONE, side ? FK_NONE : number},
                        .face.axis = normal,
                        .conductance = 1 / (resistance_of(box, normal) + 1 / exchange),
                        .area = 1,
                        .exchange = exchange};
        for (int axis = 0; axis < dimension; axis++) {
            wall.face.face[axis][0] = box->extents[axis].span.low;
            wall.face.face[axis][1] = box->extents[axis].span.high;
            wall.area *= axis == normal ? 1 : width_of(box, axis);
        }
        FK_TRY(add_contact(pool, &wall, contacts));
    }
    return FK_OK;
}

static fk_status connect(fk_pool *pool, int dimension, const fk_partition *boxes,
                         network *contacts) {
    for (int first = 0; first < boxes->count; first++) {
        FK_TRY(connect_to_walls(pool, dimension, boxes, first, contacts));
        double end = boxes->items[first].extents[0].span.high;
        for (int second = first + 1; second < boxes->count; second++) {
            if (boxes->items[second].extents[0].span.low > end) {
                break;
            }
            contact found;
            if (!find_contact(boxes, dimension, first, second, &found)) {
                continue;
            }

            FK_TRY(add_contact(pool, &found, contacts));
            contacts->reach = fk_max(contacts->reach, second - first);
        }
    }
    return FK_OK;
}

static double conductance_to_ground(const fk_residual_box *box, int dimension) {
    double volume = 1;
    double density = box->material->mass;
    for (int axis = 0; axis < dimension; axis++) {
        const bool *grounded = box->extents[axis].grounded;
        volume *= width_of(box, axis);
        density += (grounded[0] + grounded[1]) / (resistance_of(box, axis) * width_of(box, axis));
    }
    return volume * density;
}

/* The band holds the conductances, and on its diagonal those to the ground. Removing the nodes in
 * turn then only ever adds positive numbers, which keeps all digits at any contrast. The diagonal
 * is left with each node's total conductance at its removal. */
static void eliminate(fk_band *band) {
    for (int node = 0; node < band->size; node++) {
        int end = fk_min(node + band->width + 1, band->size);
        double ground = *fk_band_at(band, node, node);
        double all = ground;
        for (int i = node + 1; i < end; i++) {
            all += *fk_band_at(band, i, node);
        }
        *fk_band_at(band, node, node) = all > 0 ? all : INFINITY; /* the last of floating ones */

        for (int i = node + 1; i < end; i++) {
            double share = *fk_band_at(band, i, node) / *fk_band_at(band, node, node);
            if (share == 0) {
                continue;
            }
            *fk_band_at(band, i, i) += share * ground;
            for (int j = node + 1; j < i; j++) {
                *fk_band_at(band, i, j) += share * *fk_band_at(band, j, node);
            }
        }
    }
}

/* Replaces the currents into the nodes by their potentials. */
static void find_potentials(const fk_band *band, double *values) {
    for (int node = 0; node < band->size; node++) {
        for (int i = node + 1; i < fk_min(node + band->width + 1, band->size); i++) {
            values[i] += *fk_band_at(band, i, node) / *fk_band_at(band, node, node) * values[node];
        }
    }
    for (int node = band->size - 1; node >= 0; node--) {
        for (int i = node + 1; i < fk_min(node + band->width + 1, band->size); i++) {
            values[node] += *fk_band_at(band, i, node) * values[i];
        }
        values[node] /= *fk_band_at(band, node, node);
    }
}

/* Adds the potentials' fluxes to the contacts, and takes them off the totals. */
static void pass_on(const fk_partition *boxes, int dimension, const double *potentials,
                    network *contacts, double *totals) {
    for (int i = 0; i < boxes->count; i++) {
        totals[i] -= conductance_to_ground(&boxes->items[i], dimension) * potentials[i];
    }
    for (contact *each = contacts->items; each < contacts->items + contacts->count; each++) {
        const int *ends = each->boxes;
        double density = each->conductance * ((ends[0] == FK_NONE ? 0 : potentials[ends[0]]) -
                                              (ends[1] == FK_NONE ? 0 : potentials[ends[1]]));
        each->face.density += density;
        for (int place = 0; place < 2; place++) {
            if (ends[place] != FK_NONE) {
                totals[ends[place]] += (2 * place - 1) * each->area * density;
            }
        }
    }
}

static fk_status add_outflows(fk_pool *pool, const contact *between, fk_partition *boxes) {
    for (int place = 0; place < 2; place++) {
        if (between->boxes[place] == FK_NONE) {
            continue;
        }
        fk_residual_box *box = &boxes->items[between->boxes[place]];
        fk_outflow *outflow = FK_COPY(pool, fk_outflow, &between->face, 1);
        FK_TRY(fk_pool_status(pool));

        outflow->side = 1 - place;
        outflow->density *= place == 0 ? 1 : -1;
        outflow->next = box->outflows;
        box->outflows = outflow;
    }
    return FK_OK;
}

fk_status fk_balance_boxes(fk_pool *pool, int dimension, fk_partition *boxes, double *totals,
                           double *cost) {
    network contacts = {0};
    fk_band band;
    FK_TRY(connect(pool, dimension, boxes, &contacts));
    FK_TRY(fk_band_create(pool, boxes->count, contacts.reach, &band));

    for (int i = 0; i < boxes->count; i++) {
        *fk_band_at(&band, i, i) = conductance_to_ground(&boxes->items[i], dimension);
    }
    for (int i = 0; i < contacts.count; i++) {
        const contact *between = &contacts.items[i];
        int last = fk_max(between->boxes[0], between->boxes[1]);
        int first = between->exchange > 0 ? last : fk_min(between->boxes[0], between->boxes[1]);
        *fk_band_at(&band, last, first) += between->area * between->conductance;
    }
    eliminate(&band);

    for (int pass = 0; pass < PASSES; pass++) {
        double *potentials = FK_COPY(pool, double, totals, boxes->count);
        FK_TRY(fk_pool_status(pool));
        find_potentials(&band, potentials);
        pass_on(boxes, dimension, potentials, &contacts, totals);
    }

    for (int i = 0; i < contacts.count; i++) {
        const contact *between = &contacts.items[i];
        FK_TRY(add_outflows(pool, between, boxes));
        if (between->exchange > 0) {
            *cost += between->area * pow(between->face.density, 2) / between->exchange;
        }
    }
    return FK_OK;
}
