#include "cli.h"

#include <limits.h>

static int merge(const arguments *given) {
    const char *target = operand(given, 0);
    for (int i = 1; operand(given, i); i++) {
        fk_status status = fk_store_merge(target, operand(given, i));
        if (status != FK_OK) {
            return conclude(status);
        }
    }

    return conclude(print_best_runs(target, false));
}

const command merge_command = {
    .name = "merge",
    .operands = "OUT DIR...",
    .least_operands = 2,
    .most_operands = INT_MAX,
    .summary = "join the results of shards",
    .details = "Adds the runs in each DIR to the store in OUT, which it creates if need be. A run "
               "that stands\n"
               "in several is kept once, and the sources are left as they are.",
    .run = merge,
};
