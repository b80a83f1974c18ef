/* The functions of one argument that a formula's graph can hold. */
#ifndef FK_FORMULA_FUNCTIONS_H
#define FK_FORMULA_FUNCTIONS_H

#include <stdbool.h>

typedef struct {
    const char *name;
    double (*evaluate)(double);
    const char *derivative; /* a formula in x, or NULL if the language cannot state it */
    bool rough;             /* it may kink, jump or blow up where its argument is zero */
} fk_math_function;

/* Ends with an entry whose name is NULL. */
extern const fk_math_function fk_math_functions[];

/* The index in that table, or FK_NONE if there is no such function. */
int fk_find_function(const char *name);

#endif
