#include "host/config/instance.h"

#include "host/config/resolve.h"

static const double NOISE = 0.1;

static fk_status resolve(fk_instance *instance) {
    const fk_config *config = instance->config;

    FK_TRY(fk_resolve_problem(&instance->pool, config, &config->base, &instance->settings));
    FK_TRY(fk_problem_create(&instance->settings.problem, &instance->problem));

    return fk_resolve_run(&instance->pool, config, &config->base, &instance->problem->domain,
                          &instance->settings, &instance->space, NULL);
}

fk_status fk_instance_create(const char *yaml, fk_instance *instance) {
    *instance = (fk_instance){0};
    FK_TRY(fk_config_create(yaml, &instance->config));
    return resolve(instance);
}

fk_status fk_instance_of_samples(const char *yaml, int dimension, int count,
                                 fk_instance *instance) {
    *instance = (fk_instance){0};
    size_t total = (size_t)pow(count, dimension);
    double *points = FK_NEW(&instance->pool, double, (total * dimension));
    double *values = FK_NEW(&instance->pool, double, total);
    FK_TRY(fk_pool_status(&instance->pool));

    uint64_t random = 1;
    for (size_t i = 0; i < total; i++) {
        double phase = 0;
        size_t rest = i;
        for (int axis = 0; axis < dimension; axis++, rest /= (size_t)count) {
            double even = (double)(rest % (size_t)count) / (count - 1);
            points[i * dimension + axis] = even * (1 + even) / 2;
            phase += 20 * even / (axis + 1);
        }
        values[i] = sin(phase) + NOISE * fk_random(&random);
    }

    FK_TRY(fk_config_create(yaml, &instance->config));
    FK_TRY(fk_config_set_samples(instance->config, dimension, total, points, values, NULL));
    return resolve(instance);
}

void fk_instance_free(fk_instance *instance) {
    fk_problem_destroy(instance->problem);
    fk_config_destroy(instance->config);
    fk_pool_free(&instance->pool);
}
