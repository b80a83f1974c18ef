#include "host/field/probes.h"

#include "host/field/factors.h"

enum {
    /* Blocks of points, for the scan for landmarks and for the uniform grid. Several fibres get
     * fewer, as they share what each finds, and the cost grows with their number. */
    LONE_FIBRE_BLOCKS = 32,
    SHARED_FIBRE_BLOCKS = 6
};

/* A probe's place in its cell of the grid: sqrt(2) - 1, which keeps it off round numbers. */
static const double GRID_PHASE = 0.4142135623731;

/* Probes stay this share of the interval off a landmark or an end, where a pole or jump may be. */
static const double STANDOFF = 1e-10;

/* The grid has missed a spike if all it sees is below this share of the spike's height. */
static const double MISSED_SPIKE = 1e-30;

/* The scale is then this share of the height, as a narrow spike has a small mean square. */
static const double SPIKE_SCALE = 1e-3;

fk_status fk_table_samples_create(fk_pool *pool, const fk_table_source *source, int count,
                                  fk_table_samples *samples) {
    size_t size = (size_t)count * source->columns;
    samples->count = count;
    samples->x = FK_NEW(pool, double, count);
    samples->values = FK_NEW(pool, double, size);
    return fk_pool_status(pool);
}

static void evaluate_block(const fk_table_source *source, int fibre,
                           const fk_table_samples *samples, int first) {
    const fk_program *program = source->program;
    int size = fk_min(FK_BLOCK, samples->count - first);
    if (fibre == 0) {
        fk_program_run(program, &source->fibres[fibre], samples->x + first, size, false);
    } else {
        fk_program_shift(program, &source->fibres[fibre], samples->x + first, size);
    }

    for (int root = 0; root < program->root_count; root++) {
        int step = program->roots[root];
        int column = fibre * program->root_count + root;
        for (int i = 0; i < size; i++) {
            size_t entry = (size_t)(first + i) * source->columns + column;
            samples->values[entry] = program->values[step][i];
        }
    }
}

void fk_table_expect(const fk_table_source *source, const double *x, int count) {
    for (int fibre = 0; fk_program_is_batched(source->program) && fibre < source->fibre_count;
         fibre++) {
        fk_program_expect(source->program, &source->fibres[fibre], x, count);
    }
}

void fk_table_samples_evaluate(const fk_table_source *source, const fk_table_samples *samples) {
    fk_table_expect(source, samples->x, samples->count);
    for (int first = 0; first < samples->count; first += FK_BLOCK) {
        for (int fibre = 0; fibre < source->fibre_count; fibre++) {
            evaluate_block(source, fibre, samples, first);
        }
    }
}

static double standoff(fk_interval interval) { return STANDOFF * (interval.high - interval.low); }

/* The uniform grid comes first, then a pair of probes around each landmark, and then the hints. */
static void place_probes(const fk_table_source *source, int grid_count, fk_probes *probes) {
    fk_interval interval = source->interval;
    double *x = probes->samples.x;
    for (int i = 0; i < grid_count; i++) {
        x[i] = fk_from_reference(interval, 2 * (i + GRID_PHASE) / grid_count - 1);
    }

    for (int i = 0; i < probes->landmarks.count; i++) {
        double landmark = probes->landmarks.items[i].x;
        double *pair = x + grid_count + 2 * i;
        pair[0] = fk_clamp(landmark - standoff(interval), interval.low, interval.high);
        pair[1] = fk_clamp(landmark + standoff(interval), interval.low, interval.high);
    }

    double *hinted = x + grid_count + 2 * probes->landmarks.count;
    for (int i = 0; i < source->hints.count; i++) {
        hinted[i] = fk_from_reference(interval, source->hints.values[i]);
    }
}

static double root_mean_square(const fk_table_source *source, const fk_probes *probes,
                               int grid_count, int column) {
    double sum = 0;
    for (int i = 0; i < grid_count; i++) {
        double value = probes->samples.values[(size_t)i * source->columns + column];
        if (fk_within_value_limit(value)) {
            sum += value * value;
        }
    }
    return sqrt(sum / grid_count);
}

