/* Every correction so far. Add a row at the end, in the commit that changes the answers, and never
 * change or remove one. docs/architecture.md has the rules. The table is alone in this file so that
 * a test can link its own. */
#include "host/results/correction.h"

const fk_correction fk_corrections[] = {
    {.revision = 1,
     .conditions = {{.key = "problem.equation", .test = FK_KEY_IS, .value = "approximation"},
                    {.key = "problem.target", .test = FK_KEY_IS_UNSET}},
     .reason = "a fit to samples could be wild between them"},
    {.revision = 2,
     .conditions = {{.key = "problem.equation", .test = FK_KEY_IS, .value = "poisson"}},
     .reason = "a Poisson problem could lose features of its data, carry boundary data across the "
               "domain, or misjudge its target"},
    {.revision = 3,
     .conditions = {{.key = "problem.target", .test = FK_KEY_IS_SET},
                    {.key = "problem.domain", .test = FK_KEY_HAS_SEVERAL_AXES}},
     .reason = "compression could lose features of a formula"},
    {.revision = 4,
     .conditions = {{.key = "problem.target", .test = FK_KEY_IS_SET},
                    {.key = "optimizer.target_error", .test = FK_KEY_IS_SET}},
     .reason = "the approximation of a formula could misjudge its target, or give it up falsely"},
    {.revision = 0},
};
