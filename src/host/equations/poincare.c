#include "host/equations/poincare.h"

/* Through one block's reaction: a function differs from its mean by at most 2 / pi times its
 * gradient (Poincare), and that mean shows in the block. */
static double constant_through_block(const fk_materials *materials, int block, double slope) {
    fk_interval box[FK_AXES];
    int index[FK_AXES];
    fk_block_box(materials, block, box, index);
    double spread = 1;
    for (int axis = 0; axis < FK_AXES; axis++) {
        spread *= sqrt(2 / (box[axis].high - box[axis].low));
    }
    return (1 + spread) * 2 / M_PI * slope + spread / sqrt(materials->blocks[block].mass);
}

typedef struct {
    fk_interval box[FK_AXES];
    int index[FK_AXES];
    double volume;
    const fk_material *material;
} block_view;

static block_view view_block(const fk_materials *materials, int dimension, int block) {
    block_view view = {.volume = 1, .material = &materials->blocks[block]};
    fk_block_box(materials, block, view.box, view.index);
    for (int axis = 0; axis < dimension; axis++) {
        view.volume *= view.box[axis].high - view.box[axis].low;
    }
    return view;
}

static double area_of(const block_view *view, int axis) {
    return view->volume / (view->box[axis].high - view->box[axis].low);
}

/* The squared difference of the means over a block and over its face is at most this times the
 * block's energy. */
static double resistance_of(const block_view *view, int axis) {
    return view->volume / (3 * pow(area_of(view, axis), 2) * view->material->stiffness[axis]);
}

/* The least resistance to the ground, straight or through a neighbour. */
static double best_way(const fk_geometry *geometry, const fk_materials *materials, int block,
                       const double *resistances) {
    block_view view = view_block(materials, geometry->dimension, block);
    double best = 1 / (view.volume * view.material->mass);
    for (int end = 0; end < 2 * geometry->dimension; end++) {
        int axis = end / 2;
        int wall = view.material->walls[axis][end % 2];
        double beyond = 0;
        if (wall == FK_NONE) {
            int index[FK_AXES] = {view.index[0], view.index[1], view.index[2]};
            index[axis] += end % 2 ? 1 : -1;
            int next = (int)(fk_block_at(materials, index) - materials->blocks);
            block_view other = view_block(materials, geometry->dimension, next);
            beyond = resistance_of(&other, axis) + resistances[next];
        } else if (geometry->walls[wall].kind != FK_DIRICHLET) {
            beyond = 1 / (area_of(&view, axis) * view.material->exchange[axis][end % 2]);
        }
        best = fk_lesser(best, resistance_of(&view, axis) + beyond);
    }
    return best;
}

/* Sweeps there and back until no way gets shorter. A floating domain is grounded at one block. */
static void find_resistances(const fk_geometry *geometry, const fk_materials *materials,
                             bool floats, double *resistances) {
    int count = fk_block_count(materials);
    for (int block = 0; block < count; block++) {
        bool grounds = floats && !materials->blocks[block].absent;
        resistances[block] = grounds ? 0 : INFINITY;
        floats = floats && !grounds;
    }

    for (bool changed = true; changed;) {
        changed = false;
        for (int turn = 0; turn < 2 * count; turn++) {
            int block = turn < count ? turn : 2 * count - 1 - turn;
            if (!materials->blocks[block].absent) {
                double way = best_way(geometry, materials, block, resistances);
                changed = changed || way < resistances[block];
                resistances[block] = fk_lesser(resistances[block], way);
            }
        }
    }
}

/* A way to the ground enters and leaves each block, so a block's squared mean is at most twice its
 * resistance times the energy. Poincare's inequality bounds the rest in each. */
static fk_status constant_through_network(const fk_geometry *geometry,
                                          const fk_materials *materials, bool floats,
                                          double *constant) {
    fk_pool scratch = {0};
    double *resistances = FK_NEW(&scratch, double, fk_block_count(materials));
    FK_TRY(fk_pool_status(&scratch));
    find_resistances(geometry, materials, floats, resistances);

    double of_means = 0;
    double of_rest = 0;
    for (int block = 0; block < fk_block_count(materials); block++) {
        block_view view = view_block(materials, geometry->dimension, block);
        if (view.material->absent) {
            continue;
        }
        of_means += 2 * resistances[block] * view.volume;
        for (int axis = 0; axis < geometry->dimension; axis++) {
            double width = view.box[axis].high - view.box[axis].low;
            of_rest = fk_greater(of_rest, pow(width / M_PI, 2) / view.material->stiffness[axis]);
        }
    }
    fk_pool_free(&scratch);
    *constant = sqrt(of_means + of_rest);
    return FK_OK;
}

fk_status fk_find_constants(const fk_domain *domain, const fk_geometry *geometry, bool floats,
                            fk_materials *materials) {
    double least_mass = INFINITY;
    double slope = 0;
    for (int block = 0; block < fk_block_count(materials); block++) {
        const fk_material *material = &materials->blocks[block];
        for (int axis = 0; !material->absent && axis < domain->dimension; axis++) {
            double *constant = &materials->slope_constants[axis];
            *constant = fk_greater(*constant, 1 / sqrt(material->stiffness[axis]));
            slope = fk_greater(slope, *constant);
            least_mass = fk_lesser(least_mass, material->mass);
        }
    }

    double value = INFINITY;
    FK_TRY(constant_through_network(geometry, materials, floats, &value));
    value = fk_lesser(value, 1 / sqrt(least_mass));
    for (int axis = 0; !geometry->has_voids && axis < domain->dimension; axis++) {
        if (fk_has_dirichlet_face(domain, axis)) { /* Friedrichs, on a length of 2 */
            value = fk_lesser(value, 4 / M_PI * materials->slope_constants[axis]);
        }
    }
    for (int block = 0; geometry->hole_count == 0 && block < fk_block_count(materials); block++) {
        value = fk_lesser(value, constant_through_block(materials, block, slope));
    }
    materials->value_constant = value;
    return FK_OK;
}
