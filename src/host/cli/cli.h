/* The command. It uses the public API alone, and is the only part that prints or exits. */
#ifndef FK_CLI_CLI_H
#define FK_CLI_CLI_H

#include <freeknot/freeknot.h>
#include <stdbool.h>

enum {
    EXIT_DONE = 0,
    EXIT_RUN_FAILED = 1,
    EXIT_BAD_INPUT = 2,
    EXIT_INTERRUPTED = 130,
    MOST_FLAGS = 10
};

typedef struct {
    const char *name;
    const char *value; /* what to call it in the help, or NULL for a switch */
    const char *help;
} flag;

typedef struct {
    const char *name; /* NULL for an operand */
    const char *value;
} argument;

typedef struct {
    int count;
    argument *items;
} arguments;

typedef struct {
    const char *name;
    const char *operands;
    int least_operands;
    int most_operands;
    const char *summary;
    const char *details;
    flag flags[MOST_FLAGS];
    int (*run)(const arguments *);
} command;

extern const command run_command, show_command, export_command, eval_command, report_command,
    merge_command, bench_command, selftest_command, info_command;

/* The flag's last value ("" for a switch), or the fallback. */
const char *flag_value(const arguments *given, const char *name, const char *fallback);
/* NULL past the last. */
const char *operand(const arguments *given, int index);

__attribute__((format(printf, 1, 2))) void complain(const char *format, ...);
/* Prints the library's message for a failure, and returns the exit status. */
int conclude(fk_status status);
/* A text callback for standard output. */
void print_text(const char *text, void *context);
fk_status print_best_runs(const char *directory, bool all);

#endif
