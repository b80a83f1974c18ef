/* The commands, each in a file of its name; `fit` is with `run`. They use the public API alone, and
 * this folder is the only part that prints or exits. */
#ifndef FK_CLI_CLI_H
#define FK_CLI_CLI_H

#include "arguments.h"
#include "output.h"

extern const command run_command, fit_command, show_command, export_command, eval_command,
    report_command, merge_command, bench_command, selftest_command, info_command;

/* The table of `show`, with which `run` and `merge` end too. */
fk_status print_best_runs(const char *directory, bool all);

/* As fk_store_solution, for `export` and `eval`, but it warns of a run that may be wrong. */
fk_status load_stored_solution(const char *directory, const char *id, fk_solution **solution);

#endif
