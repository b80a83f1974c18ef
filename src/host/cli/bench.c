#include "cli.h"

#include <stdlib.h>

/* Far more than any card holds at once. */
enum { MOST_RUNS = 1000000 };

static int bench(const arguments *given) {
    long largest = 0; /* leaves the choice to the library */
    const char *text = flag_value(given, "--largest", NULL);
    if (text) {
        char *end = NULL;
        largest = strtol(text, &end, 10);
        if (*end || largest < 1 || largest > MOST_RUNS) {
            complain("--largest: '%s' is not a whole number from 1 to %d", text, MOST_RUNS);
            return EXIT_BAD_INPUT;
        }
    }

    const char *backend = flag_value(given, "--backend", "auto");
    return conclude(fk_benchmark(backend, (int)largest, print_text, NULL));
}

const command bench_command = {
    .name = "bench",
    .operands = "",
    .summary = "time the back ends side by side",
    .details = "Times Adam steps on one core, and on a GPU if there is one, for batches of 1, 8, "
               "64, ... runs.\n"
               "Writes CSV to standard output, with the time of each phase in microseconds a step.",
    .flags = {{.name = "--backend", .value = "auto|cpu|cuda", .help = "default: auto"},
              {.name = "--largest",
               .value = "N",
               .help = "runs in the largest batch (default: 8, or 512 with a GPU)"}},
    .run = bench,
};
