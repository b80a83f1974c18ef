#include "host/equations/samples/curve.h"

enum {
    /* Every evaluation integrates over every piece, so many samples are thinned to about this many
     * stations. */
    STATIONS = 96,
    /* A sample's weight is compared with those this many places to each side. */
    NEIGHBOURS = 2,
    /* Places in a stretch at which its overshoot is tried. */
    TRIALS = 8
};

/* However few samples it spans, a stretch this wide on the reference axis ends at the next. */
static const double WIDEST_STRETCH = 1.0 / 16;
/* A sample this much lighter than a neighbour is not trusted to carry the curve. */
static const double LIGHT = 1e-2;
/* A local cubic looks for its other points this many widths of the stretch away, and takes none
 * nearer than the second share. It then amplifies noise less than threefold. */
static const double WANTED_REACH = 0.45;
static const double LEAST_REACH = 0.125;
/* The share of the data's range by which the curve may leave it, over all axes together. */
static const double OVERSHOOT = 0.35;

struct fk_curve_rule {
    int others[2]; /* the stations that make the chord a local cubic, or FK_NONE */
    bool spline;   /* else the local cubic */
    double share;  /* of the bulge that is kept */
};

/* What a cubic adds to its chord: t (1 - t) (left (1 - t) + right t), for t from 0 to 1. */
typedef struct {
    double left;
    double right;
} bulge;

static double weight_at(const fk_grid *grid, int sample) {
    return grid->weights ? grid->weights[sample] : 1;
}

static bool is_light(const fk_grid *grid, int count, int sample) {
    int last = fk_min(sample + NEIGHBOURS, count - 1);
    for (int other = fk_max(sample - NEIGHBOURS, 0); other <= last; other++) {
        if (weight_at(grid, sample) < LIGHT * weight_at(grid, other)) {
            return true;
        }
    }
    return false;
}

static void choose_stations(const fk_grid *grid, fk_list samples, fk_curve *curve) {
    const double *x = samples.values;
    int stride = (samples.count + STATIONS - 1) / STATIONS;
    for (int i = 0; i < samples.count; i++) {
        int previous =
            curve->station_count > 0 ? curve->stations[curve->station_count - 1] : FK_NONE;
        bool at_end = previous == FK_NONE || i == samples.count - 1;
        bool due = at_end || i - previous >= stride || x[i + 1] - x[previous] > WIDEST_STRETCH;
        if (due && !is_light(grid, samples.count, i)) {
            curve->stations[curve->station_count] = i;
            curve->positions[curve->station_count++] = x[i];
        }
    }
}

/* The next station in a direction that lies far enough from `from`, or FK_NONE. */
static int reach_out(const fk_curve *curve, int from, int direction, double width) {
    int found = FK_NONE;
    for (int i = from + direction; i >= 0 && i < curve->station_count; i += direction) {
        double distance = fabs(curve->positions[i] - curve->positions[from]);
        if (distance >= LEAST_REACH * width) {
            found = i;
        }
        if (distance >= WANTED_REACH * width) {
            break;
        }
    }
    return found;
}

/* One on each side if there are such, else two on the same. */
static void choose_others(const fk_curve *curve, int stretch, int *others) {
    double width = curve->positions[stretch + 1] - curve->positions[stretch];
    int left = reach_out(curve, stretch, -1, width);
    int right = reach_out(curve, stretch + 1, 1, width);

    others[0] = left != FK_NONE ? left : right;
    others[1] = FK_NONE;
    if (left != FK_NONE) {
        others[1] = right != FK_NONE ? right : reach_out(curve, left, -1, width);
    } else if (right != FK_NONE) {
        others[1] = reach_out(curve, right, 1, width);
    }
}

/* The bulge over t (1 - t) is a line in t, which each further point fixes at one place. */
static bulge local_bulge(const fk_curve *curve, const double *y, int stretch) {
    const double *x = curve->positions;
    const int *others = curve->rules[stretch].others;
    double places[2] = {0};
    double heights[2] = {0};
    for (int k = 0; k < 2 && others[k] != FK_NONE; k++) {
        double t = (x[others[k]] - x[stretch]) / (x[stretch + 1] - x[stretch]);
        double chord = y[stretch] + t * (y[stretch + 1] - y[stretch]);
        places[k] = t;
        heights[k] = (y[others[k]] - chord) / (t * (1 - t));
    }

    double slope = others[1] == FK_NONE ? 0 : (heights[1] - heights[0]) / (places[1] - places[0]);
    double left = heights[0] - slope * places[0];
    return (bulge){.left = left, .right = left + slope};
}

/* One equation for the slopes at three stations in a row. */
typedef struct {
    double before;
    double own;
    double after;
    double sum;
} slope_equation;

