#include "host/equations/equation.h"

#include <string.h>

bool fk_equation_takes(const fk_equation *equation, const char *key) {
    for (const char *const *input = equation->inputs; *input; input++) {
        size_t length = strlen(*input);
        bool is_section = (*input)[length - 1] == '.';
        if (is_section ? strncmp(key, *input, length) == 0 : strcmp(key, *input) == 0) {
            return true;
        }
    }
    return false;
}
