#include "output.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

void complain(const char *format, ...) {
    va_list list;
    va_start(list, format);
    fputs("freeknot: ", stderr);
    vfprintf(stderr, format, list);
    fputc('\n', stderr);
    va_end(list);
}

int conclude(fk_status status) {
    if (status == FK_OK) {
        return EXIT_DONE;
    }

    /* The command's own lack of memory sets no message. */
    complain("%s", status == FK_OUT_OF_MEMORY ? "out of memory" : fk_last_error());
    return status == FK_CANCELLED ? EXIT_INTERRUPTED : EXIT_BAD_INPUT;
}

int announce_wait(const char *notice, void *context) {
    (void)context;
    if (notice) {
        fputs(isatty(STDERR_FILENO) ? "\r" ERASE_TO_END : "", stderr); /* a progress bar */
        complain("%s", notice);
    }
    return 0;
}

void print_text(const char *text, void *context) {
    (void)context;
    fputs(text, stdout);
    fflush(stdout);
}
