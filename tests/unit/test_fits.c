/* Seeded properties of fits to samples, in any space and with any method. An argument multiplies
 * the number of trials. */
#include "support.h"

#include <stdlib.h>

enum { MOST_ALONG = 400, MOST_SAMPLES = 4000, MOST_PROBES = 30000, YAML_SIZE = 256 };

typedef enum { EVEN, RANDOM, CLUSTERED, GAPPED, LOGARITHMIC, SPACINGS } spacing;
typedef enum { WAVE, FRONT, PEAK, STEP, GROWTH, SHAPES, PLANE } shape;

typedef struct {
    int dimension;
    int count;
    double points[MOST_SAMPLES * FK_AXES];
    double values[MOST_SAMPLES];
    char yaml[YAML_SIZE];
    int probe_count;
    double probes[MOST_PROBES * FK_AXES];
    double fitted[MOST_PROBES];
} trial;

static trial now;
static int repeats = 1;

static int pick(uint64_t *seed, int count) { return (int)(fk_random(seed) * count); }

static double normal(uint64_t *seed) {
    return sqrt(-2 * log(1 - fk_random(seed))) * cos(2 * M_PI * fk_random(seed));
}

static double position(spacing kind, int i, int count, uint64_t *seed) {
    double even = (double)i / (count - 1);
    switch (kind) {
    case RANDOM:
        return fk_random(seed);
    case CLUSTERED:
        return (i % 4) / 3.0 + 1e-3 * fk_random(seed);
    case GAPPED:
        return even < 0.5 ? 0.3 * even : 0.7 + 0.3 * even;
    case LOGARITHMIC:
        return pow(1e-9, even);
    default:
        return even;
    }
}

static double truth(shape kind, const double *point) {
    double t = 0;
    for (int axis = 0; axis < now.dimension; axis++) {
        t += point[axis] / (axis + 1);
    }
    switch (kind) {
    case WAVE:
        return sin(6 * t);
    case FRONT:
        return tanh(40 * (t - 0.4));
    case PEAK:
        return 1 / (1 + 400 * (t - 0.6) * (t - 0.6));
    case STEP:
        return t > 0.45 ? 1 : 0;
    case GROWTH:
        return log(t + 1e-9);
    default:
        return 1 + 2 * t;
    }
}

static int fill_grid(const int *counts, double axes[][MOST_PROBES], double *points) {
    int total = 1;
    for (int axis = 0; axis < now.dimension; axis++) {
        total *= counts[axis];
    }
    for (int i = 0; i < total; i++) {
        for (int axis = 0, rest = i; axis < now.dimension; rest /= counts[axis], axis++) {
            points[i * now.dimension + axis] = axes[axis][rest % counts[axis]];
        }
    }
    return total;
}

/* The probes divide each gap between samples, however narrow. */
static void make_samples(uint64_t *seed, int dimension, shape kind, double noise) {
    static const int MOST[] = {MOST_ALONG, 24, 8};
    static const int PARTS[] = {40, 7, 4};
    static double axes[FK_AXES][MOST_PROBES];
    static double fine[FK_AXES][MOST_PROBES];
    int counts[FK_AXES] = {0};
    int fine_counts[FK_AXES] = {0};
    FK_ASSUME(dimension >= 1 && dimension <= FK_AXES);
    int parts = PARTS[dimension - 1];
    now.dimension = dimension;
    for (int axis = 0; axis < dimension; axis++) {
        int count = counts[axis] = (int)(3 * pow(MOST[dimension - 1] / 3.0, fk_random(seed)));
        spacing gaps = (spacing)pick(seed, SPACINGS);
        double *x = axes[axis];
        for (int i = 0; i < count; i++) {
            x[i] = position(gaps, i, count, seed);
        }
        fk_sort(x, (size_t)count);

        fine_counts[axis] = (count - 1) * parts;
        for (int k = 0; k < fine_counts[axis]; k++) {
            int i = k / parts;
            fine[axis][k] = x[i] + (x[i + 1] - x[i]) * (k % parts + 0.5) / parts;
        }
    }

    now.count = fill_grid(counts, axes, now.points);
    now.probe_count = fill_grid(fine_counts, fine, now.probes);
    for (int i = 0; i < now.count; i++) {
        now.values[i] = truth(kind, now.points + (size_t)i * dimension) + noise * normal(seed);
    }
}

static void choose_config(uint64_t *seed, int least_degree) {
    static const char *const METHODS[] = {"method: none", "method: auto, max_steps: 60",
                                          "method: adam, max_steps: 60, learning_rate: 0.05",
                                          "method: descent, max_steps: 30",
                                          "target_error: 1e-4, max_dofs: 600, max_steps: 60"};
    static const int MOST_CELLS[] = {40, 12, 4};
    int degree = least_degree + pick(seed, now.dimension == 1 ? 8 : 4);
    int method = pick(seed, COUNT(METHODS) + 2);
    int layout = 1 + pick(seed, 4) / 3;
    int cells = 1 + pick(seed, MOST_CELLS[now.dimension - 1] / layout);
    if (method >= COUNT(METHODS)) {
        fk_format(now.yaml, YAML_SIZE, "space: {degree: %d, cells: auto}", degree);
    } else {
        fk_format(now.yaml, YAML_SIZE,
                  "{space: {degree: %d, layout: %d, cells: %d}, optimizer: {%s}}", degree, layout,
                  cells, METHODS[method]);
    }
}

