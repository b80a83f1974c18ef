/* The table of config keys, which drives their parsing, hashing and help. */
#ifndef FK_CONFIG_OPTIONS_H
#define FK_CONFIG_OPTIONS_H

#include "host/base/buffer.h"
#include "host/config/settings.h"

/* A run's id is a hash of the keys in this order, so a key that is added must leave the text of
 * existing runs as it is. The keys of the data file come last in their scope, outside the hash.
 * Keys are also parsed in this order. */
typedef enum {
    FK_KEY_CONSTANTS,
    FK_KEY_EQUATION,
    FK_KEY_DOMAIN,
    FK_KEY_TARGET,
    FK_KEY_SOURCE,
    FK_KEY_EXACT,
    FK_KEY_DIFFUSION,
    FK_KEY_REACTION,
    FK_KEY_X_MIN,
    FK_KEY_X_MAX,
    FK_KEY_Y_MIN,
    FK_KEY_Y_MAX,
    FK_KEY_Z_MIN,
    FK_KEY_Z_MAX,
    FK_KEY_HOLES,
    FK_KEY_PROBLEM_TOLERANCE,
    FK_KEY_MAX_RANK,
    FK_KEY_DATA,
    FK_KEY_COLUMN_X,
    FK_KEY_COLUMN_Y,
    FK_KEY_COLUMN_Z,
    FK_KEY_COLUMN_VALUE,
    FK_KEY_COLUMN_WEIGHT,
    FK_KEY_COLUMN_SIGMA,
    FK_KEY_MISSING,

    FK_KEY_DEGREE,
    FK_KEY_LAYOUT,
    FK_KEY_CELLS,
    FK_KEY_DECOUPLED,
    FK_KEY_PATCHES,
    FK_KEY_PINNED_X,
    FK_KEY_PINNED_Y,
    FK_KEY_PINNED_Z,
    FK_KEY_MIN_GAP,
    FK_KEY_TARGET_ERROR,
    FK_KEY_MAX_DOFS,
    FK_KEY_MAX_DEGREE,
    FK_KEY_MAX_PATCHES,

    FK_KEY_OPTIMIZER_METHOD,
    FK_KEY_LEARNING_RATE,
    FK_KEY_MAX_STEPS,
    FK_KEY_OPTIMIZER_TOLERANCE,
    FK_KEY_PROJECTION,
    FK_KEY_SOLVER_METHOD,

    FK_KEY_OUTPUTS,
    FK_KEY_PRUNING,
    FK_KEY_SWEEP,

    FK_OPTION_COUNT
} fk_key;

/* Beside each is what it fills at the option's offset. */
typedef enum {
    FK_TYPE_CHOICE,    /* int */
    FK_TYPE_FLAG,      /* bool */
    FK_TYPE_INTEGER,   /* int */
    FK_TYPE_REAL,      /* double */
    FK_TYPE_PER_AXIS,  /* int[FK_AXES] */
    FK_TYPE_FORMULA,   /* fk_input */
    FK_TYPE_FORMULAS,  /* fk_input[FK_AXES]: one for all axes, or one for each */
    FK_TYPE_PATH,      /* fk_input */
    FK_TYPE_COLUMN,    /* fk_input */
    FK_TYPE_DOMAIN,    /* fk_problem_spec: its dimension and box */
    FK_TYPE_FACE,      /* fk_face */
    FK_TYPE_HOLES,     /* fk_problem_spec: its holes */
    FK_TYPE_PINS,      /* fk_list */
    FK_TYPE_PATCHES,   /* fk_space_spec: its patches */
    FK_TYPE_CONSTANTS, /* nothing: it is a section whose keys the user names */
    FK_TYPE_OF_CONFIG  /* nothing: the config reads it, and no run does */
} fk_option_type;

/* What a key's value is part of, and so which hashes it enters. */
typedef enum { FK_OF_PROBLEM, FK_OF_ARCHITECTURE, FK_OF_RUN, FK_OF_SWEEP } fk_scope;

enum { FK_MAX_CHOICES = 4 };

typedef struct {
    const char *key;
    fk_scope scope;
    fk_option_type type;
    size_t offset;        /* in fk_settings */
    const char *fallback; /* the default as a user would write it, or NULL */
    const char *rule;     /* in words for the help, a default that is worked out; or NULL */
    const char *help;
    double least; /* of a number */
    double most;
    int axis;     /* of a face or of pins */
    bool of_file; /* it tells where samples come from, and an id has only their hash */
    const char *choices[FK_MAX_CHOICES + 1]; /* they end with NULL */
} fk_option;

/* Indexed by fk_key. */
extern const fk_option fk_options[FK_OPTION_COUNT];

/* The index of a dotted key, or FK_NONE if there is no such key. */
int fk_find_option(const char *key);
/* Whether the key names a section, such as "problem.boundary". */
bool fk_is_section(const char *key);
/* Whether the key lies in the section, at any depth. */
bool fk_is_in_section(const char *key, const char *section);

/* Appends a table of every key with its default and meaning. */
void fk_tabulate_options(fk_buffer *markdown);

#endif
