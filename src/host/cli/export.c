#include "cli.h"

static int export_solution(const arguments *given) {
    fk_solution *solution = NULL;
    fk_status status =
        fk_store_solution(operand(given, 0), flag_value(given, "--run", NULL), &solution);
    if (status == FK_OK) {
        status =
            fk_solution_export(solution, flag_value(given, "--format", "json"), print_text, NULL);
    }
    fk_solution_destroy(solution);
    return conclude(status);
}

const command export_command = {
    "export",
    "DIR",
    1,
    1,
    "write a solution to standard output",
    "Writes a solution to standard output. JSON holds the spline itself; VTK holds its values "
    "and\ngradient on a grid, for ParaView.",
    {{"--run", "ID", "the run's id, or its start (default: the lowest energy)"},
     {"--format", "json|vtk", "default: json"}},
    export_solution};
