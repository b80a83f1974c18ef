/* Binary segmentation: the best cut of a run of clean steps lies on a step, since between steps the
 * gain of a cut is convex. With noise, each cut then moves to its best place between its two
 * neighbours. */
#include "host/adapt/sizing/steps.h"

#include <string.h>

/* Passes of moving the cuts; a few settle them. */
enum { MOST_PASSES = 20 };

/* The values have size 1, so a gain below this share of a run's weight is the running sums'
 * rounding. */
static const double NO_GAIN = 1e-24;

/* Running sums up to each sample. */
typedef struct {
    size_t columns;
    double *weights; /* [sample + 1] */
    double *values;  /* [sample + 1][column] */
} running_sums;

/* A cut lies before the sample of its index. */
typedef struct {
    int index;
    double gain;
} cut;

static double gain_of(const running_sums *sums, int first, int index, int end) {
    double left = sums->weights[index] - sums->weights[first];
    double right = sums->weights[end] - sums->weights[index];
    double square = 0;
    for (size_t column = 0; column < sums->columns; column++) {
        const double *values = sums->values + column;
        double step = (values[end * sums->columns] - values[index * sums->columns]) / right -
                      (values[index * sums->columns] - values[first * sums->columns]) / left;
        square += step * step;
    }
    return square * left * right / (left + right);
}

/* Where nothing is to gain, the longest run is halved; one sample alone cannot be cut. */
static cut best_cut(const running_sums *sums, int first, int end) {
    cut best = {.index = (first + end) / 2, .gain = -1};
    if (end - first > 1) {
        best.gain = NO_GAIN * (sums->weights[end] - sums->weights[first]);
    }
    for (int index = first + 1; index < end; index++) {
        double gain = gain_of(sums, first, index, end);
        if (gain > best.gain && isfinite(gain)) {
            best = (cut){.index = index, .gain = gain};
        }
    }
    return best;
}

/* ends[0] and ends[1] bound the samples, and the cuts go between them. */
static void split(const running_sums *sums, int count, int *ends, cut *offers) {
    offers[0] = best_cut(sums, ends[0], ends[1]);
    for (int runs = 1; runs <= count; runs++) {
        int best = 0;
        for (int run = 1; run < runs; run++) {
            if (offers[run].gain > offers[best].gain) {
                best = run;
            }
        }

        size_t later = (size_t)(runs - best);
        memmove(ends + best + 2, ends + best + 1, later * sizeof *ends);
        memmove(offers + best + 1, offers + best, later * sizeof *offers);
        ends[best + 1] = offers[best].index;
        offers[best] = best_cut(sums, ends[best], ends[best + 1]);
        offers[best + 1] = best_cut(sums, ends[best + 1], ends[best + 2]);
    }
}

static void settle(const running_sums *sums, int count, int *ends) {
    for (int pass = 0; pass < MOST_PASSES; pass++) {
        bool moved = false;
        for (int i = 1; i <= count; i++) {
            int index = best_cut(sums, ends[i - 1], ends[i + 1]).index;
            moved = moved || index != ends[i];
            ends[i] = index;
        }
        if (!moved) {
            return;
        }
    }
}

static fk_status find_steps(fk_pool *pool, const fk_grid *grid, int axis, int count,
                            double *knots) {
    fk_list samples = grid->positions[axis];
    size_t columns = fk_tensor_size(&grid->values) / samples.count;
    const double *values = fk_unfold(pool, &grid->values, axis);
    running_sums sums = {.columns = columns,
                         .weights = FK_NEW(pool, double, samples.count + 1),
                         .values = FK_NEW(pool, double, ((samples.count + 1) * columns))};
    int *ends = FK_NEW(pool, int, count + 2);
    cut *offers = FK_NEW(pool, cut, count + 1);
    FK_TRY(fk_pool_status(pool));

    for (size_t i = 0; i < (size_t)samples.count; i++) {
        double weight = grid->weights ? grid->weights[i] : 1;
        sums.weights[i + 1] = sums.weights[i] + weight;
        for (size_t entry = i * columns; entry < (i + 1) * columns; entry++) {
            sums.values[entry + columns] = sums.values[entry] + weight * values[entry];
        }
    }

    ends[1] = samples.count;
    split(&sums, count, ends, offers);
    settle(&sums, count, ends);
    for (int i = 0; i < count; i++) {
        knots[i] = 0.5 * (samples.values[ends[i + 1] - 1] + samples.values[ends[i + 1]]);
    }
    return FK_OK;
}

/* Knots beyond one in each gap go to the middles of the widest cells. */
static void add_spare_knots(int placed, int count, double *knots) {
    for (; placed < count; placed++) {
        int widest = 0;
        fk_interval chosen = {0};
        for (int i = 0; i <= placed; i++) {
            fk_interval cell = {.low = i > 0 ? knots[i - 1] : -1,
                                .high = i < placed ? knots[i] : 1};
            if (cell.high - cell.low > chosen.high - chosen.low) {
                widest = i;
                chosen = cell;
            }
        }
        memmove(knots + widest + 1, knots + widest, (size_t)(placed - widest) * sizeof *knots);
        knots[widest] = 0.5 * (chosen.low + chosen.high);
    }
}

static void keep_apart(int count, double gap, double *knots) {
    for (int i = 0; i < count; i++) {
        knots[i] = fk_greater(knots[i], (i > 0 ? knots[i - 1] : -1) + gap);
    }
    for (int i = count - 1; i >= 0; i--) {
        knots[i] = fk_lesser(knots[i], (i + 1 < count ? knots[i + 1] : 1) - gap);
    }
}

fk_status fk_find_steps(const fk_grid *grid, int axis, int count, double gap, double *knots) {
    int cuts = fk_min(count, grid->positions[axis].count - 1);
    fk_pool scratch = {0};
    fk_status status = find_steps(&scratch, grid, axis, cuts, knots);
    fk_pool_free(&scratch);
    FK_TRY(status);

    add_spare_knots(cuts, count, knots);
    keep_apart(count, gap, knots);
    return FK_OK;
}
