#include "host/field/spot_check.h"

#include "host/field/sampling.h"

enum {
    CHECK_POINTS = 40000, /* the most: 200 to an axis in 2D, and 34 in 3D */
    /* Enough to measure a piece's error. To find what no piece shows is the certificate's task,
     * unless a callback blinds it. */
    PIECE_POINTS = 2 * FK_PIECE_TERMS
};

/* Random points stay within this part of a piece, as a breakpoint may be a pole or a jump. */
static const double CHECKED_PART = 0.995;

/* They visit narrow pieces as often as wide ones. Those of the least width get no weight, as no
 * table can do better there. */
static fk_status choose_random_points(fk_pool *scratch, const fk_factors *factors,
                                      fk_interval domain, uint64_t *random, int count,
                                      fk_point_set *points) {
    FK_TRY(fk_point_set_create(scratch, count, points));

    /* Each point stands for this many Gauss nodes. */
    double nodes_per_point = (double)FK_PIECE_TERMS * factors->pieces / count;
    for (int i = 0; i < count; i++) {
        int piece = (int)((i + fk_random(random)) / count * factors->pieces);
        double within = 2 * CHECKED_PART * fk_random(random) - CHECKED_PART;
        double position = fk_from_reference(fk_factors_piece(factors, piece), within);

        fk_point_set_add(points, factors, position);
        bool at_limit = fk_is_least_piece(domain, fk_factors_piece(factors, piece));
        points->weights[i] *= at_limit ? 0 : sqrt(nodes_per_point);
    }
    return FK_OK;
}

/* The terms of one fibre along the last axis, which need its weight yet. */
typedef struct {
    double sum;
    double largest;
    int place;
} fibre_terms;

static fibre_terms measure_fibre(const fk_point_set *along, fk_use use, const double *values,
                                 const double *truth) {
    fibre_terms terms = {0};
    for (int i = 0; i < along->count; i++) {
        double error = fabs(values[i] - truth[i]);
        double volume = along->weights[i] * along->weights[i];
        double term = volume * error * (use == FK_FOR_LOAD ? cbrt(error) : error);
        terms.sum += term;
        if (term > terms.largest) {
            terms.largest = term;
            terms.place = i;
        }
    }
    return terms;
}

static fk_spot_check measure(const fk_sampling *grid, fk_use use, const fk_tensor *values,
                             const double *truth) {
    int last = grid->dimension - 1;
    const fk_point_set *along = &grid->axes[last];
    int fibres = fk_sampling_fibre_count(grid, last);

    fk_spot_check result = {0};
    double sum = 0;
    double largest = -1;
    for (int fibre = 0; fibre < fibres; fibre++) {
        size_t first = (size_t)fibre * along->count;
        fibre_terms terms = measure_fibre(along, use, values->values + first, truth + first);
        double weight = fk_sampling_fibre_weight(grid, last, fibre);
        sum += weight * weight * terms.sum;

        if (weight * weight * terms.largest > largest) {
            largest = weight * weight * terms.largest;
            int indices[FK_AXES] = {0};
            fk_sampling_locate_fibre(grid, last, fibre, indices);
            indices[last] = terms.place;
            for (int axis = 0; axis < grid->dimension; axis++) {
                result.worst[axis] = grid->axes[axis].positions[indices[axis]];
            }
        }
    }
    result.error = pow(sum, use == FK_FOR_LOAD ? 0.75 : 0.5);
    return result;
}

fk_status fk_check_at_random(fk_pool *scratch, const fk_tabulation *how, const fk_program *program,
                             const fk_field *field, uint64_t *random, fk_spot_check *result) {
    fk_sampling grid = {.dimension = field->dimension, .box = how->box};
    fk_list positions[FK_AXES] = {{0}};
    int most = (int)pow(CHECK_POINTS, 1.0 / grid.dimension);
    bool blind = fk_program_uses_callback(program);
    for (int axis = 0; axis < grid.dimension; axis++) {
        int count = blind ? most : fk_min(most, PIECE_POINTS * field->axes[axis].pieces);
        FK_TRY(choose_random_points(scratch, &field->axes[axis], how->box[axis], random, count,
                                    &grid.axes[axis]));
        positions[axis] = (fk_list){.count = count, .values = grid.axes[axis].positions};
    }

    double *truth = NULL;
    fk_tensor values;
    FK_TRY(fk_sampling_evaluate(scratch, &grid, program, grid.dimension - 1, &truth));
    FK_TRY(fk_field_on_grid(scratch, field, positions, &values));
    *result = measure(&grid, how->use, &values, truth);
    return FK_OK;
}
