/* Every correction so far. Add a row at the end, in the commit that changes the answers, and never
 * change or remove one. docs/results.md has examples. The table is alone in this file so that a
 * test can link its own. */
#include "host/results/correction.h"

const fk_correction fk_corrections[] = {
    {.revision = 0},
};
