#include "host/devices/probe.h"

fk_status fk_shake_knots(const fk_space *space, uint64_t seed, double share, double *knots) {
    const fk_shape *shape = &space->shape;
    for (int number = 0; number < shape->patch_count * shape->dimension; number++) {
        fk_knot_vector vector = shape->vectors[number];
        const double *t = space->start + vector.first;
        for (int j = 0; j < vector.count; j++) {
            double room =
                fk_lesser(j > 0 ? t[j] - t[j - 1] : 2, j + 1 < vector.count ? t[j + 1] - t[j] : 2);
            knots[vector.first + j] = t[j] + share * room * (2 * fk_random(&seed) - 1);
        }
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
                                  .gradient = FK_NEW(pool, double, shape->knot_count),
                                  .curvature = FK_NEW(pool, double, shape->knot_count)};
    FK_TRY(fk_pool_status(pool));
    evaluation->slot =
        backend->attach(backend, &instance->problem->form, instance->problem->data, shape);
    if (!evaluation->slot) {
        return *backend->failure ? FK_FAIL(FK_BACKEND_ERROR, "%s", backend->failure)
                                 : fk_out_of_memory();
    }
    return FK_OK;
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