/* The second derivative is continuous at an inner station, and the third at the two next to the
 * ends: the "not-a-knot" spline, which keeps the order of a cubic up to the boundary. */
static slope_equation equation_at(const double *x, const double *y, int count, int i) {
    int middle = fk_min(fk_max(i, 1), count - 2);
    double left = x[middle] - x[middle - 1];
    double right = x[middle + 1] - x[middle];
    double left_slope = (y[middle] - y[middle - 1]) / left;
    double right_slope = (y[middle + 1] - y[middle]) / right;
    double both = left + right;

    if (i == 0) {
        double sum = (left + 2 * both) * right * left_slope + left * left * right_slope;
        return (slope_equation){.own = right, .after = both, .sum = sum / both};
    }
    if (i == count - 1) {
        double sum = (right + 2 * both) * left * right_slope + right * right * left_slope;
        return (slope_equation){.before = both, .own = left, .sum = sum / both};
    }
    return (slope_equation){.before = right,
                            .own = 2 * both,
                            .after = left,
                            .sum = 3 * (right * left_slope + left * right_slope)};
}

static bool has_spline(const fk_curve *curve) { return curve->station_count >= FK_CUBIC_TERMS; }

/* A fibre's values at the stations, and its spline's slopes there, in the curve's scratch. */
typedef struct {
    const double *y;
    const double *slopes;
} fibre;

static fibre load_fibre(const fk_curve *curve, const double *values, size_t stride) {
    int count = curve->station_count;
    double *y = curve->scratch;
    double *slopes = y + count;
    double *ratios = slopes + count;
    for (int i = 0; i < count; i++) {
        y[i] = values[curve->stations[i] * stride];
    }

    if (has_spline(curve)) {
        for (int i = 0; i < count; i++) {
            slope_equation row = equation_at(curve->positions, y, count, i);
            if (i > 0) {
                row.own -= row.before * ratios[i - 1];
                row.sum -= row.before * slopes[i - 1];
            }
            ratios[i] = row.after / row.own;
            slopes[i] = row.sum / row.own;
        }
        for (int i = count - 2; i >= 0; i--) {
            slopes[i] -= ratios[i] * slopes[i + 1];
        }
    }
    return (fibre){.y = y, .slopes = slopes};
}

static bulge spline_bulge(const fk_curve *curve, fibre data, int stretch) {
    double width = curve->positions[stretch + 1] - curve->positions[stretch];
    double rise = data.y[stretch + 1] - data.y[stretch];
    return (bulge){.left = width * data.slopes[stretch] - rise,
                   .right = rise - width * data.slopes[stretch + 1]};
}

static bulge bulge_of(const fk_curve *curve, fibre data, int stretch) {
    const struct fk_curve_rule *rule = &curve->rules[stretch];
    bulge whole =
        rule->spline ? spline_bulge(curve, data, stretch) : local_bulge(curve, data.y, stretch);
    return (bulge){.left = rule->share * whole.left, .right = rule->share * whole.right};
}

/* Noise on close samples gives the spline huge slopes, which a wide stretch turns into a swing. So
 * the spline is taken only where it differs from the local cubic by less than that bulges. */
static fk_status choose_splines(fk_pool *pool, const double *values, int fibres, fk_curve *curve) {
    int stretches = curve->station_count - 1;
    double *margins = FK_NEW(pool, double, stretches);
    FK_TRY(fk_pool_status(pool));

    for (int index = 0; index < fibres; index++) {
        fibre data = load_fibre(curve, values + index, (size_t)fibres);
        for (int i = 0; i < stretches; i++) {
            bulge local = local_bulge(curve, data.y, i);
            bulge spline = spline_bulge(curve, data, i);
            margins[i] += hypot(local.left, local.right) -
                          hypot(spline.left - local.left, spline.right - local.right);
        }
    }
    for (int i = 0; i < stretches; i++) {
        curve->rules[i].spline = margins[i] > 0;
    }
    return FK_OK;
}

static void limit_overshoot(const double *values, int fibres, fk_interval allowed,
                            fk_curve *curve) {
    for (int index = 0; index < fibres; index++) {
        fibre data = load_fibre(curve, values + index, (size_t)fibres);
        for (int i = 0; i + 1 < curve->station_count; i++) {
            bulge shape = bulge_of(curve, data, i);
            double share = 1;
            for (int trial = 1; trial < TRIALS; trial++) {
                double t = (double)trial / TRIALS;
                double chord = data.y[i] + t * (data.y[i + 1] - data.y[i]);
                double height = t * (1 - t) * (shape.left * (1 - t) + shape.right * t);
                double room = height > 0 ? allowed.high - chord : chord - allowed.low;
                if (share * fabs(height) > room) {
                    share = fk_greater(room, 0) / fabs(height);
                }
            }
            curve->rules[i].share *= share;
        }
    }
}

