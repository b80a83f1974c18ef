#include "fuzz.h"

#include "host/base/csv.h"

#include <math.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    fk_buffer text = {0};
    fk_pool pool = {0};
    fk_csv csv;
    if (accepted(fk_decode_text("input", bytes, size, &text)) &&
        accepted(fk_parse_csv(&pool, "input", fk_buffer_text(&text), &csv))) {
        for (size_t i = 0; i < csv.rows * csv.columns; i++) {
            if (!isfinite(csv.values[i]) || fk_csv_column(&csv, "x weight") >= csv.columns) {
                abort();
            }
        }
    }
    fk_pool_free(&pool);
    fk_buffer_free(&text);
    return 0;
}
