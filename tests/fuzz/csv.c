#include "fuzz.h"

#include "host/equations/samples/file.h"

#include <math.h>

static void check_samples(const fk_samples *samples) {
    if (samples->count == 0 || samples->dimension < 1 || samples->dimension > FK_AXES) {
        abort();
    }

    for (size_t row = 0; row < samples->count; row++) {
        bool is_finite = isfinite(samples->values[row]);
        for (int axis = 0; axis < samples->dimension; axis++) {
            is_finite = is_finite && isfinite(samples->points[row * samples->dimension + axis]);
        }
        if (!is_finite || (samples->weights && !isfinite(samples->weights[row]))) {
            abort();
        }
    }
}

static void read_as(const fk_problem_spec *spec, const char *text) {
    fk_pool pool = {0};
    fk_buffer notes = {0};
    fk_samples samples;
    if (accepted(fk_parse_samples(&pool, spec, text, &samples, &notes))) {
        check_samples(&samples);
    }

    fk_buffer_free(&notes);
    fk_pool_free(&pool);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    const fk_input data = {.text = "input"};
    const fk_problem_spec specs[] = {
        {.data = data},
        {.data = data, .dimension = 1, .missing = FK_DROP_MISSING},
        {.data = data, .columns = {[FK_ROLE_X] = {.text = "t"}, [FK_ROLE_SIGMA] = {.text = "3"}}},
        {.data = data, .columns = {[FK_ROLE_Y] = {.text = "1"}, [FK_ROLE_VALUE] = {.text = "2"}}}};

    fk_buffer text = {0};
    if (accepted(fk_decode_text("input", bytes, size, &text))) {
        for (size_t i = 0; i < sizeof specs / sizeof *specs; i++) {
            read_as(&specs[i], fk_buffer_text(&text));
        }
    }
    fk_buffer_free(&text);
    return 0;
}