/* The largest value at a hint or beside a landmark. Rough ones are left out, as they may be poles.
 */
static double spike_height(const fk_table_source *source, const fk_probes *probes, int grid_count,
                           int column) {
    double height = 0;
    for (int i = grid_count; i < probes->samples.count; i++) {
        int landmark = (i - grid_count) / 2;
        bool rough = landmark < probes->landmarks.count && probes->landmarks.items[landmark].rough;
        double value = probes->samples.values[(size_t)i * source->columns + column];
        if (isfinite(value) && !rough) {
            height = fk_greater(height, fabs(value));
        }
    }
    return height;
}

static void measure_scales(const fk_table_source *source, int grid_count, fk_probes *probes) {
    for (int column = 0; column < source->columns; column++) {
        double typical = root_mean_square(source, probes, grid_count, column);
        double height = spike_height(source, probes, grid_count, column);

        /* Where the grid misses a lone spike altogether, its height sets the scale. */
        probes->scales[column] = typical > MISSED_SPIKE * height ? typical : SPIKE_SCALE * height;
    }
}

/* Several fibres are parts of one function. */
static void share_largest_scale(const fk_table_source *source, fk_probes *probes) {
    if (source->fibre_count == 1) {
        return;
    }

    double largest = 0;
    for (int column = 0; column < source->columns; column++) {
        largest = fk_greater(largest, probes->scales[column]);
    }
    for (int column = 0; column < source->columns; column++) {
        probes->scales[column] = largest;
    }
}

/* A feature at an end of the interval needs no landmark, but it does need a probe. */
static void move_first_probes_to_ends(const fk_table_source *source, fk_probes *probes) {
    fk_table_samples ends = probes->samples;
    ends.count = FK_END_PROBES;
    ends.x[0] = source->interval.low + standoff(source->interval);
    ends.x[1] = source->interval.high - standoff(source->interval);
    fk_table_samples_evaluate(source, &ends);
}

/* A layer at an end may be so thin that the grid sees only its underflow. */
static void scale_to_missed_layers(const fk_table_source *source, fk_probes *probes) {
    for (int entry = 0; entry < FK_END_PROBES * source->columns; entry++) {
        double height = fabs(probes->samples.values[entry]);
        double *scale = &probes->scales[entry % source->columns];
        if (isfinite(height) && *scale < MISSED_SPIKE * height) {
            *scale = SPIKE_SCALE * height;
        }
    }
}

static fk_status check_grid(const fk_table_source *source, const fk_table_samples *samples,
                            int grid_count) {
    for (int i = FK_END_PROBES; i < grid_count; i++) {
        for (int column = 0; column < source->columns; column++) {
            if (!isfinite(samples->values[(size_t)i * source->columns + column])) {
                return fk_refuse_near(source, "the formula is not finite", samples->x[i]);
            }
        }
    }
    return FK_OK;
}

fk_status fk_probes_create(fk_pool *pool, const fk_table_source *source, fk_probes *probes) {
    *probes = (fk_probes){0};
    int blocks = source->fibre_count == 1 ? LONE_FIBRE_BLOCKS : SHARED_FIBRE_BLOCKS;
    FK_TRY(fk_find_all_landmarks(pool, source->program, source->fibres, source->fibre_count,
                                 source->interval, blocks, &probes->landmarks));

    int grid_count = blocks * FK_BLOCK;
    if (fk_program_uses_callback(source->program)) {
        grid_count *= FK_CALLBACK_DENSITY;
    }
    int count = grid_count + 2 * probes->landmarks.count + source->hints.count;
    FK_TRY(fk_table_samples_create(pool, source, count, &probes->samples));
    probes->grid_end = grid_count;
    probes->scales = FK_NEW(pool, double, source->columns);
    FK_TRY(fk_pool_status(pool));

    place_probes(source, grid_count, probes);
    fk_table_samples_evaluate(source, &probes->samples);
    measure_scales(source, grid_count, probes);

    /* Only now, since a singularity at an end would swamp the scales. */
    move_first_probes_to_ends(source, probes);
    scale_to_missed_layers(source, probes);
    share_largest_scale(source, probes);
    return check_grid(source, &probes->samples, grid_count);
}
