#include "host/equations/sign.h"

#include "host/field/place.h"
#include "host/field/range.h"
#include "host/formula/program.h"

enum {
    /* About this many points take milliseconds. 1D gets as many as one axis of 2D. */
    GRID_POINTS = 1 << 18,
    /* The ends and the middle. */
    LEAST_POINTS_IN_PIECE = 3
};

/* Values within this share of the field's norm are zero but for rounding. */
static const double ROUNDING = 1e-14;

/* A formula that stays this many times above that inside the box does not vanish on a face. */
static const double CLEARLY_POSITIVE = 1e6;

/* The search stays some roundings of a position away from a zero, and so sees this much noise. */
static const double NOISE_MARGIN = 1e3;

/* Evenly spaced points in each piece, its ends among them, in the user's coordinate. */
static fk_status lay_axis(fk_pool *pool, const fk_factors *factors, fk_interval interval,
                          int wanted, fk_list *list) {
    int each = fk_max(LEAST_POINTS_IN_PIECE, wanted / factors->pieces);
    double *points = FK_NEW(pool, double, (factors->pieces * each));
    FK_TRY(fk_pool_status(pool));

    int count = 0;
    for (int piece = 0; piece < factors->pieces; piece++) {
        fk_interval span = {.low = factors->breaks[piece], .high = factors->breaks[piece + 1]};
        for (int i = 0; i < each; i++) {
            double reference = fk_from_reference(span, 2.0 * i / (each - 1) - 1);
            points[count++] = fk_from_reference(interval, reference);
        }
    }
    *list = (fk_list){.count = count, .values = points};
    return FK_OK;
}

static fk_status refuse_value(double value, const double *point, int dimension, fk_sign sign) {
    if (value > 0) {
        return FK_REFUSE("it is %.3g near %s, which rounding cannot tell from 0. If it vanishes "
                         "there, the problem is not coercive; else limit its contrast to 1e12",
                         value, fk_name_place(point, (1U << dimension) - 1).text);
    }
    return FK_REFUSE("it is %.3g near %s but must be %s everywhere, or the problem is not coercive",
                     value, fk_name_place(point, (1U << dimension) - 1).text,
                     sign == FK_POSITIVE ? "positive" : "at least 0");
}

/* Only values below `doubtful` need a closer look. */
static fk_status check_point(const fk_program *program, const double point[FK_AXES],
                             double doubtful, fk_sign sign) {
    double noise = 0;
    double value = fk_program_at(program, point, &noise);

    bool lacks_sign = sign == FK_POSITIVE ? value <= noise : value < -fk_greater(noise, doubtful);
    if (value <= doubtful && lacks_sign) {
        return refuse_value(value, point, program->graph->dimension, sign);
    }
    return FK_OK;
}

static fk_status check_fibre(const fk_program *program, fk_fibre fibre, fk_list x,
                             const double *values, double doubtful, fk_sign sign) {
    double least = sign == FK_POSITIVE ? doubtful : -doubtful;
    for (int i = 0; i < x.count; i++) {
        if (values[i] < least) {
            fibre.point[0] = x.values[i];
            FK_TRY(check_point(program, fibre.point, doubtful, sign));
        }
    }
    return FK_OK;
}

/* The grid has points on the faces, which the search by intervals leaves out. */
static fk_status check_on_grid(fk_pool *pool, const fk_tabulation *how, const fk_field *field,
                               fk_sign sign) {
    /* An odd number, so that an axis of one piece has a point in its middle. */
    int wanted = (int)pow(GRID_POINTS, 1.0 / fk_max(field->dimension, 2)) | 1;
    const double zero = 0;
    const fk_list unused = {.count = 1, .values = &zero};
    fk_list grid[FK_AXES] = {unused, unused, unused};
    for (int axis = 0; axis < field->dimension; axis++) {
        FK_TRY(lay_axis(pool, &field->axes[axis], how->box[axis], wanted, &grid[axis]));
    }

    double *values = FK_NEW(pool, double, grid[0].count);
    FK_TRY(fk_pool_status(pool));
    fk_program program;
    FK_TRY(fk_program_create(pool, how->graph, &field->formula, 1, &program));

    for (int j = 0; fk_program_is_batched(&program) && j < grid[1].count; j++) {
        for (int k = 0; k < grid[2].count; k++) {
            fk_fibre fibre = {.axis = 0, .point = {0, grid[1].values[j], grid[2].values[k]}};
            fk_program_expect(&program, &fibre, grid[0].values, grid[0].count);
        }
    }

    double norm = fk_field_norm(field);
    for (int j = 0; j < grid[1].count; j++) {
        for (int k = 0; k < grid[2].count; k++) {
            fk_fibre fibre = {.axis = 0, .point = {0, grid[1].values[j], grid[2].values[k]}};
            fk_program_sample(&program, &fibre, grid[0].values, grid[0].count, values);
            FK_TRY(check_fibre(&program, fibre, grid[0], values, ROUNDING * norm, sign));
        }
    }
    return FK_OK;
}

fk_status fk_check_sign(const fk_tabulation *how, const fk_field *field, fk_sign sign) {
    if (fk_field_is_zero(field)) {
        if (sign == FK_POSITIVE) {
            return FK_REFUSE("it is zero, so the problem is not coercive");
        }
        return FK_OK;
    }

    fk_lowest lowest;
    FK_TRY(fk_field_lowest(how->graph, how->box, field, &lowest));
    double rounding = ROUNDING * fk_field_norm(field);
    if (lowest.bound > CLEARLY_POSITIVE * rounding) {
        return FK_OK;
    }

    fk_pool scratch = {0};
    fk_status status = check_on_grid(&scratch, how, field, sign);
    fk_pool_free(&scratch);
    FK_TRY(status);

    /* A tiny value is no zero if the intervals prove it. */
    bool proven = lowest.bound > NOISE_MARGIN * lowest.noise;
    bool touches_zero = sign == FK_POSITIVE && !proven && lowest.value < rounding;
    if (touches_zero || lowest.value < -rounding) {
        return refuse_value(lowest.value, lowest.point, field->dimension, sign);
    }
    return FK_OK;
}