/* Fills now.fitted, and returns the reported error. */
static double fit(void) {
    fk_config *config = NULL;
    fk_result *result = NULL;
    fk_solution *solution = NULL;
    assert_ok(fk_config_create(now.yaml, &config));
    assert_ok(fk_config_set_samples(config, now.dimension, (size_t)now.count, now.points,
                                    now.values, NULL));
    assert_ok(fk_solve(config, &result));
    if (strcmp(fk_result_text(result, "status"), "done") != 0) {
        fail_msg("%s on %d samples: %s", now.yaml, now.count, fk_result_text(result, "note"));
    }
    assert_ok(fk_result_solution(result, &solution));

    double error = fk_result_number(result, "error");
    double misfit = 0;
    double size = 0;
    assert_ok(fk_solution_evaluate(solution, (size_t)now.count, now.points, now.fitted, NULL));
    for (int i = 0; i < now.count; i++) {
        misfit = hypot(misfit, now.fitted[i] - now.values[i]);
        size = hypot(size, now.values[i]);
    }
    if (!(fabs(error - misfit) <= 1e-6 * misfit + 1e-8 * size)) {
        fail_msg("%s on %d samples in %dD: the error is %.9g, not %.9g", now.yaml, now.count,
                 now.dimension, misfit, error);
    }

    assert_ok(
        fk_solution_evaluate(solution, (size_t)now.probe_count, now.probes, now.fitted, NULL));
    fk_solution_destroy(solution);
    fk_result_destroy(result);
    fk_config_destroy(config);
    return error;
}

static void expect_near(int number, int probe, double expected, double tolerance) {
    if (!(fabs(now.fitted[probe] - expected) <= tolerance)) {
        fail_msg("trial %d, %s on %d samples in %dD: %.9g at x = %g is not within %g of %.9g",
                 number, now.yaml, now.count, now.dimension, now.fitted[probe],
                 now.probes[(size_t)probe * now.dimension], tolerance, expected);
    }
}

static int dimension_of(int number) {
    static const int DIMENSIONS[] = {1, 1, 1, 1, 1, 1, 2, 2, 2, 3};
    return DIMENSIONS[number % COUNT(DIMENSIONS)];
}

TEST(a_fit_stays_within_the_range_widened_by_half) {
    static const double NOISES[] = {0, 0, 1e-3, 0.1, 1};
    for (int number = 0; number < 300 * repeats; number += STRIDE) {
        uint64_t seed = (uint64_t)number;
        shape kind = (shape)pick(&seed, SHAPES);
        make_samples(&seed, dimension_of(number), kind, NOISES[pick(&seed, COUNT(NOISES))]);
        choose_config(&seed, 0);
        (void)fit();

        double low = INFINITY;
        double high = -INFINITY;
        for (int i = 0; i < now.count; i++) {
            low = fk_lesser(low, now.values[i]);
            high = fk_greater(high, now.values[i]);
        }
        for (int k = 0; k < now.probe_count; k++) {
            expect_near(number, k, 0.5 * (low + high), high - low + 1e-12);
        }
    }
}

TEST(lines_and_planes_come_back) {
    for (int number = 0; number < 150 * repeats; number += STRIDE) {
        uint64_t seed = (uint64_t)number << 20U;
        make_samples(&seed, dimension_of(number), PLANE, 0);
        choose_config(&seed, 1);
        (void)fit();
        for (int k = 0; k < now.probe_count; k++) {
            expect_near(number, k, truth(PLANE, now.probes + (size_t)k * now.dimension), 1e-6);
        }
    }
}

/* Values with few digits, so that the scale and the offset round none of them. */
TEST(an_offset_or_a_scale_of_the_values_changes_nothing) {
    for (int number = 0; number < 40 * repeats; number += STRIDE) {
        uint64_t seed = (uint64_t)number << 40U;
        make_samples(&seed, dimension_of(number), (shape)pick(&seed, SHAPES), 0.05);
        choose_config(&seed, 0);
        if (strstr(now.yaml, "target_error")) {
            continue; /* it is relative to the values' size */
        }
        for (int i = 0; i < now.count; i++) {
            now.values[i] = round(4096 * now.values[i]) / 4096;
        }
        double error = fit();

        double scale = ldexp(1, number % 2 ? 60 : -60);
        for (int i = 0; i < now.count; i++) {
            now.values[i] = scale * (now.values[i] + 1e7);
        }
        assert_near(fit() / scale, error, 1e-9 * error + 1e-12);
    }
}

int main(int count, char **words) {
    if (count > 1) {
        repeats = (int)strtol(words[1], NULL, 10);
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fit_stays_within_the_range_widened_by_half),
        cmocka_unit_test(lines_and_planes_come_back),
        cmocka_unit_test(an_offset_or_a_scale_of_the_values_changes_nothing)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
