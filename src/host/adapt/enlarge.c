#include "host/adapt/enlarge.h"

/* The rate of convergence holds only once a space resolves the solution, so a round multiplies the
 * cells by this at most. */
static const double MOST_GROWTH = 1.7;
/* Where that is too large a space, each attempt allows this share of the last one's growth. By the
 * last attempt that is about a thousandth of the first. */
static const double RETREAT = 0.9;
enum { MOST_ATTEMPTS = 64 };

/* The indicator is rough, so it only leans the growth one way: this much of the error counts as
 * shared evenly among the vectors. */
static const double EVEN_SHARE = 0.2;
/* A vector with the mean share of the error, to rounding, gains a knot at least. So some vector
 * always does. */
static const double MEAN_SHARE = 0.999;
enum { LEAST_CELLS = 2 }; /* the count taken for a patch too small to have cells of its own */

/* A vector's part of the squared error, over the mean of all vectors. */
static double error_share(const fk_search *search, const fk_knot_vector *vector) {
    if (!(search->best.indicator > 0)) {
        return 1;
    }

    double sum = 0;
    for (int j = 0; j < vector->count; j++) {
        sum += fk_knot_error(&search->best, vector, j);
    }

    int count = fk_vector_count(&search->space->shape);
    return EVEN_SHARE + (1 - EVEN_SHARE) * count * sum / search->best.indicator;
}

static double largest_share(const fk_search *search) {
    const fk_shape *shape = &search->space->shape;
    double largest = 0;
    for (int number = 0; number < fk_vector_count(shape); number++) {
        largest = fk_greater(largest, error_share(search, &shape->vectors[number]));
    }
    return largest;
}

/* What a vector's own share of the squared error asks for, if the error is `excess` times too
 * large. The cells of the vector with the `largest` share may be multiplied by `most_ratio`, and
 * the others keep in step with it. */
static int knots_to_add(const fk_search *search, const fk_knot_vector *vector, double excess,
                        double largest, double most_ratio) {
    double share = error_share(search, vector);
    double root = 1.0 / fk_cell_error_order(search, vector);
    double ratio =
        fk_lesser(pow(share * excess * excess, root), most_ratio * pow(share / largest, root));

    int cells = fk_max(fk_vector_size(vector) - vector->degree, LEAST_CELLS);
    int least = share >= MEAN_SHARE ? 1 : 0;
    return (int)fk_greater(ceil(cells * (ratio - 1)), least);
}

/* Completes the shape on the way. */
static bool is_within_limits(const fk_run *run, fk_shape *shape) {
    for (int number = 0; number < fk_vector_count(shape); number++) {
        if (shape->vectors[number].count > fk_cell_limit(shape->dimension)) {
            return false;
        }
    }
    return fk_shape_complete(shape) == FK_OK && shape->dofs <= run->spec.max_dofs;
}

bool fk_choose_sizes(const fk_run *run, double excess, fk_shape *grown) {
    const fk_search *search = run->concluded;
    double largest = largest_share(search);
    for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        double most_ratio = 1 + (MOST_GROWTH - 1) * pow(RETREAT, attempt);
        for (int number = 0; number < fk_vector_count(grown); number++) {
            const fk_knot_vector *vector = &search->space->shape.vectors[number];
            grown->vectors[number] = *vector;
            grown->vectors[number].count +=
                knots_to_add(search, vector, excess, largest, most_ratio);
        }

        if (is_within_limits(run, grown)) {
            return true;
        }
    }
    return false;
}
