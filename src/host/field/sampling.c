#include "host/field/sampling.h"

#include "host/base/dense.h"
#include "host/base/watch.h"
#include "host/base/wide.h"
#include "host/field/place.h"
#include "host/space/space.h"

enum {
    PIECE_NODES = FK_PIECE_TERMS,
    EXPECTED_BLOCKS = 2048 /* fill one call on arrays; more would only take memory */
};

fk_status fk_point_set_create(fk_pool *pool, int capacity, fk_point_set *points) {
    points->count = 0;
    points->positions = FK_NEW(pool, double, capacity);
    points->weights = FK_NEW(pool, double, capacity);
    return fk_pool_status(pool);
}

void fk_point_set_add(fk_point_set *points, const fk_factors *factors, double position) {
    fk_interval piece = fk_factors_piece(factors, fk_factors_find_piece(factors, position));
    points->positions[points->count] = position;
    points->weights[points->count] = sqrt((piece.high - piece.low) / PIECE_NODES);
    points->count++;
}

void fk_point_set_add_nodes(fk_point_set *points, const fk_factors *factors, int count) {
    const fk_rule *rule = &fk_gauss_rules()[PIECE_NODES];
    int nodes = factors->pieces * PIECE_NODES;

    for (int i = 0; i < count; i++) {
        int node = (int)((i + 0.5) * nodes / count);
        fk_interval piece = fk_factors_piece(factors, node / PIECE_NODES);
        double position = fk_from_reference(piece, rule->nodes[node % PIECE_NODES]);
        fk_point_set_add(points, factors, position);
    }
}

void fk_factors_on_piece(const fk_factors *factors, const double *positions, int count,
                         double *values) {
    int piece = fk_factors_find_piece(factors, positions[0]);
    fk_interval ends = fk_factors_piece(factors, piece);
    double legendre[FK_BLOCK][FK_PIECE_TERMS];
    for (int i = 0; i < count; i++) {
        fk_piece_legendre(fk_to_reference(ends, positions[i]), legendre[i]);
    }

    const double *terms = factors->terms + (size_t)piece * FK_PIECE_TERMS * factors->columns;
    fk_matrix_product(count, FK_PIECE_TERMS, factors->columns, legendre[0], terms, values);
}

int fk_sampling_fibre_count(const fk_sampling *grid, int axis) {
    int count = 1;
    for (int other = 0; other < grid->dimension; other++) {
        if (other != axis) {
            count *= grid->axes[other].count;
        }
    }
    return count;
}

void fk_sampling_locate_fibre(const fk_sampling *grid, int axis, int fibre, int indices[FK_AXES]) {
    int rest = fibre;
    for (int other = grid->dimension - 1; other >= 0; other--) {
        if (other != axis) {
            int count = grid->axes[other].count;
            FK_ASSUME(count > 0);
            indices[other] = rest % count;
            rest /= count;
        }
    }
}

fk_fibre fk_sampling_fibre(const fk_sampling *grid, int axis, int fibre) {
    int indices[FK_AXES] = {0};
    fk_sampling_locate_fibre(grid, axis, fibre, indices);

    fk_fibre result = {.axis = axis};
    for (int other = 0; other < grid->dimension; other++) {
        if (other != axis) {
            double position = grid->axes[other].positions[indices[other]];
            result.point[other] = fk_from_reference(grid->box[other], position);
        }
    }
    return result;
}

double fk_sampling_fibre_weight(const fk_sampling *grid, int axis, int fibre) {
    int indices[FK_AXES] = {0};
    fk_sampling_locate_fibre(grid, axis, fibre, indices);

    double weight = 1;
    for (int other = 0; other < grid->dimension; other++) {
        if (other != axis) {
            weight *= grid->axes[other].weights[indices[other]];
        }
    }
    return weight;
}

/* Whether all are within FK_VALUE_LIMIT. */
FK_WIDE static bool copy_within_limit(const double *values, int count, double *restrict copy) {
    int64_t beyond = 0;
#pragma omp simd reduction(| : beyond)
    for (int i = 0; i < count; i++) {
        copy[i] = values[i];
        beyond |= fk_within_value_limit(values[i]) ? 0 : 1;
    }
    return beyond == 0;
}

/* Names the first of the program's values that is not. */
static fk_status refuse_value(const fk_program *program, fk_fibre fibre, fk_list x) {
    int i = 0;
    while (i + 1 < x.count && fk_within_value_limit(program->values[program->roots[0]][i])) {
        i++;
    }
    fibre.point[fibre.axis] = x.values[i];
    unsigned axes = (1U << program->graph->dimension) - 1;
    return FK_REFUSE("the formula is not finite near %s", fk_name_place(fibre.point, axes).text);
}

/* Fills samples[fibre][point] for one block of the points along the axis. */
static fk_status sample_block(const fk_program *program, const fk_fibre *fibres, int fibre_count,
                              fk_list x, size_t stride, double *samples) {
    FK_TRY(fk_poll());
    const double *values = program->values[program->roots[0]];
    fk_program_run(program, &fibres[0], x.values, x.count, false);

    for (int fibre = 0; fibre < fibre_count; fibre++) {
        fk_program_shift(program, &fibres[fibre], x.values, x.count);
        if (!copy_within_limit(values, x.count, samples + fibre * stride)) {
            return refuse_value(program, fibres[fibre], x);
        }
    }
    return FK_OK;
}

static void expect_stretch(const fk_program *program, const fk_fibre *fibres, int fibre_count,
                           const double *x, int count) {
    for (int fibre = 0; fk_program_is_batched(program) && fibre < fibre_count; fibre++) {
        fk_program_expect(program, &fibres[fibre], x, count);
    }
}

fk_status fk_sampling_evaluate(fk_pool *pool, const fk_sampling *grid, const fk_program *program,
                               int axis, double **samples) {
    const fk_point_set *along = &grid->axes[axis];
    int count = fk_sampling_fibre_count(grid, axis);
    fk_fibre *fibres = FK_NEW(pool, fk_fibre, count);
    double *x = FK_NEW(pool, double, along->count);
    *samples = FK_NEW(pool, double, ((size_t)count * along->count));
    FK_TRY(fk_pool_status(pool));

    for (int i = 0; i < along->count; i++) {
        x[i] = fk_from_reference(grid->box[axis], along->positions[i]);
    }
    for (int i = 0; i < count; i++) {
        fibres[i] = fk_sampling_fibre(grid, axis, i);
    }

    int stretch = FK_BLOCK * fk_max(EXPECTED_BLOCKS / fk_max(count, 1), 1);
    for (int first = 0; first < along->count; first += FK_BLOCK) {
        if (first % stretch == 0) {
            expect_stretch(program, fibres, count, x + first,
                           fk_min(stretch, along->count - first));
        }
        fk_list block = {.count = fk_min(FK_BLOCK, along->count - first), .values = x + first};
        FK_TRY(sample_block(program, fibres, count, block, (size_t)along->count, *samples + first));
    }
    return FK_OK;
}

void fk_sampling_weigh(const fk_sampling *grid, int axis, double *samples) {
    const fk_point_set *along = &grid->axes[axis];
    int fibres = fk_sampling_fibre_count(grid, axis);

    for (int fibre = 0; fibre < fibres; fibre++) {
        double *row = samples + (size_t)fibre * along->count;
        double weight = fk_sampling_fibre_weight(grid, axis, fibre);
        for (int i = 0; i < along->count; i++) {
            row[i] *= weight * along->weights[i];
        }
    }
}
