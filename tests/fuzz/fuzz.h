/* Each fuzzer defines this entry point of libFuzzer's, and aborts on a broken promise. */
#ifndef TEST_FUZZ_H
#define TEST_FUZZ_H

#include "host/base/text.h"

#include <stdint.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

/* Bad input must be refused as such, with a message. */
static inline bool accepted(fk_status status) {
    if (status != FK_OK && (status != FK_BAD_INPUT || !*fk_last_error())) {
        abort();
    }
    return status == FK_OK;
}

#endif
