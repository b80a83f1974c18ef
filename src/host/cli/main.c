/* Finds the command and starts it, or prints help. */
#include "cli.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Columns for a flag and its value in the help: enough for the longest. */
enum { FLAG_WIDTH = 24 };

static const command *const COMMANDS[] = {&run_command,
                                          &fit_command,
                                          &show_command,
                                          &export_command,
                                          &eval_command,
                                          &report_command,
                                          &merge_command,
                                          &bench_command,
                                          &selftest_command,
                                          &info_command,
                                          NULL};

static const command *find_command(const char *name) {
    for (const command *const *entry = COMMANDS; *entry; entry++) {
        if (strcmp((*entry)->name, name) == 0) {
            return *entry;
        }
    }
    return NULL;
}

static void print_overview(FILE *out) {
    fputs("freeknot fits functions and solves elliptic problems with free-knot B-splines.\n\n"
          "Usage: freeknot COMMAND [ARGUMENTS]\n\n",
          out);

    for (const command *const *entry = COMMANDS; *entry; entry++) {
        fprintf(out, "  %-9s %-26s %s\n", (*entry)->name, (*entry)->operands, (*entry)->summary);
    }

    fputs("\n'freeknot COMMAND --help' tells more, and 'freeknot info --keys' lists the config "
          "keys.\n"
          "Exit status: 0 done, 1 some run failed, 2 bad input or no usable back end, 130 "
          "interrupted.\n",
          out);
}

static void print_help(const command *chosen) {
    bool has_flags = chosen->flags[0].name != NULL;
    printf("Usage: freeknot %s %s%s\n\n%s\n", chosen->name, chosen->operands,
           has_flags ? " [OPTIONS]" : "", chosen->details);
    if (!has_flags) {
        return;
    }

    putchar('\n');
    for (const flag *entry = chosen->flags; entry->name; entry++) {
        int value_width = FLAG_WIDTH - (int)strlen(entry->name);
        printf("  %s %-*s %s\n", entry->name, value_width, entry->value ? entry->value : "",
               entry->help);
    }
}

/* `topic` may be NULL. */
static void print_help_on(const char *topic) {
    const command *chosen = topic ? find_command(topic) : NULL;
    if (chosen) {
        print_help(chosen);
    } else {
        print_overview(stdout);
    }
}

static int start_command(const command *chosen, int count, char **words) {
    arguments given = {.items = calloc((size_t)count, sizeof(argument))};
    if (!given.items) {
        complain("out of memory");
        return EXIT_BAD_INPUT;
    }

    int status = EXIT_BAD_INPUT;
    reading outcome = read_arguments(chosen, words + 2, &given);
    if (outcome == ARGUMENTS_READ) {
        status = chosen->run(&given);
    } else if (outcome == ARGUMENTS_ASK_FOR_HELP) {
        print_help(chosen);
        status = EXIT_DONE;
    }

    free(given.items);
    return status;
}

static int dispatch(int count, char **words) {
    if (count < 2) {
        print_overview(stderr);
        return EXIT_BAD_INPUT;
    }

    const char *name = words[1];
    if (is_help(name) || strcmp(name, "help") == 0) {
        print_help_on(words[2]);
        return EXIT_DONE;
    }
    if (strcmp(name, "--version") == 0) {
        printf("freeknot %s\n", fk_version());
        return EXIT_DONE;
    }

    const command *chosen = find_command(name);
    if (!chosen) {
        complain("there is no command '%s'; see 'freeknot --help'", name);
        return EXIT_BAD_INPUT;
    }
    return start_command(chosen, count, words);
}

int main(int count, char **words) {
    signal(SIGXFSZ, SIG_IGN); /* a limit on file size is then an error like a full disk */
    fk_store_set_wait_callback(announce_wait, NULL);
    int status = dispatch(count, words);

    if (fflush(stdout) != 0 || ferror(stdout)) {
        complain("cannot write the output: %s", strerror(errno));
        return EXIT_BAD_INPUT;
    }
    return status;
}
