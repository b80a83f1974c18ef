#include "host/optimize/equidistribute.h"

#include "host/space/gaps.h"

/* A step that takes less than a hundredth off the indicator is not worth another. */
static const double LEAST_FALL = 0.99;

/* A cell without error still has a mass, so that a stretch of them is spread evenly. */
static const double LEAST_ERROR = 1e-200;
/* What is left of a total mass is divided by, and rounding may take it to zero. */
static const double LEAST_MASS = 1e-300;

/* One knot vector of an iterate, with the masses of its cells. */
typedef struct {
    const fk_shape *shape;
    const fk_iterate *iterate;
    const fk_knot_vector *vector;
    const double *t;
    const double *masses;
} weighed_vector;

/* The cells between two knots that keep their places. */
typedef struct {
    int first;
    int last;
    double mass;
} stretch;

static double cell_mass(const fk_search *search, const fk_iterate *iterate,
                        const fk_knot_vector *vector, int cell) {
    const double *t = iterate->knots + vector->first;
    bool inside = t[cell] < t[cell + 1] && t[cell] >= -1 && t[cell + 1] <= 1;
    if (!inside) {
        return 0;
    }

    /* A knot without curvature, such as a fixed one, tells nothing of the error. */
    double sum = 0;
    int measured = 0;
    for (int j = cell; j <= cell + 1; j++) {
        if (iterate->curvature[vector->first + j] > 0) {
            sum += fk_knot_error(iterate, vector, j);
            measured++;
        }
    }

    double error = sum / fk_max(measured, 1) + LEAST_ERROR;
    return pow(error, 1.0 / fk_cell_error_order(search, vector));
}

/* The masses lie in the search's memory until the next call. */
static weighed_vector weigh(const fk_search *search, const fk_iterate *iterate,
                            const fk_knot_vector *vector) {
    double *masses = search->memory[0];
    for (int cell = 0; cell + 1 < vector->count; cell++) {
        masses[cell] = cell_mass(search, iterate, vector, cell);
    }

    return (weighed_vector){.shape = &search->space->shape,
                            .iterate = iterate,
                            .vector = vector,
                            .t = iterate->knots + vector->first,
                            .masses = masses};
}

static bool ends_stretch(const weighed_vector *old, int j) {
    return j == old->vector->count - 1 ||
           !fk_is_interior(old->shape, old->iterate->knots, old->vector->first + j);
}

/* Moves on to the next stretch, or from a zeroed one to the first. False after the last. */
static bool next_stretch(const weighed_vector *old, stretch *part) {
    if (part->last == old->vector->count - 1) {
        return false;
    }

    *part = (stretch){.first = part->last, .last = part->last};
    do {
        part->mass += old->masses[part->last];
        part->last++;
    } while (!ends_stretch(old, part->last));
    return true;
}

/* Cuts a stretch into cells of equal mass, and writes knots[1] to knots[cells]. */
static void spread(const weighed_vector *old, const stretch *part, int cells, double *knots) {
    const double *t = old->t;
    const double *masses = old->masses;
    int cell = part->first;
    double below = 0; /* the mass before that cell */
    for (int i = 1; i < cells; i++) {
        double wanted = part->mass * i / cells;
        while (cell + 1 < part->last && below + masses[cell] < wanted) {
            below += masses[cell];
            cell++;
        }

        if (masses[cell] > 0) {
            double share = fk_lesser((wanted - below) / masses[cell], 1);
            knots[i] = t[cell] + share * (t[cell + 1] - t[cell]);
        } else {
            knots[i] = t[cell + 1];
        }
    }
    knots[cells] = t[part->last];
}

/* Each stretch keeps its cells. */
static void even_out(const weighed_vector *old, double *knots) {
    knots[0] = old->t[0];

    stretch part = {0};
    while (next_stretch(old, &part)) {
        spread(old, &part, part.last - part.first, knots + part.first);
    }
}

bool fk_equidistribute_step(fk_search *search) {
    bool still_falling = search->now.indicator < LEAST_FALL * search->earlier_indicator;
    if (search->steps >= FK_EQUIDISTRIBUTION_STEPS && !still_falling) {
        return false;
    }
    search->earlier_indicator = search->now.indicator;

    const fk_shape *shape = &search->space->shape;
    double *even = search->memory[1];
    for (int number = 0; number < fk_vector_count(shape); number++) {
        const fk_knot_vector *vector = &shape->vectors[number];
        weighed_vector old = weigh(search, &search->now, vector);
        even_out(&old, even + vector->first);
    }

    for (int k = 0; k < shape->knot_count; k++) {
        search->now.knots[k] += search->settings.rate * (even[k] - search->now.knots[k]);
    }
    return true;
}

