/* A program with a state of its own: state CONFIG [odd]. It prints what the library computes, which
 * must not depend on that state, and fails if a call or a callback finds the state changed. */
#include <freeknot/freeknot.h>

#include <ctype.h>
#include <fenv.h>
#include <locale.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

void openblas_set_num_threads(int count);
int openblas_get_num_threads(void);

static int expected;
static atomic_int calls;

static int state(void) {
    return fegetexcept() + 3 * fegetround() + 5 * tolower('I') + 7 * openblas_get_num_threads();
}

static void check(fk_status status) {
    if (status != FK_OK || state() != expected) {
        fprintf(stderr, "%s\n", status != FK_OK ? fk_last_error() : "the state has changed");
        _Exit(1);
    }
}

static double one(const double *point, void *context) {
    (void)point;
    (void)context;
    check(FK_OK);
    calls++;
    return 1;
}

static void print(const char *text, void *file) {
    check(FK_OK);
    fputs(text, file);
}

static void save(const fk_result *result, void *context) {
    (void)context;
    check(FK_OK);
    fk_solution *solution = NULL;
    check(fk_result_solution(result, &solution));
    check(fk_solution_save(solution, "solution.json"));
    fk_solution_destroy(solution);
}

int main(int count, char **words) {
    openblas_set_num_threads(count > 2 ? 2 : 1);
    if (count > 2) {
        feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
        fesetround(FE_UPWARD);
        if (!setlocale(LC_ALL, "")) {
            return 1;
        }
    }
    expected = state();

    fk_config *config = NULL;
    fk_job *job = NULL;
    check(fk_config_create(words[1], &config));
    check(fk_config_set_function(config, "one", one, NULL));
    check(fk_job_create(config, &job));
    fk_job_set_callbacks(job, save, NULL, print, stderr);
    check(fk_job_run(job));

    fk_solution *solution = NULL;
    check(fk_solution_load("solution.json", &solution));
    check(fk_solution_export(solution, "json", print, stdout));
    check(fk_solution_export(solution, "vtk", print, stdout));
    fk_solution_destroy(solution);
    fk_job_destroy(job);
    fk_config_destroy(config);
    return calls == 0;
}
