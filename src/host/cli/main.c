/* Finds the command, reads its arguments, and prints help. */
#include "cli.h"

#include <errno.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const command *const COMMANDS[] = {
    &run_command,   &show_command,  &export_command,   &eval_command, &report_command,
    &merge_command, &bench_command, &selftest_command, &info_command, NULL};

void complain(const char *format, ...) {
    va_list list;
    va_start(list, format);
    fputs("freeknot: ", stderr);
    vfprintf(stderr, format, list);
    fputc('\n', stderr);
    va_end(list);
}

int conclude(fk_status status) {
    if (status != FK_OK) {
        complain("%s", fk_last_error());
        return status == FK_CANCELLED ? EXIT_INTERRUPTED : EXIT_BAD_INPUT;
    }
    return EXIT_DONE;
}

void print_text(const char *text, void *context) {
    (void)context;
    fputs(text, stdout);
    fflush(stdout);
}

const char *flag_value(const arguments *given, const char *name, const char *fallback) {
    for (int i = 0; i < given->count; i++) {
        fallback = given->items[i].name && strcmp(given->items[i].name, name) == 0
                       ? given->items[i].value
                       : fallback;
    }
    return fallback;
}

const char *operand(const arguments *given, int index) {
    for (int i = 0; i < given->count; i++) {
        if (!given->items[i].name && index-- == 0) {
            return given->items[i].value;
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
    printf("Usage: freeknot %s %s%s\n\n%s\n", chosen->name, chosen->operands,
           chosen->flags[0].name ? " [OPTIONS]" : "", chosen->details);
    for (const flag *entry = chosen->flags; entry->name; entry++) {
        printf("%s  %s %-*s %s\n", entry == chosen->flags ? "\n" : "", entry->name,
               24 - (int)strlen(entry->name), entry->value ? entry->value : "", entry->help);
    }
}

static bool is_help(const char *word) {
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

/* Reads the flag at words[*index], and moves past a value that follows it. */
static bool read_flag(const command *chosen, char **words, int *index, argument *result) {
    const char *word = words[*index];
    size_t length = strcspn(word, "=");
    const flag *entry = chosen->flags;
    while (entry->name &&
           (strlen(entry->name) != length || strncmp(entry->name, word, length) != 0)) {
        entry++;
    }
    if (!entry->name) {
        complain("%s has no option %.*s; see 'freeknot %s --help'", chosen->name, (int)length, word,
                 chosen->name);
        return false;
    }
    *result = (argument){entry->name, word[length]   ? word + length + 1
                                      : entry->value ? words[++*index]
                                                     : ""};
    if (!result->value || (word[length] && !entry->value)) {
        complain("%s %s", entry->name, entry->value ? "needs a value" : "takes no value");
        return false;
    }
    return true;
}

static int dispatch(const command *chosen, char **words, arguments *given) {
    int operands = 0;
    bool flags_ended = false;
    for (int i = 0; words[i]; i++) {
        if (flags_ended || words[i][0] != '-' || !words[i][1]) {
            given->items[given->count++] = (argument){NULL, words[i]};
            operands++;
        } else if (strcmp(words[i], "--") == 0) {
            flags_ended = true;
        } else if (is_help(words[i])) {
            print_help(chosen);
            return EXIT_DONE;
        } else if (!read_flag(chosen, words, &i, &given->items[given->count++])) {
            return EXIT_BAD_INPUT;
        }
    }
    if (operands < chosen->least_operands || operands > chosen->most_operands) {
        complain("usage: freeknot %s %s; see 'freeknot %s --help'", chosen->name, chosen->operands,
                 chosen->name);
        return EXIT_BAD_INPUT;
    }
    return chosen->run(given);
}

static const command *find_command(const char *name) {
    const command *const *entry = COMMANDS;
    while (*entry && strcmp((*entry)->name, name) != 0) {
        entry++;
    }
    return *entry;
}

static int run(int count, char **words) {
    if (count < 2) {
        print_overview(stderr);
        return EXIT_BAD_INPUT;
    }
    if (is_help(words[1]) || strcmp(words[1], "help") == 0) {
        if (count > 2 && find_command(words[2])) {
            print_help(find_command(words[2]));
        } else {
            print_overview(stdout);
        }
        return EXIT_DONE;
    }
    if (strcmp(words[1], "--version") == 0) {
        printf("freeknot %s\n", fk_version());
        return EXIT_DONE;
    }
    const command *chosen = find_command(words[1]);
    arguments given = {0, calloc((size_t)count, sizeof(argument))};
    int status = EXIT_BAD_INPUT;
    if (!chosen) {
        complain("there is no command '%s'; see 'freeknot --help'", words[1]);
    } else if (!given.items) {
        complain("out of memory");
    } else {
        status = dispatch(chosen, words + 2, &given);
    }
    free(given.items);
    return status;
}

int main(int count, char **words) {
    signal(SIGXFSZ, SIG_IGN); /* a limit on file size is then an error like a full disk */
    int status = run(count, words);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        complain("cannot write the output: %s", strerror(errno));
        return EXIT_BAD_INPUT;
    }
    return status;
}
