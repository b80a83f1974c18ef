/* The problems and spaces on which back ends are compared. */
#ifndef FK_DEVICES_CASES_H
#define FK_DEVICES_CASES_H

#include <stdbool.h>

/* Room for all the cases, and for the text of the longest. */
enum { FK_MOST_CASES = 96, FK_CASE_NAME_SIZE = 64, FK_CASE_YAML_SIZE = 512 };

typedef struct {
    char name[FK_CASE_NAME_SIZE];
    char yaml[FK_CASE_YAML_SIZE]; /* a whole config */
    int sampled_axes;             /* if any, the problem is a fit to samples */
} fk_case;

typedef struct {
    int count;
    fk_case items[FK_MOST_CASES];
} fk_cases;

/* A few that take each path through the solver once, or if `thorough` the full range. */
void fk_list_cases(bool thorough, fk_cases *cases);

#endif
