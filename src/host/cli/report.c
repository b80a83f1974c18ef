/* Runs the report's Python package, which lies in a fixed place relative to this command. */
#include "cli.h"

#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

typedef enum { SHOW_ERRORS, HIDE_ERRORS } error_output;

/* Runs a program to its end. The words end with NULL. */
static bool succeeds(const char *const *words, error_output errors) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    if (errors == HIDE_ERRORS) {
        posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    }

    pid_t child = 0;
    int error = posix_spawnp(&child, words[0], &actions, NULL, (char *const *)words, environ);
    posix_spawn_file_actions_destroy(&actions);

    int status = 0;
    if (error != 0 || waitpid(child, &status, 0) != child) {
        return false;
    }
    return WIFEXITED(status) && WEXITSTATUS(status) == 0;
}

static bool has_matplotlib(const char *python) {
    const char *const words[] = {python, "-c", "import matplotlib", NULL};
    return succeeds(words, HIDE_ERRORS);
}

/* A distribution's packages serve only its own interpreter, which need not be first on the PATH. */
static const char *find_python(void) {
    const char *const candidates[] = {getenv("FREEKNOT_PYTHON"), "python3", "/usr/bin/python3"};
    for (size_t i = 0; i < sizeof candidates / sizeof *candidates; i++) {
        if (candidates[i] && has_matplotlib(candidates[i])) {
            return candidates[i];
        }
    }
    return NULL;
}

/* It lies beside the command in a build, and among the shared data once installed. */
static bool find_package(char *path, size_t size) {
    char directory[PATH_MAX] = "";
    if (readlink("/proc/self/exe", directory, sizeof directory - 1) <= 0) {
        return false;
    }
    char *slash = strrchr(directory, '/');
    if (!slash) {
        return false;
    }
    *slash = '\0';

    static const char *const places[] = {"report", FK_INSTALLED_REPORT};
    for (size_t i = 0; i < sizeof places / sizeof *places; i++) {
        snprintf(path, size, "%s/%s", directory, places[i]);
        if (access(path, R_OK) == 0) {
            return true;
        }
    }
    return false;
}

/* Merging a store with itself renews results.csv, which tells the scripts what is outdated. A bad
 * store so gets the same message as from other commands, too. */
static fk_status renew_table(const char *directory) { return fk_store_merge(directory, directory); }

static int report(const arguments *given) {
    const char *directory = operand(given, 0);
    fk_status status = renew_table(directory);
    if (status != FK_OK) {
        return conclude(status);
    }

    const char *python = find_python();
    if (!python) {
        complain("the report needs Python with matplotlib: install python3-matplotlib, or set "
                 "FREEKNOT_PYTHON");
        return EXIT_BAD_INPUT;
    }

    char package[2 * PATH_MAX];
    if (!find_package(package, sizeof package)) {
        complain("the report's scripts are missing from this installation");
        return EXIT_BAD_INPUT;
    }

    const char *const words[] = {python, "-B", package, directory, NULL};
    return succeeds(words, SHOW_ERRORS) ? EXIT_DONE : EXIT_BAD_INPUT;
}

const command report_command = {
    .name = "report",
    .operands = "DIR",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "draw the results as one HTML page",
    .details = "Writes DIR/report.html, which needs no other file, and each figure as PDF and PNG "
               "in\n"
               "DIR/figures. It needs Python with matplotlib.",
    .run = report,
};
