/* What a job shows on standard error: its progress, notices, notes on runs, and a summary. */
#ifndef FK_CLI_CONSOLE_H
#define FK_CLI_CONSOLE_H

#include <freeknot/freeknot.h>
#include <stdbool.h>

/* Set `quiet`, and zero the rest. */
typedef struct {
    bool quiet;
    bool bar_shown;
    int notes; /* shown so far */
} console;

/* Sets the job's callbacks. The console must last until the job has run. */
void watch_job(console *screen, fk_job *job);
/* Call it before anything else is printed. */
void clear_bar(console *screen);

void print_summary(const fk_job *job, const char *directory);

#endif
