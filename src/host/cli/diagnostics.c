/* bench, selftest and info, each a single call of the library. */
#include "cli.h"

#include <stdlib.h>

static int bench(const arguments *given) {
    const char *text = flag_value(given, "--largest", NULL);
    char *end = NULL;
    long largest = text ? strtol(text, &end, 10) : 0;
    if (text && (*end || largest < 1 || largest > 1000000)) {
        complain("--largest: '%s' is not a whole number from 1 to 1000000", text);
        return EXIT_BAD_INPUT;
    }
    return conclude(
        fk_benchmark(flag_value(given, "--backend", "auto"), (int)largest, print_text, NULL));
}

const command bench_command = {
    "bench",
    "",
    0,
    0,
    "time the back ends side by side",
    "Times Adam steps on one core, and on a GPU if there is one, for batches of 1, 8, 64, ... "
    "runs.\nWrites CSV to standard output, with the time of each phase in microseconds a step.",
    {{"--backend", "auto|cpu|cuda", "default: auto"},
     {"--largest", "N", "runs in the largest batch (default: 8, or 512 with a GPU)"}},
    bench};

static int selftest(const arguments *given) {
    return conclude(fk_selftest(flag_value(given, "--backend", "auto"), print_text, NULL));
}

const command selftest_command = {
    "selftest",
    "",
    0,
    0,
    "check a back end on this hardware",
    "Checks a back end's energies and gradients against the portable CPU kernels, for "
    "each\nequation, degree, dimension and kind of space.",
    {{"--backend", "auto|cpu|cuda", "default: auto"}},
    selftest};

static int info(const arguments *given) {
    return conclude(flag_value(given, "--keys", NULL) ? fk_describe_keys(print_text, NULL)
                                                      : fk_describe_build(print_text, NULL));
}

const command info_command = {"info",
                              "",
                              0,
                              0,
                              "tell what this build has",
                              "Tells what this build and this machine have.",
                              {{"--keys", NULL, "list the config keys instead"}},
                              info};
