#include "cli.h"

#include <sys/stat.h>

static bool is_directory(const char *path) {
    struct stat info;
    return stat(path, &info) == 0 && S_ISDIR(info.st_mode);
}

static int evaluate(const arguments *given) {
    const char *path = operand(given, 0);
    const char *id = flag_value(given, "--run", NULL);
    bool is_stored = is_directory(path);
    if (id && !is_stored) {
        complain("--run names a run in a results directory, and '%s' is no directory", path);
        return EXIT_BAD_INPUT;
    }

    fk_solution *solution = NULL;
    fk_status status =
        is_stored ? load_stored_solution(path, id, &solution) : fk_solution_load(path, &solution);
    if (status == FK_OK) {
        status = fk_solution_evaluate_csv(solution, operand(given, 1), print_text, NULL);
    }

    fk_solution_destroy(solution);
    return conclude(status);
}

const command eval_command = {
    .name = "eval",
    .operands = "DIR|FILE.json POINTS.csv",
    .least_operands = 2,
    .most_operands = 2,
    .summary = "evaluate a solution at points",
    .details =
        "Evaluates a run in a results directory, or an exported solution, at the points of a CSV "
        "file\n"
        "with one column for each axis. It writes x[,y[,z]],u,du_dx[,du_dy[,du_dz]] to standard\n"
        "output. ISO dates count as days since 1970-01-01 UTC, and are written as dates.",
    .flags = {{.name = "--run",
               .value = "ID",
               .help = "the run's id, or its start (default: the lowest energy)"}},
    .run = evaluate,
};
