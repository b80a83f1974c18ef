/* Feeds each named file to a fuzzer, in builds without libFuzzer. */
#include "fuzz.h"

#include <stdio.h>

int main(int count, char **paths) {
    static uint8_t bytes[1 << 16];
    for (int i = 1; i < count; i++) {
        FILE *file = fopen(paths[i], "rbe");
        if (!file) {
            return 1;
        }
        size_t size = fread(bytes, 1, sizeof bytes, file);
        (void)fclose(file);
        LLVMFuzzerTestOneInput(bytes, size);
    }
    return count < 2;
}
