#include "host/equations/registry.h"

#include "host/equations/approximation.h"
#include "host/equations/diffusion.h"
#include "host/equations/fit.h"

#include <string.h>

const fk_equation *fk_choose_equation(const char *keyword, const fk_problem_spec *spec) {
    bool diffusion = spec->source.text || spec->exact.text;
    if (keyword) {
        diffusion = strcmp(keyword, fk_diffusion.keyword) == 0;
    }

    if (diffusion) {
        return &fk_diffusion;
    }
    return spec->data.text || spec->samples ? &fk_fit : &fk_approximation;
}
