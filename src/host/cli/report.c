/* Runs the report of the Python package, which lies in a fixed place relative to this command. */
#include "cli.h"

#include <dlfcn.h>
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
    const char *const words[] = {
        python, "-c", "import sys, matplotlib; sys.exit(sys.version_info < (3, 9))", NULL};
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

/* The package is beside the command in a build, around it in a wheel, and else among the shared
 * data. */
static bool find_script(char *path, size_t size) {
    char directory[PATH_MAX] = "";
    if (readlink("/proc/self/exe", directory, sizeof directory - 1) <= 0) {
        return false;
    }
    char *slash = strrchr(directory, '/');
    if (!slash) {
        return false;
    }
    *slash = '\0';

    static const char *const places[] = {"python/freeknot", FK_INSTALLED_PACKAGE, ".."};
    for (size_t i = 0; i < sizeof places / sizeof *places; i++) {
        snprintf(path, size, "%s/%s/report/launch.py", directory, places[i]);
        if (access(path, R_OK) == 0) {
            return true;
        }
    }
    return false;
}

/* The package must load the very library that this command has. The version's text lies in it. */
static bool name_library(void) {
    Dl_info library;
    return dladdr(fk_version(), &library) && setenv("FREEKNOT_LIBRARY", library.dli_fname, 1) == 0;
}

static void ignore(const char *text, void *context) {
    (void)text;
    (void)context;
}

/* Either way a bad store gets the same message as from other commands. Merging a store with itself
 * renews results.csv, to which the page refers; with --out, the store may be read-only. */
static fk_status check_store(const char *directory, const char *out) {
    return out ? fk_store_outputs(directory, ignore, NULL) : fk_store_merge(directory, directory);
}

static int report(const arguments *given) {
    const char *directory = operand(given, 0);
    const char *out = flag_value(given, "--out", NULL);
    fk_status status = check_store(directory, out);
    if (status != FK_OK) {
        return conclude(status);
    }

    const char *python = find_python();
    if (!python) {
        complain("the report needs Python 3.9 or later with matplotlib: install python3-matplotlib "
                 "or pip's matplotlib, or set FREEKNOT_PYTHON");
        return EXIT_BAD_INPUT;
    }

    char script[2 * PATH_MAX];
    if (!find_script(script, sizeof script) || !name_library()) {
        complain("the report's scripts are missing from this installation");
        return EXIT_BAD_INPUT;
    }

    const char *const words[] = {python, "-B", script, directory, out ? out : directory, NULL};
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
    .flags = {{.name = "--out", .value = "OTHER", .help = "write there, and leave DIR as it is"}},
    .run = report,
};
