#include "cli.h"

static int info(const arguments *given) {
    if (has_flag(given, "--keys")) {
        return conclude(fk_describe_keys(print_text, NULL));
    }
    return conclude(fk_describe_build(print_text, NULL));
}

const command info_command = {
    .name = "info",
    .operands = "",
    .summary = "tell what this build has",
    .details = "Tells what this build and this machine have.",
    .flags = {{.name = "--keys", .help = "list the config keys instead"}},
    .run = info,
};
