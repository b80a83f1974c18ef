#include "host/equations/materials.h"

#include "host/field/range.h"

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

void fk_block_box(const fk_materials *materials, int block, fk_interval *box, int *index) {
    for (int axis = FK_AXES - 1; axis >= 0; axis--) {
        fk_list cuts = materials->cuts[axis];
        int place = index[axis] = block % (cuts.count - 1);
        box[axis] = (fk_interval){.low = cuts.values[place], .high = cuts.values[place + 1]};
        block /= cuts.count - 1;
    }
}

const fk_material *fk_block_at(const fk_materials *materials, const int *index) {
    int block = 0;
    for (int axis = 0; axis < FK_AXES; axis++) {
        int count = materials->cuts[axis].count - 1;
        if (index[axis] < 0 || index[axis] >= count) {
            return NULL;
        }
        block = block * count + index[axis];
    }
    return &materials->blocks[block];
}

static bool has_dirichlet_face(const fk_domain *domain, int axis) {
    return domain->zero_trace[axis][0] || domain->zero_trace[axis][1];
}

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
        if (has_dirichlet_face(domain, axis)) {
            reaction += diffusion / pow(fk_half_length(domain, axis), 2);
        }
    }
    return reaction;
}

static fk_status range_on(const fk_medium *medium, const fk_field *field, const fk_interval *box,
                          fk_interval *range) {
    *range = (fk_interval){0};
    if (!fk_field_is_zero(field)) {
        FK_TRY(fk_field_range(medium->graph, medium->domain->box, field, box, range));
    }
    range->low = fk_greater(range->low, 0);
    return FK_OK;
}

static fk_status survey_block(const fk_medium *medium, int block, fk_material *material,
                              survey *found) {
    const fk_domain *domain = medium->domain;
    fk_materials *all = &found->materials;
    fk_interval box[FK_AXES];
    int index[FK_AXES];
    fk_interval diffusion;
    fk_interval reaction;
    fk_block_box(all, block, box, index);
    FK_TRY(range_on(medium, medium->diffusion, box, &diffusion));
    FK_TRY(range_on(medium, medium->reaction, box, &reaction));

    double volume = volume_ratio(domain);
    material->mass = volume * reaction.low;
    for (int axis = 0; axis < domain->dimension; axis++) {
        material->stiffness[axis] = volume * diffusion.low / pow(fk_half_length(domain, axis), 2);
    }
    all->most_diffusion = fk_greater(all->most_diffusion, diffusion.high);

    double held = equivalent_reaction(domain, diffusion.low);
    if (held == 0) {
        held = HOLDING_SHARE * all->most_reaction;
    }
    double contrast = diffusion.high / diffusion.low;
    if (reaction.high > 0) {
        contrast = fk_greater(contrast, (held + reaction.high) / (held + reaction.low));
    }
    found->contrasts[block] = contrast;
    all->contrast = fk_greater(all->contrast, contrast);
    return FK_OK;
}

/* Completes a survey whose cuts are set. */
static fk_status survey_blocks(fk_pool *pool, const fk_medium *medium, survey *found) {
    int count = fk_block_count(&found->materials);
    fk_material *blocks = FK_NEW(pool, fk_material, count);
    found->contrasts = FK_NEW(pool, double, count);
    FK_TRY(fk_pool_status(pool));

    found->materials.blocks = blocks;
    for (int block = 0; block < count; block++) {
        FK_TRY(survey_block(medium, block, &blocks[block], found));
    }
    return FK_OK;
}

/* At the jumps, unless they are too many. */
static fk_status cut_at_jumps(fk_pool *pool, const fk_medium *medium, fk_list *cuts) {
    double blocks = 1;
    for (int axis = 0; axis < FK_AXES; axis++) {
        blocks *= medium->jumps[axis].count + 1;
    }
    bool affordable = blocks <= MOST_BLOCKS[medium->domain->dimension - 1];

    for (int axis = 0; axis < FK_AXES; axis++) {
        int inner = affordable ? medium->jumps[axis].count : 0;
        double *positions = FK_NEW(pool, double, inner + 2);
        FK_TRY(fk_pool_status(pool));

        positions[0] = -1;
        for (int i = 0; i < inner; i++) {
            positions[i + 1] = medium->jumps[axis].values[i];
        }
        positions[inner + 1] = 1;
        int count = (int)fk_sort_unique(positions, (size_t)inner + 2, FK_SAME_POINT);
        positions[count - 1] = 1;
        cuts[axis] = (fk_list){.count = count, .values = positions};
    }
    return FK_OK;
}

static bool varies_along(const fk_medium *medium, int axis) {
    const fk_node *nodes = medium->graph->nodes;
    return fk_depends_on(&nodes[medium->diffusion->formula], axis) ||
           fk_depends_on(&nodes[medium->reaction->formula], axis);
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
static fk_status refine(fk_pool *pool, const fk_medium *medium, survey last, fk_materials *best) {
    *best = last.materials;
    while (last.materials.contrast > HARMLESS_CONTRAST) {
        survey next = {.materials.most_reaction = last.materials.most_reaction};
        for (int axis = 0; axis < FK_AXES; axis++) {
            next.materials.cuts[axis] = last.materials.cuts[axis];
            if (varies_along(medium, axis)) {
                FK_TRY(halve_along(pool, &last, axis, &next.materials.cuts[axis]));
            }
        }
        int count = fk_block_count(&next.materials);
        if (count == fk_block_count(&last.materials) ||
            count > MOST_BLOCKS[medium->domain->dimension - 1]) {
            break;
        }

        FK_TRY(survey_blocks(pool, medium, &next));
        if (WORTHWHILE_GAIN * next.materials.contrast < best->contrast) {
            *best = next.materials;
        }
        last = next;
    }
    return FK_OK;
}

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

static void find_constants(const fk_domain *domain, fk_materials *materials) {
    double least_mass = INFINITY;
    double slope = 0;
    for (int block = 0; block < fk_block_count(materials); block++) {
        const fk_material *material = &materials->blocks[block];
        least_mass = fk_lesser(least_mass, material->mass);
        for (int axis = 0; axis < domain->dimension; axis++) {
            double *constant = &materials->slope_constants[axis];
            *constant = fk_greater(*constant, 1 / sqrt(material->stiffness[axis]));
            slope = fk_greater(slope, *constant);
        }
    }

    double value = 1 / sqrt(least_mass);
    for (int axis = 0; axis < domain->dimension; axis++) {
        if (has_dirichlet_face(domain, axis)) { /* Friedrichs, on a length of 2 */
            value = fk_lesser(value, 4 / M_PI * materials->slope_constants[axis]);
        }
    }
    for (int block = 0; block < fk_block_count(materials); block++) {
        value = fk_lesser(value, constant_through_block(materials, block, slope));
    }
    materials->value_constant = value;
}

fk_status fk_find_materials(fk_pool *pool, const fk_medium *medium, fk_materials *materials) {
    const fk_interval whole = {.low = -1, .high = 1};
    fk_interval reaction;
    FK_TRY(range_on(medium, medium->reaction, (fk_interval[]){whole, whole, whole}, &reaction));

    survey first = {.materials.most_reaction = reaction.high};
    FK_TRY(cut_at_jumps(pool, medium, first.materials.cuts));
    FK_TRY(survey_blocks(pool, medium, &first));
    FK_TRY(refine(pool, medium, first, materials));

    find_constants(medium->domain, materials);
    return FK_OK;
}
