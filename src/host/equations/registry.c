#include "host/equations/registry.h"

#include "host/equations/approximation.h"
#include "host/equations/diffusion.h"
#include "host/equations/fit.h"

#include <string.h>

static bool takes_any(const fk_equation *equation, const char *const *keys) {
    for (; *keys; keys++) {
        if (fk_equation_takes(equation, *keys)) {
            return true;
        }
    }
    return false;
}

const fk_equation *fk_choose_equation(const char *keyword, const fk_problem_spec *spec,
                                      const char *const *given) {
    bool approximates = spec->target.text || spec->data.text || spec->samples;
    bool diffusion =
        spec->source.text || spec->exact.text || (!approximates && takes_any(&fk_diffusion, given));
    if (keyword) {
        diffusion = strcmp(keyword, fk_diffusion.keyword) == 0;
    }

    if (diffusion) {
        return &fk_diffusion;
    }
    return spec->data.text || spec->samples ? &fk_fit : &fk_approximation;
}