/* The stretches with mass that have yet to get their cells, and the cells that they share. */
typedef struct {
    int stretches;
    double mass;
    int cells;
} cell_supply;

static cell_supply gather_cells(const weighed_vector *old, int added_cells) {
    cell_supply supply = {.cells = added_cells};
    stretch part = {0};
    while (next_stretch(old, &part)) {
        supply.mass += part.mass;
        if (part.mass > 0) {
            supply.cells += part.last - part.first;
            supply.stretches++;
        }
    }
    return supply;
}

/* By mass, but every stretch gets a cell and the last gets all that are left. */
static int take_cells(cell_supply *supply, double mass) {
    supply->stretches--;
    double share = supply->cells;
    if (supply->stretches > 0) {
        share = round(supply->cells * mass / supply->mass);
    }
    int cells = (int)fk_clamp(share, 1, supply->cells - supply->stretches);

    supply->cells -= cells;
    supply->mass = fk_greater(supply->mass - mass, LEAST_MASS);
    return cells;
}

/* A cell between two knots that stay put has no measure of its error. It counts as two average
 * cells, so that it gets a knot which can tell, if it has room for some. */
static void weigh_blind_cells(const weighed_vector *old, double gap, double *masses) {
    const double least_gaps = 10;
    const double *curvature = old->iterate->curvature + old->vector->first;
    double sum = 0;
    int seen = 0;
    for (int cell = 0; cell + 1 < old->vector->count; cell++) {
        if (masses[cell] > 0 && curvature[cell] + curvature[cell + 1] > 0) {
            sum += masses[cell];
            seen++;
        }
    }

    for (int cell = 0; cell + 1 < old->vector->count; cell++) {
        bool has_room = old->t[cell + 1] - old->t[cell] > least_gaps * gap;
        if (seen > 0 && has_room && masses[cell] > 0 &&
            curvature[cell] + curvature[cell + 1] == 0) {
            masses[cell] = 2 * sum / seen;
        }
    }
}

/* Writes a vector of `count` knots, whose stretches share the cells by their masses. */
static void redistribute(const weighed_vector *old, int count, double *knots, bool *fixed) {
    const bool *was_fixed = old->shape->fixed + old->vector->first;
    knots[0] = old->t[0];
    fixed[0] = was_fixed[0];

    cell_supply supply = gather_cells(old, count - old->vector->count);
    int cells_done = 0;
    stretch part = {0};
    while (next_stretch(old, &part)) {
        int cells = part.last - part.first;
        if (part.mass > 0) {
            cells = take_cells(&supply, part.mass);
        } else if (part.last == old->vector->count - 1) {
            cells = count - 1 - cells_done;
        }

        spread(old, &part, cells, knots + cells_done);
        cells_done += cells;
        fixed[cells_done] = was_fixed[part.last];
    }
}

fk_status fk_settle_space(fk_pool *pool, const fk_domain *domain, fk_projection method,
                          fk_space *space) {
    /* Bounds give way to the start, so they would let a knot stay too near a fixed one. */
    for (int axis = 0; axis < space->shape.dimension; axis++) {
        FK_TRY(fk_open_gaps(pool, space, axis));
    }
    fk_space_bound(domain, space);

    /* Any feasible knots near them will do for a start, so Ipopt is not asked. */
    fk_projector projector;
    FK_TRY(fk_projector_create(
        pool, space, method == FK_PROJECT_IPOPT ? FK_PROJECT_ISOTONIC : method, &projector));
    fk_project(&projector, space->start);
    return FK_OK;
}

fk_status fk_respace(fk_pool *pool, const fk_domain *domain, const fk_search *search,
                     const fk_knot_vector *sizes, fk_space **result) {
    const fk_shape *shape = &search->space->shape;
    fk_space *space = FK_COPY(pool, fk_space, search->space, 1);
    fk_knot_vector *vectors = FK_COPY(pool, fk_knot_vector, sizes, fk_vector_count(shape));
    FK_TRY(fk_pool_status(pool));
    space->shape.vectors = vectors;
    FK_TRY(fk_space_allocate(pool, space));

    for (int number = 0; number < fk_vector_count(shape); number++) {
        weighed_vector old = weigh(search, &search->best, &shape->vectors[number]);
        if (vectors[number].count > old.vector->count) {
            weigh_blind_cells(&old, space->gap[number % shape->dimension], search->memory[0]);
        }
        int first = vectors[number].first;
        redistribute(&old, vectors[number].count, space->start + first, space->shape.fixed + first);
    }

    *result = space;
    return fk_settle_space(pool, domain, search->projector.method, space);
}
