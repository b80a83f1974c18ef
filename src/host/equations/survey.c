#include "host/equations/survey.h"

#include "host/equations/poincare.h"
#include "host/field/jumps.h"
#include "host/field/pieces.h"

#include <string.h>

/* A block's contrast costs its root in the part of the bound that a finer solve leaves. */
static const double HARMLESS_CONTRAST = 8;
/* More blocks have their own cost, so they must divide the contrast by this. */
static const double WORTHWHILE_GAIN = 1.5;
/* On the reference box. A solution's own cells are hardly narrower. */
static const double NARROWEST = 1e-6;
/* By dimension. Each block costs a few small decompositions in every bound. */
static const int MOST_BLOCKS[FK_AXES] = {4096, 1100, 1000};
/* Where the reaction alone holds the solution, some block must have this share of its largest. */
static const double HOLDING_SHARE = 0.01;

/* The materials on one grid, with how well it fits each block. */
typedef struct {
    fk_materials materials;
    double *contrasts; /* [block] */
} survey;

/* What is surveyed. */
typedef struct {
    const fk_problem *problem;
    const fk_medium *medium;
} subject;

static double volume_ratio(const fk_domain *domain) {
    double volume = 1;
    for (int axis = 0; axis < domain->dimension; axis++) {
        volume *= fk_half_length(domain, axis);
    }
    return volume;
}

/* The reaction that would hold a solution as firmly as a diffusion does through the boundary. */
static double equivalent_reaction(const fk_domain *domain, double diffusion) {
    double reaction = 0;
    for (int axis = 0; axis < domain->dimension; axis++) {
        if (fk_has_dirichlet_face(domain, axis)) {
            reaction += diffusion / pow(fk_half_length(domain, axis), 2);
        }
    }
    return reaction;
}

static fk_status range_on(const subject *of, const fk_field *field, const fk_interval *box,
                          fk_interval *range) {
    *range = (fk_interval){0};
    if (!fk_field_is_zero(field)) {
        FK_TRY(fk_field_range(&of->problem->graph, of->problem->domain.box, field, box, range));
    }
    range->low = fk_greater(range->low, 0);
    return FK_OK;
}

/* Finds where a block lies among the bricks. */
static fk_status survey_walls(const subject *of, const fk_interval *box, fk_material *material,
                              fk_materials *all) {
    const fk_geometry *geometry = &of->problem->geometry;
    int index[FK_AXES];
    for (int axis = 0; axis < FK_AXES; axis++) {
        fk_list planes = geometry->planes[axis];
        index[axis] = fk_count_below(planes.values, planes.count, box[axis].low, true) - 1;
    }
    int brick = fk_brick_at(geometry, index);
    material->absent = geometry->holes[brick] != FK_NONE;

    for (int end = 0; end < 2 * FK_AXES; end++) {
        int axis = end / 2;
        int side = end % 2;
        bool reaches = (side ? box[axis].high : box[axis].low) ==
                       geometry->planes[axis].values[index[axis] + side];
        int wall = reaches ? geometry->walls_of[brick][axis][side] : FK_NONE;
        material->walls[axis][side] = wall;
        if (wall != FK_NONE && !fk_field_is_zero(&of->medium->exchanges[wall].field)) {
            fk_interval range;
            FK_TRY(range_on(of, &of->medium->exchanges[wall].field, box, &range));
            material->exchange[axis][side] = of->medium->exchanges[wall].area * range.low;
            all->exchanges = true;
        }
    }
    return FK_OK;
}

static fk_status survey_block(const subject *of, int block, fk_material *material, survey *found) {
    const fk_domain *domain = &of->problem->domain;
    fk_materials *all = &found->materials;
    fk_interval box[FK_AXES];
    int index[FK_AXES];
    fk_block_box(all, block, box, index);
    FK_TRY(survey_walls(of, box, material, all));
    if (material->absent) {
        return FK_OK;
    }

    double volume = volume_ratio(domain);
    fk_interval reaction;
    FK_TRY(range_on(of, &of->medium->reaction.field, box, &reaction));
    material->mass = volume * reaction.low;

    double contrast = 1;
    double softest = INFINITY;
    fk_interval diffusion = {0};
    for (int axis = 0; axis < domain->dimension; axis++) {
        if (axis == 0 || !of->medium->isotropic) {
            FK_TRY(range_on(of, &of->medium->diffusion[axis].field, box, &diffusion));
        }
        material->stiffness[axis] = volume * diffusion.low / pow(fk_half_length(domain, axis), 2);
        all->most_diffusion = fk_greater(all->most_diffusion, diffusion.high);
        contrast = fk_greater(contrast, diffusion.high / diffusion.low);
        softest = fk_lesser(softest, diffusion.low);
    }

    double held = equivalent_reaction(domain, softest);
    if (held == 0) {
        held = HOLDING_SHARE * all->most_reaction;
    }
    if (reaction.high > 0) {
        contrast = fk_greater(contrast, (held + reaction.high) / (held + reaction.low));
    }
    found->contrasts[block] = contrast;
    all->contrast = fk_greater(all->contrast, contrast);
    return FK_OK;
}

/* Completes a survey whose cuts are set. */
static fk_status survey_blocks(fk_pool *pool, const subject *of, survey *found) {
    int count = fk_block_count(&found->materials);
    fk_material *blocks = FK_NEW(pool, fk_material, count);
    found->contrasts = FK_NEW(pool, double, count);
    FK_TRY(fk_pool_status(pool));

    found->materials.blocks = blocks;
    for (int block = 0; block < count; block++) {
        FK_TRY(survey_block(of, block, &blocks[block], found));
    }
    return FK_OK;
}

