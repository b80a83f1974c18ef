#include "host/field/singularity.h"

enum {
    SHELLS = 3,
    THIN_POINTS = 3, /* below the box, beside its middle and above it */
    WIDE_POINTS = 8  /* Gauss nodes along each other axis */
};

/* In half widths. From this far, the singular point's place within the box hardly matters. */
static const double FIRST_SHELL = 1024;
static const double SHELL_RATIO = 16;

/* Those three points on a shell. They are off the axes and diagonals, where a formula may vanish.
 */
static const double DIRECTIONS[FK_AXES][THIN_POINTS] = {
    {-1, 0.03, 1}, {-0.97, 0.05, 0.93}, {-0.91, 0.07, 0.95}};

/* A formula that grows by less than this from one shell to the next is bounded. */
static const double LEAST_GROWTH = 1.001;

/* For the directions that were not sampled. */
static const double SAFETY = 1.5;

/* A power this near to the limit of integrability is at it, within the error of the fit. */
static const double POWER_ERROR = 2e-3;

typedef struct {
    int points;
    double peak; /* of |formula| */
    double gap;  /* the largest difference from the field's values in the box */
} shell;

/* Point `index` of a shell, and its foot in the box. False if it is outside the domain or inside
 * the shell. */
static bool place_point(const fk_pair *pair, const fk_interval *sides, unsigned thin,
                        double distance, int index, double *point, double *foot) {
    bool on_shell = false;
    for (int axis = 0; axis < fk_min(pair->field->dimension, FK_AXES); axis++) {
        fk_interval side = sides[axis];
        double position = 0;
        if (thin & 1U << axis) {
            int direction = index % THIN_POINTS;
            index /= THIN_POINTS;
            on_shell = on_shell || direction != THIN_POINTS / 2;
            foot[axis] = 0.5 * (side.low + side.high);
            double offset = 0.5 * (side.high - side.low) * distance * DIRECTIONS[axis][direction];
            bool turns = direction == THIN_POINTS / 2 && foot[axis] > 0;
            position = foot[axis] + (turns ? -offset : offset);
        } else {
            position =
                fk_from_reference(side, fk_gauss_rules()[WIDE_POINTS].nodes[index % WIDE_POINTS]);
            index /= WIDE_POINTS;
            foot[axis] = position;
        }

        if (fabs(position) > 1) {
            return false;
        }
        point[axis] = fk_from_reference(pair->domain[axis], position);
    }
    return on_shell;
}

static fk_status sample_shell(const fk_pair *pair, const fk_interval *sides, unsigned thin,
                              double distance, shell *result) {
    int count = 1;
    for (int axis = 0; axis < pair->field->dimension; axis++) {
        count *= thin & 1U << axis ? THIN_POINTS : WIDE_POINTS;
    }

    *result = (shell){0};
    for (int index = 0; index < count; index++) {
        double point[FK_AXES] = {0};
        double foot[FK_AXES] = {0};
        if (!place_point(pair, sides, thin, distance, index, point, foot)) {
            continue;
        }

        double noise = 0;
        double value = fk_program_at(&pair->program, point, &noise);
        double tabulated = 0;
        FK_TRY(fk_field_at(pair->field, foot, &tabulated));
        if (isfinite(value)) {
            result->points++;
            result->peak = fk_greater(result->peak, fabs(value) - noise);
            result->gap = fk_greater(result->gap, fabs(value - tabulated) - noise);
        }
    }
    return FK_OK;
}

/* Differences lose a constant that would hide the power; the plain ratio bounds a logarithm. */
static double growth_of(const shell shells[SHELLS]) {
    double growth = shells[0].peak / shells[1].peak;
    if (!(growth > LEAST_GROWTH && shells[1].peak > shells[2].peak)) {
        return 1;
    }
    return fk_greater(growth,
                      (shells[0].peak - shells[1].peak) / (shells[1].peak - shells[2].peak));
}

fk_status fk_examine_singularity(const fk_pair *pair, const fk_interval *sides, unsigned thin,
                                 fk_singularity *singularity) {
    shell shells[SHELLS];
    for (int i = 0; i < SHELLS; i++) {
        FK_TRY(sample_shell(pair, sides, thin, FIRST_SHELL * pow(SHELL_RATIO, i), &shells[i]));
    }

    if (shells[SHELLS - 1].points == 0) {
        *singularity = (fk_singularity){.rest = INFINITY};
        return FK_OK;
    }

    double power = -log(growth_of(shells)) / log(SHELL_RATIO);
    double safety = pair->field->dimension > 1 ? SAFETY : 1;
    *singularity =
        (fk_singularity){.power = power / __builtin_popcount(thin),
                         .size = power < 0 ? safety * shells[0].peak * pow(FIRST_SHELL, -power) : 0,
                         .rest = safety * shells[0].gap};
    return FK_OK;
}

bool fk_is_integrable(fk_singularity singularity, double q) {
    return 1 + q * singularity.power > POWER_ERROR;
}

double fk_singular_mean(fk_singularity singularity, double q) {
    if (!fk_is_integrable(singularity, q)) {
        return INFINITY;
    }
    return singularity.rest + singularity.size / pow(1 + q * singularity.power, 1 / q);
}
