#include "host/devices/probe.h"

#include "host/optimize/run.h"

/* The length of the reference interval, which no gap exceeds. */
static const double WHOLE_AXIS = 2;

static void shake_vector(const double *start, int count, double share, uint64_t *random,
                         double *knots) {
    for (int j = 0; j < count; j++) {
        double below = j > 0 ? start[j] - start[j - 1] : WHOLE_AXIS;
        double above = j + 1 < count ? start[j + 1] - start[j] : WHOLE_AXIS;
        knots[j] = start[j] + share * fk_lesser(below, above) * (2 * fk_random(random) - 1);
    }
}

fk_status fk_shake_knots(const fk_space *space, uint64_t seed, double share, double *knots) {
    const fk_shape *shape = &space->shape;
    for (int i = 0; i < shape->patch_count * shape->dimension; i++) {
        fk_knot_vector vector = shape->vectors[i];
        shake_vector(space->start + vector.first, vector.count, share, &seed, knots + vector.first);
    }

    fk_pool pool = {0};
    fk_projector projector;
    fk_status status = fk_projector_create(&pool, space, FK_PROJECT_ISOTONIC, &projector);
    if (status == FK_OK) {
        fk_project(&projector, knots);
    }
    fk_pool_free(&pool);
    return status;
}

fk_status fk_probe_create(fk_pool *pool, fk_backend *backend, const fk_instance *instance,
                          const double *knots, fk_evaluation *evaluation) {
    const fk_shape *shape = &instance->space.shape;
    *evaluation = (fk_evaluation){.knots = knots,
                                  .guard = FK_GUARD_STRENGTH,
                                  .gradient = FK_NEW(pool, double, shape->knot_count),
                                  .curvature = FK_NEW(pool, double, shape->knot_count)};
    FK_TRY(fk_pool_status(pool));

    evaluation->slot =
        backend->attach(backend, &instance->problem->form, instance->problem->data, shape);
    if (evaluation->slot) {
        return FK_OK;
    }

    if (*backend->failure) {
        return FK_FAIL(FK_BACKEND_ERROR, "%s", backend->failure);
    }
    return fk_out_of_memory();
}

fk_status fk_evaluate_now(fk_backend *backend, fk_evaluation *const *evaluations, int count) {
    if (!backend->submit(backend, 0, evaluations, count) || !backend->wait(backend, 0)) {
        return FK_FAIL(FK_BACKEND_ERROR, "%s", backend->failure);
    }

    for (int i = 0; i < count; i++) {
        if (evaluations[i]->verdict.outcome == FK_NO_ROOM) {
            return fk_out_of_memory();
        }
    }
    return FK_OK;
}
