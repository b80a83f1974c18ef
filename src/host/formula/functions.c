#include "host/formula/functions.h"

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
    {.name = "sin", .evaluate = sin, .derivative = "cos(x)"},
    {.name = "cos", .evaluate = cos, .derivative = "-sin(x)"},
    {.name = "asin", .evaluate = asin, .derivative = "1/sqrt(1-x^2)"},
    {.name = "acos", .evaluate = acos, .derivative = "-1/sqrt(1-x^2)"},
    {.name = "atan", .evaluate = atan, .derivative = "1/(1+x^2)"},
    {.name = "sinh", .evaluate = sinh, .derivative = "cosh(x)"},
    {.name = "cosh", .evaluate = cosh, .derivative = "sinh(x)"},
    {.name = "tanh", .evaluate = tanh, .derivative = "sech(x)^2"},
    {.name = "sech", .evaluate = sech, .derivative = "-sech(x)*tanh(x)"},
    {.name = "asinh", .evaluate = asinh, .derivative = "1/sqrt(x^2+1)"},
    {.name = "acosh", .evaluate = acosh, .derivative = "1/sqrt(x^2-1)"},
    {.name = "atanh", .evaluate = atanh, .derivative = "1/(1-x^2)"},
    {.name = "exp", .evaluate = exp, .derivative = "exp(x)"},
    {.name = "exp2", .evaluate = exp2, .derivative = "log(2)*exp2(x)"},
    {.name = "expm1", .evaluate = expm1, .derivative = "exp(x)"},
    {.name = "log", .evaluate = log, .derivative = "1/x", .rough = true},
    {.name = "ln", .evaluate = log, .derivative = "1/x", .rough = true},
    {.name = "log2", .evaluate = log2, .derivative = "1/(log(2)*x)", .rough = true},
    {.name = "log10", .evaluate = log10, .derivative = "1/(log(10)*x)", .rough = true},
    {.name = "log1p", .evaluate = log1p, .derivative = "1/(1+x)"},
    {.name = "sqrt", .evaluate = sqrt, .derivative = "0.5/sqrt(x)", .rough = true},
    {.name = "cbrt", .evaluate = cbrt, .derivative = "1/(3*cbrt(x)^2)", .rough = true},
    {.name = "erf", .evaluate = erf, .derivative = "2/sqrt(pi)*exp(-x^2)"},
    {.name = "erfc", .evaluate = erfc, .derivative = "-2/sqrt(pi)*exp(-x^2)"},
    {.name = "tgamma", .evaluate = tgamma, .derivative = NULL, .rough = true},
    {.name = "abs", .evaluate = fabs, .derivative = "sign(x)", .rough = true},
    {.name = "fabs", .evaluate = fabs, .derivative = "sign(x)", .rough = true},
    {.name = "sign", .evaluate = sign, .derivative = "0", .rough = true},
    {.name = "step", .evaluate = step, .derivative = "0", .rough = true},
    {.name = "floor", .evaluate = floor, .derivative = "0", .rough = true},
    {.name = "ceil", .evaluate = ceil, .derivative = "0", .rough = true},
    {.name = "round", .evaluate = round, .derivative = "0", .rough = true},
    {.name = "trunc", .evaluate = trunc, .derivative = "0", .rough = true},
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
