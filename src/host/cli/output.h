/* What all commands print, and how they end. */
#ifndef FK_CLI_OUTPUT_H
#define FK_CLI_OUTPUT_H

#include <freeknot/freeknot.h>

enum { EXIT_DONE = 0, EXIT_RUN_FAILED = 1, EXIT_BAD_INPUT = 2, EXIT_INTERRUPTED = 130 };

#define ERASE_TO_END "\033[K"

/* Prints a line to standard error, after the program's name. */
__attribute__((format(printf, 1, 2))) void complain(const char *format, ...);
/* Prints the library's message for a failure, and returns the exit status. */
int conclude(fk_status status);
/* A callback for waits on a store, which only a signal ends. */
int announce_wait(const char *notice, void *context);
/* A text callback for standard output. A failure shows in ferror, which main checks. */
void print_text(const char *text, void *context);

#endif
