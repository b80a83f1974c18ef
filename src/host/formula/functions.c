#include "host/formula/functions.h"

#include "host/formula/arctangent.h"
#include "kernels/form.h"

#include <math.h>
#include <string.h>

static double sech(double x) { return 1 / cosh(x); }

static double sign(double x) {
    if (isnan(x)) {
        return x;
    }
    if (x == 0) {
        return 0;
    }
    return x > 0 ? 1 : -1;
}

static double step(double x) {
    if (isnan(x)) {
        return x;
    }
    return x >= 0 ? 1 : 0;
}

const fk_math_function fk_math_functions[] = {
    {.name = "sin", .family = FK_SINE, .evaluate = sin, .derivative = "cos(x)"},
    {.name = "cos", .family = FK_COSINE, .evaluate = cos, .derivative = "-sin(x)"},
    {.name = "asin", .family = FK_ARCSINE, .evaluate = asin, .derivative = "1/sqrt(1-x^2)"},
    {.name = "acos", .family = FK_ARCSINE, .evaluate = acos, .derivative = "-1/sqrt(1-x^2)"},
    {.name = "atan", .family = FK_ARCTANGENT, .evaluate = fk_arctangent, .derivative = "1/(1+x^2)"},
    {.name = "sinh", .family = FK_SINH, .evaluate = sinh, .derivative = "cosh(x)"},
    {.name = "cosh", .family = FK_COSH, .evaluate = cosh, .derivative = "sinh(x)"},
    {.name = "tanh", .family = FK_TANH, .evaluate = tanh, .derivative = "sech(x)^2"},
    {.name = "sech", .family = FK_SECH, .evaluate = sech, .derivative = "-sech(x)*tanh(x)"},
    {.name = "asinh", .family = FK_ASINH, .evaluate = asinh, .derivative = "1/sqrt(x^2+1)"},
    {.name = "acosh", .family = FK_ACOSH, .evaluate = acosh, .derivative = "1/sqrt(x^2-1)"},
    {.name = "atanh", .family = FK_ATANH, .evaluate = atanh, .derivative = "1/(1-x^2)"},
    {.name = "exp", .family = FK_EXP, .evaluate = exp, .derivative = "exp(x)"},
    {.name = "exp2", .family = FK_EXP2, .evaluate = exp2, .derivative = "log(2)*exp2(x)"},
    {.name = "expm1", .family = FK_EXP, .evaluate = expm1, .derivative = "exp(x)"},
    {.name = "log", .family = FK_LOG, .evaluate = log, .derivative = "1/x", .rough = true},
    {.name = "ln", .family = FK_LOG, .evaluate = log, .derivative = "1/x", .rough = true},
    {.name = "log2",
     .family = FK_LOG,
     .evaluate = log2,
     .derivative = "1/(log(2)*x)",
     .rough = true},
    {.name = "log10",
     .family = FK_LOG,
     .evaluate = log10,
     .derivative = "1/(log(10)*x)",
     .rough = true},
    {.name = "log1p", .family = FK_LOG1P, .evaluate = log1p, .derivative = "1/(1+x)"},
    {.name = "sqrt",
     .family = FK_SQRT,
     .evaluate = sqrt,
     .derivative = "0.5/sqrt(x)",
     .rough = true},
    {.name = "cbrt",
     .family = FK_CBRT,
     .evaluate = cbrt,
     .derivative = "1/(3*cbrt(x)^2)",
     .rough = true},
    {.name = "erf", .family = FK_ERF, .evaluate = erf, .derivative = "2/sqrt(pi)*exp(-x^2)"},
    {.name = "erfc", .family = FK_ERF, .evaluate = erfc, .derivative = "-2/sqrt(pi)*exp(-x^2)"},
    {.name = "tgamma", .family = FK_GAMMA, .evaluate = tgamma, .derivative = NULL, .rough = true},
    {.name = "abs", .family = FK_ABS, .evaluate = fabs, .derivative = "sign(x)", .rough = true},
    {.name = "fabs", .family = FK_ABS, .evaluate = fabs, .derivative = "sign(x)", .rough = true},
    {.name = "sign", .family = FK_STAIRS, .evaluate = sign, .derivative = "0", .rough = true},
    {.name = "step", .family = FK_STAIRS, .evaluate = step, .derivative = "0", .rough = true},
    {.name = "floor", .family = FK_STAIRS, .evaluate = floor, .derivative = "0", .rough = true},
    {.name = "ceil", .family = FK_STAIRS, .evaluate = ceil, .derivative = "0", .rough = true},
    {.name = "round", .family = FK_STAIRS, .evaluate = round, .derivative = "0", .rough = true},
    {.name = "trunc", .family = FK_STAIRS, .evaluate = trunc, .derivative = "0", .rough = true},
    {.name = NULL},
};

int fk_find_function(const char *name) {
    for (int i = 0; fk_math_functions[i].name; i++) {
        if (strcmp(fk_math_functions[i].name, name) == 0) {
            return i;
        }
    }
    return FK_NONE;
}
