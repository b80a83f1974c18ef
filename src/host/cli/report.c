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

/* The exit status, or -1 if it did not start. */
static int spawn(const char *const *words, bool silent) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    if (silent) {
        posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    }
    pid_t child = 0;
    int status = 0;
    bool ran = posix_spawnp(&child, words[0], &actions, NULL, (char *const *)words, environ) == 0 &&
               waitpid(child, &status, 0) == child;
    posix_spawn_file_actions_destroy(&actions);
    return ran && WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

/* A distribution's packages serve only its own interpreter, which need not be first on the PATH. */
static const char *find_python(void) {
    const char *const candidates[] = {getenv("FREEKNOT_PYTHON"), "python3", "/usr/bin/python3"};
    for (size_t i = 0; i < sizeof candidates / sizeof *candidates; i++) {
        if (candidates[i] &&
            spawn((const char *const[]){candidates[i], "-c", "import matplotlib", NULL}, true) ==
                0) {
            return candidates[i];
        }
    }
    return NULL;
}

static bool find_package(char *path, size_t size) {
    char self[PATH_MAX] = "";
    char *slash = readlink("/proc/self/exe", self, sizeof self - 1) > 0 ? strrchr(self, '/') : NULL;
    for (int installed = 0; slash && installed < 2; installed++) {
        *slash = '\0';
        snprintf(path, size, "%s/%s", self, installed ? FK_INSTALLED_REPORT : "report");
        if (access(path, R_OK) == 0) {
            return true;
        }
    }
    return false;
}

static void ignore(const fk_result *result, void *context) {
    (void)result;
    (void)context;
}

static int report(const arguments *given) {
    const char *directory = operand(given, 0);
    fk_status status = fk_store_best(directory, true, ignore, NULL); /* it checks the store */
    if (status != FK_OK) {
        return conclude(status);
    }
    char package[2 * PATH_MAX];
    const char *python = find_python();
    if (!python || !find_package(package, sizeof package)) {
        complain(python ? "the report's scripts are missing from this installation"
                        : "the report needs Python with matplotlib: install python3-matplotlib, or "
                          "set FREEKNOT_PYTHON");
        return EXIT_BAD_INPUT;
    }
    return spawn((const char *const[]){python, "-B", package, directory, NULL}, false) == 0
               ? EXIT_DONE
               : EXIT_BAD_INPUT;
}

const command report_command = {
    "report",
    "DIR",
    1,
    1,
    "draw the results as one HTML page",
    "Writes DIR/report.html, which needs no other file, and each figure as PDF and PNG "
    "in\nDIR/figures. It needs Python with matplotlib.",
    {{NULL, NULL, NULL}},
    report};
