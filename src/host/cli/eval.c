#include "cli.h"

static int evaluate(const arguments *given) {
    fk_solution *solution = NULL;
    fk_status status = fk_solution_load(operand(given, 0), &solution);
    if (status == FK_OK) {
        status = fk_solution_evaluate_csv(solution, operand(given, 1), print_text, NULL);
    }
    fk_solution_destroy(solution);
    return conclude(status);
}

const command eval_command = {
    "eval",
    "SOLUTION.json POINTS.csv",
    2,
    2,
    "evaluate a solution at points",
    "Evaluates an exported solution at the points of a CSV file with one column for each axis, "
    "and\nwrites x[,y[,z]],u,du_dx[,du_dy[,du_dz]] to standard output.",
    {{NULL, NULL, NULL}},
    evaluate};
