/* The shortcut for a config of one run. */
#include "host/base/guest.h"
#include "host/config/config.h"
#include "host/results/result.h"
#include "host/sweep/job.h"

static void keep_result(const fk_result *result, void *context) {
    fk_result **copy = context;
    *copy = fk_result_copy(result);
}

fk_status fk_solve(const fk_config *config, fk_result **result) {
    FK_IN_OWN_STATE;
    *result = NULL;
    size_t runs = 0;
    FK_TRY(fk_count_runs(config, &runs));
    if (runs != 1) {
        return FK_REFUSE("%s: it has %zu runs; use a job for a sweep", config->name, runs);
    }

    fk_result *copy = NULL;
    fk_job job = {.config = config,
                  .backend = "cpu",
                  .shard_count = 1,
                  .on_result = keep_result,
                  .context = (void *)&copy};
    fk_status status = fk_job_run(&job);
    if (status != FK_OK) {
        fk_result_destroy(copy);
        return status;
    }
    if (!copy) {
        return fk_out_of_memory();
    }

    *result = copy;
    return FK_OK;
}
