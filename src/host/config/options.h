/* The settings of one run, and the table of keys that drives their parsing, hashing and help. */
#ifndef FK_CONFIG_OPTIONS_H
#define FK_CONFIG_OPTIONS_H

#include "host/config/document.h"
#include "host/equations/problem.h"
#include "host/space/projection.h"

typedef enum { FK_METHOD_NONE, FK_METHOD_ADAM, FK_METHOD_DESCENT, FK_METHOD_AUTO } fk_method;

/* Choices are ints, which the table fills. */
typedef struct {
    int method; /* fk_method */
    double learning_rate;
    int max_steps;
    double tolerance;
    int projection; /* fk_projection */
    double target_error;
    int max_dofs;
    int plain_cg;
} fk_optimizer_spec;

typedef struct {
    int equation; /* among the choices of its key; problem.equation is what that stands for */
    fk_problem_spec problem;
    fk_space_spec space;
    fk_optimizer_spec optimizer;
    int halving;
} fk_settings;

typedef enum {
    FK_TYPE_CHOICE,
    FK_TYPE_FLAG,
    FK_TYPE_INTEGER,
    FK_TYPE_REAL,
    FK_TYPE_PER_AXIS,
    FK_TYPE_FORMULA,
    FK_TYPE_PATH,
    FK_TYPE_DOMAIN,
    FK_TYPE_FACE,
    FK_TYPE_PINS,
    FK_TYPE_PATCHES,
    FK_TYPE_CONSTANTS
} fk_option_type;

/* What a key's value is part of, and so which hashes it enters. */
typedef enum { FK_OF_PROBLEM, FK_OF_ARCHITECTURE, FK_OF_RUN, FK_OF_SWEEP } fk_scope;

typedef struct {
    const char *key;
    fk_scope scope;
    fk_option_type type;
    size_t offset;        /* in fk_settings */
    const char *fallback; /* the default; in brackets if it is a rule and no value */
    const char *help;
    double least; /* for faces and pins, the axis */
    double most;
    const char *choices[5];
} fk_option;

enum { FK_OPTION_COUNT = 36, FK_MAX_CONSTANTS = 128 };

extern const fk_option fk_options[FK_OPTION_COUNT];

/* The values that a run gives its keys, before they are parsed; NULL where it gives none. */
typedef struct {
    const fk_value *values[FK_OPTION_COUNT];
    int constant_count;
    fk_item constants[FK_MAX_CONSTANTS];
} fk_choice;

/* FK_NONE if there is no such key. */
int fk_find_option(const char *key);
/* Gives a dotted key a value; a mapping given to a section sets the keys in it. Unless `replace`
 * is set, a key may be given once only. The choice keeps pointers into `key` and the value. */
fk_status fk_assign(fk_choice *choice, const char *key, fk_origin origin, const fk_value *value,
                    bool replace);
/* Whether the key names a section, such as "problem.boundary". */
bool fk_is_section(const char *key);

void fk_tabulate_options(fk_buffer *markdown);

#endif
