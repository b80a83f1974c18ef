/* Made-up corrections, for the runs in tests/fixtures/version-1. */
#include "host/results/correction.h"

const fk_correction fk_corrections[] = {
    {.revision = 1,
     .conditions = {{.key = "problem.equation", .test = FK_KEY_IS, .value = "approximation"},
                    {.key = "problem.target", .test = FK_KEY_IS_UNSET}},
     .reason = "fits were wrong"},
    {.revision = 2,
     .conditions = {{.key = "problem.equation", .test = FK_KEY_IS, .value = "poisson"},
                    {.key = "problem.exact", .test = FK_KEY_IS, .value = "1+x^2*y^2"}},
     .reason = "a lifting was wrong"},
    {.revision = 3,
     .conditions = {{.key = "optimizer.target_error", .test = FK_KEY_IS_SET}},
     .reason = "growth was wrong"},
    {.revision = 4,
     .conditions = {{.key = "optimizer.max_steps", .test = FK_KEY_IS, .value = "200"}},
     .reason = "step 200 was wrong"},
    {.revision = 0},
};
