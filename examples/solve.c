#include <freeknot/freeknot.h>
#include <stdio.h>

int main(void) {
    const char *yaml = "problem: {domain: [[0, 1]], source: 100*exp(-500*(x - 0.3)^2)}";
    fk_config *config = NULL;
    fk_result *result = NULL;
    fk_solution *solution = NULL;
    double x = 0.3, u = 0;
    int failed = fk_config_create(yaml, &config) ||
                 fk_config_set(config, "optimizer.target_error", "1e-8") ||
                 fk_solve(config, &result) || fk_result_solution(result, &solution) ||
                 fk_solution_evaluate(solution, 1, &x, &u, NULL) ||
                 fk_solution_save(solution, "solution.json");
    failed ? puts(fk_last_error()) : printf("u(%g) = %.7f\n", x, u);
    fk_solution_destroy(solution);
    fk_result_destroy(result);
    fk_config_destroy(config);
    return failed;
}