static void lay_out_pieces(const fk_grid *grid, double *breaks, fk_curve *curve) {
    int last = curve->station_count - 1;
    int count = 0;
    if (curve->positions[0] > -1) {
        curve->weights[count] = weight_at(grid, curve->stations[0]);
        breaks[count++] = -1;
    }
    for (int i = 0; i <= last; i++) {
        curve->weights[count] = fk_lesser(weight_at(grid, curve->stations[i]),
                                          weight_at(grid, curve->stations[fk_min(i + 1, last)]));
        breaks[count++] = curve->positions[i];
    }
    if (curve->positions[last] < 1) {
        breaks[count++] = 1;
    }
    curve->breaks = (fk_list){.count = count, .values = breaks};
}

static void measure_gaps(fk_list samples, fk_curve *curve) {
    int next = 0;
    for (int piece = 0; piece + 1 < curve->breaks.count; piece++) {
        double left = curve->breaks.values[piece];
        double end = curve->breaks.values[piece + 1];
        for (; next < samples.count && samples.values[next] <= end; next++) {
            curve->gaps[piece] = fk_greater(curve->gaps[piece], samples.values[next] - left);
            left = samples.values[next];
        }
        curve->gaps[piece] = fk_greater(curve->gaps[piece], end - left);
    }
}

fk_status fk_curve_create(fk_pool *pool, const fk_grid *grid, int dimension, int axis,
                          fk_curve *curve) {
    fk_list samples = grid->positions[axis];
    int most = STATIONS + (int)(4 / WIDEST_STRETCH) + 4;
    *curve = (fk_curve){.stations = FK_NEW(pool, int, most),
                        .positions = FK_NEW(pool, double, most),
                        .rules = FK_NEW(pool, struct fk_curve_rule, most),
                        .scratch = FK_NEW(pool, double, 3 * most),
                        .weights = FK_NEW(pool, double, most + 2),
                        .gaps = FK_NEW(pool, double, most + 2)};
    double *breaks = FK_NEW(pool, double, most + 2);
    const double *values = fk_unfold(pool, &grid->values, axis);
    FK_TRY(fk_pool_status(pool));

    choose_stations(grid, samples, curve);
    lay_out_pieces(grid, breaks, curve);
    measure_gaps(samples, curve);
    for (int i = 0; i + 1 < curve->station_count; i++) {
        choose_others(curve, i, curve->rules[i].others);
        curve->rules[i].share = 1;
    }

    int fibres = (int)(fk_tensor_size(&grid->values) / samples.count);
    if (has_spline(curve)) {
        FK_TRY(choose_splines(pool, values, fibres, curve));
    }
    double margin = OVERSHOOT / dimension * (grid->range.high - grid->range.low);
    fk_interval allowed = {.low = grid->range.low - margin, .high = grid->range.high + margin};
    limit_overshoot(values, fibres, allowed, curve);
    return FK_OK;
}

static void write_cubic(double left, double right, bulge shape, double *cubic) {
    double even = (shape.left + shape.right) / 8;
    double odd = (shape.right - shape.left) / 8;
    cubic[0] = 0.5 * (left + right) + even;
    cubic[1] = 0.5 * (right - left) + odd;
    cubic[2] = -even;
    cubic[3] = -odd;
}

/* Beyond the samples the curve goes on straight, along a chord about as long as it has to go. */
static double extrapolate(const fk_curve *curve, const double *y, int from, double end) {
    const double *x = curve->positions;
    int inward = end < 0 ? 1 : -1;
    int other = reach_out(curve, from, inward, fabs(end - x[from]));
    if (other == FK_NONE) {
        other = curve->station_count - 1 - from;
    }
    return other == from ? y[from]
                         : y[from] + (end - x[from]) * (y[other] - y[from]) / (x[other] - x[from]);
}

void fk_curve_through(const fk_curve *curve, const double *values,
                      double (*cubics)[FK_CUBIC_TERMS]) {
    fibre data = load_fibre(curve, values, 1);
    int last = curve->station_count - 1;
    bulge straight = {0};

    if (curve->positions[0] > -1) {
        write_cubic(extrapolate(curve, data.y, 0, -1), data.y[0], straight, *cubics++);
    }
    for (int i = 0; i < last; i++) {
        write_cubic(data.y[i], data.y[i + 1], bulge_of(curve, data, i), *cubics++);
    }
    if (curve->positions[last] < 1) {
        write_cubic(data.y[last], extrapolate(curve, data.y, last, 1), straight, *cubics);
    }
}
