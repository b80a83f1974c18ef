#include "host/config/instance.h"

#include "host/config/resolve.h"

fk_status fk_instance_create(const char *yaml, fk_instance *instance) {
    *instance = (fk_instance){0};
    FK_TRY(fk_config_create(yaml, &instance->config));
    const fk_config *config = instance->config;

    FK_TRY(fk_resolve_problem(&instance->pool, config, &config->base, &instance->settings));
    FK_TRY(fk_problem_create(&instance->settings.problem, &instance->problem));

    return fk_resolve_run(&instance->pool, config, &config->base, &instance->problem->domain,
                          &instance->settings, &instance->space, NULL);
}

void fk_instance_free(fk_instance *instance) {
    fk_problem_destroy(instance->problem);
    fk_config_destroy(instance->config);
    fk_pool_free(&instance->pool);
}
