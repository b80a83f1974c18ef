/* The functions of one argument that a formula's graph can hold. */
#ifndef FK_FORMULA_FUNCTIONS_H
#define FK_FORMULA_FUNCTIONS_H

#include <stdbool.h>

/* The functions of one family have the same domain, turns and singularities. */
typedef enum {
    FK_SINE,
    FK_COSINE,
    FK_ARCSINE,
    FK_ARCTANGENT,
    FK_SINH,
    FK_COSH,
    FK_TANH,
    FK_SECH,
    FK_ASINH,
    FK_ACOSH,
    FK_ATANH,
    FK_EXP,
    FK_EXP2,
    FK_LOG,
    FK_LOG1P,
    FK_SQRT,
    FK_CBRT,
    FK_ERF,
    FK_GAMMA,
    FK_ABS,
    FK_STAIRS /* rising, and constant between jumps */
} fk_family;

typedef struct {
    const char *name;
    double (*evaluate)(double);
    const char *derivative; /* a formula in x, or NULL if the language cannot state it */
    fk_family family;
    bool rough; /* it may kink, jump or blow up where its argument is zero */
} fk_math_function;

/* Ends with an entry whose name is NULL. */
extern const fk_math_function fk_math_functions[];

/* The index in that table, or FK_NONE if there is no such function. */
int fk_find_function(const char *name);

#endif
