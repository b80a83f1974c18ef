#include "cli.h"

static int selftest(const arguments *given) {
    const char *backend = flag_value(given, "--backend", "auto");
    return conclude(fk_selftest(backend, print_text, NULL));
}

const command selftest_command = {
    .name = "selftest",
    .operands = "",
    .summary = "check a back end on this hardware",
    .details = "Checks a back end's energies and gradients against the portable CPU kernels, for "
               "each\n"
               "equation, degree, dimension and kind of space, and that a batch changes none of "
               "their bits.",
    .flags = {{.name = "--backend", .value = "auto|cpu|cuda", .help = "default: auto"}},
    .run = selftest,
};
