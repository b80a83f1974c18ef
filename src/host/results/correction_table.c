/* Every correction so far. Add a row at the end, in the commit that changes the answers, and never
 * change or remove one. docs/architecture.md has the rules. The table is alone in this file so that
 * a test can link its own. */
#include "host/results/correction.h"

const fk_correction fk_corrections[] = {
    {.revision = 1,
     .conditions = {{.key = "problem.equation", .test = FK_KEY_IS, .value = "approximation"},
                    {.key = "problem.target", .test = FK_KEY_IS_UNSET}},
     .reason = "a fit to samples could be wild between them"},
    {.revision = 0},
};
