/* What a command takes, and what it was given. */
#ifndef FK_CLI_ARGUMENTS_H
#define FK_CLI_ARGUMENTS_H

#include <stdbool.h>

enum { MOST_FLAGS = 10 };

typedef struct {
    const char *name;
    const char *value; /* what to call it in the help, or NULL for a switch */
    const char *help;
} flag;

/* Its texts last as long as the process. */
typedef struct {
    const char *name;  /* NULL for an operand */
    const char *value; /* "" for a switch */
} argument;

typedef struct {
    int count;
    argument *items; /* [count], in the order given */
} arguments;

typedef struct {
    const char *name;
    const char *operands; /* what to call them in the help */
    int least_operands;
    int most_operands;
    const char *summary;           /* for the list of commands */
    const char *details;           /* for its own help */
    flag flags[MOST_FLAGS];        /* they end with one that has no name */
    int (*run)(const arguments *); /* returns the exit status */
} command;

typedef enum { ARGUMENTS_READ, ARGUMENTS_ASK_FOR_HELP, ARGUMENTS_REFUSED } reading;

/* `words` follow the command's name, and end with NULL. The caller provides given->items, with
 * room for one for each word. A refusal has been printed. */
reading read_arguments(const command *chosen, char *const *words, arguments *given);
bool is_help(const char *word);

bool is_flag(const argument *item, const char *name);
bool has_flag(const arguments *given, const char *name);
/* The flag's last value, or the fallback. */
const char *flag_value(const arguments *given, const char *name, const char *fallback);
/* NULL past the last. */
const char *operand(const arguments *given, int index);

#endif
