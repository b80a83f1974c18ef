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
    .name = "eval",
    .operands = "SOLUTION.json POINTS.csv",
    .least_operands = 2,
    .most_operands = 2,
    .summary = "evaluate a solution at points",
    .details = "Evaluates an exported solution at the points of a CSV file with one column for "
               "each axis, and\n"
               "writes x[,y[,z]],u,du_dx[,du_dy[,du_dz]] to standard output.\n"
               "ISO dates count as days since 1970-01-01 UTC, and are written as dates.",
    .run = evaluate,
};