/* A Robin coefficient that vanishes somewhere holds the solution only on a part of its wall. */
static fk_status add_cuts_of_wall(fk_pool *pool, const subject *of, int wall, int axis,
                                  fk_list *cuts) {
    const fk_problem *problem = of->problem;
    const fk_exchange *exchange = &of->medium->exchanges[wall];
    if (exchange->range.low > 0 ||
        !fk_depends_on(&problem->graph.nodes[exchange->field.formula], axis)) {
        return FK_OK;
    }

    fk_interval box[FK_AXES];
    fk_box_of_bricks(&problem->geometry, &problem->geometry.walls[wall].brick, box);
    fk_list jumps;
    FK_TRY(fk_field_jumps(pool, &problem->graph, problem->domain.box, &exchange->field, axis,
                          box[axis], &jumps));
    FK_TRY(fk_merge_breaks(pool, *cuts, jumps, cuts));

    jumps = (fk_list){.count = 4, .values = (const double[]){-0.6, -0.2, 0.2, 0.6}};
    FK_TRY(fk_place_breaks(pool, box[axis], &jumps));
    return fk_merge_breaks(pool, *cuts, jumps, cuts);
}

/* At the planes of the holes, and at the jumps, unless they are too many. */
static fk_status find_first_cuts(fk_pool *pool, const subject *of, fk_list *cuts) {
    const fk_geometry *geometry = &of->problem->geometry;
    double blocks = 1;
    for (int axis = 0; axis < FK_AXES; axis++) {
        cuts[axis] = of->medium->reaction.jumps[axis];
        for (int along = 0; along < geometry->dimension; along++) {
            FK_TRY(fk_merge_breaks(pool, cuts[axis], of->medium->diffusion[along].jumps[axis],
                                   &cuts[axis]));
        }
        for (int wall = 0; wall < geometry->wall_count; wall++) {
            FK_TRY(add_cuts_of_wall(pool, of, wall, axis, &cuts[axis]));
        }
        FK_TRY(fk_add_other_breaks(pool, geometry->planes[axis], cuts[axis], &cuts[axis]));
        blocks *= cuts[axis].count - 1;
    }

    if (blocks > MOST_BLOCKS[geometry->dimension - 1]) {
        memcpy(cuts, geometry->planes, sizeof geometry->planes);
    }
    return FK_OK;
}

static bool varies_along(const subject *of, int axis) {
    const fk_node *nodes = of->problem->graph.nodes;
    bool varies = fk_depends_on(&nodes[of->medium->reaction.field.formula], axis);
    for (int along = 0; along < of->problem->domain.dimension; along++) {
        varies = varies || fk_depends_on(&nodes[of->medium->diffusion[along].field.formula], axis);
    }
    return varies;
}

/* The cuts of an axis, and one more through each block of high contrast. */
static fk_status halve_along(fk_pool *pool, const survey *coarse, int axis, fk_list *cuts) {
    fk_list old = coarse->materials.cuts[axis];
    int blocks = fk_block_count(&coarse->materials);
    double *positions = FK_NEW(pool, double, old.count + blocks);
    FK_TRY(fk_pool_status(pool));

    size_t count = (size_t)old.count;
    memcpy(positions, old.values, count * sizeof(double));
    for (int block = 0; block < blocks; block++) {
        fk_interval box[FK_AXES];
        int index[FK_AXES];
        fk_block_box(&coarse->materials, block, box, index);
        if (coarse->contrasts[block] > HARMLESS_CONTRAST &&
            box[axis].high - box[axis].low > NARROWEST) {
            positions[count++] = fk_from_reference(box[axis], 0);
        }
    }
    *cuts = (fk_list){.count = (int)fk_sort_unique(positions, count, 0), .values = positions};
    return FK_OK;
}

/* Halves blocks while that is affordable, and keeps the last grid that paid. */
static fk_status refine(fk_pool *pool, const subject *of, survey last, fk_materials *best) {
    *best = last.materials;
    while (last.materials.contrast > HARMLESS_CONTRAST) {
        survey next = {.materials.most_reaction = last.materials.most_reaction};
        for (int axis = 0; axis < FK_AXES; axis++) {
            next.materials.cuts[axis] = last.materials.cuts[axis];
            if (varies_along(of, axis)) {
                FK_TRY(halve_along(pool, &last, axis, &next.materials.cuts[axis]));
            }
        }
        int count = fk_block_count(&next.materials);
        if (count == fk_block_count(&last.materials) ||
            count > MOST_BLOCKS[of->problem->domain.dimension - 1]) {
            break;
        }

        FK_TRY(survey_blocks(pool, of, &next));
        if (WORTHWHILE_GAIN * next.materials.contrast < best->contrast) {
            *best = next.materials;
        }
        last = next;
    }
    return FK_OK;
}

fk_status fk_find_materials(fk_problem *problem, const fk_medium *medium) {
    subject of = {.problem = problem, .medium = medium};
    survey first = {0};
    for (int room = 0; room < problem->geometry.room_count; room++) {
        fk_interval box[FK_AXES];
        fk_interval reaction;
        fk_box_of_bricks(&problem->geometry, &problem->geometry.rooms[room], box);
        FK_TRY(range_on(&of, &medium->reaction.field, box, &reaction));
        first.materials.most_reaction = fk_greater(first.materials.most_reaction, reaction.high);
    }

    FK_TRY(find_first_cuts(&problem->pool, &of, first.materials.cuts));
    FK_TRY(survey_blocks(&problem->pool, &of, &first));
    FK_TRY(refine(&problem->pool, &of, first, &problem->materials));
    return fk_find_constants(&problem->domain, &problem->geometry, medium->floats,
                             &problem->materials);
}
