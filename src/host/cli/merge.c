#include "cli.h"

#include <limits.h>

static int merge(const arguments *given) {
    fk_status status = FK_OK;
    for (int i = 1; status == FK_OK && operand(given, i); i++) {
        status = fk_store_merge(operand(given, 0), operand(given, i));
    }
    return conclude(status == FK_OK ? print_best_runs(operand(given, 0), false) : status);
}

const command merge_command = {
    "merge",
    "OUT DIR...",
    2,
    INT_MAX,
    "join the results of shards",
    "Adds the runs in each DIR to the store in OUT, which it creates if need be. A run that "
    "stands\nin several is kept once, and the sources are left as they are.",
    {{NULL, NULL, NULL}},
    merge};
