#include "cli.h"

#include <stddef.h>

fk_status load_stored_solution(const char *directory, const char *id, fk_solution **solution) {
    fk_status status = fk_store_solution(directory, id, solution);
    if (status != FK_OK) {
        return status;
    }

    const char *outdated = fk_solution_outdated(*solution);
    if (outdated) {
        complain("this run is outdated and may be wrong: %s; run its config again", outdated);
    }

    if (fk_solution_unfinished(*solution)) {
        complain("this run is unfinished and may miss its target; run its config again");
    }
    return FK_OK;
}

static fk_status print_solution(const char *directory, const char *id, const char *format) {
    fk_solution *solution = NULL;
    fk_status status = load_stored_solution(directory, id, &solution);
    if (status == FK_OK) {
        status = fk_solution_export(solution, format, print_text, NULL);
    }
    fk_solution_destroy(solution);
    return status;
}

static int export_solution(const arguments *given) {
    const char *id = flag_value(given, "--run", NULL);
    const char *format = flag_value(given, "--format", "json");
    return conclude(print_solution(operand(given, 0), id, format));
}

const command export_command = {
    .name = "export",
    .operands = "DIR",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "write a solution to standard output",
    .details = "Writes a solution to standard output. JSON holds the spline itself; VTK holds its "
               "values and\ngradient on a grid, for ParaView.",
    .flags = {{.name = "--run",
               .value = "ID",
               .help = "the run's id, or its start (default: the lowest energy)"},
              {.name = "--format", .value = "json|vtk", .help = "default: json"}},
    .run = export_solution,
};
