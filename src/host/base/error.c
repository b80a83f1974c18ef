#include "host/base/error.h"

#include "host/base/number.h"

#include <string.h>

static _Thread_local char message[FK_MESSAGE_SIZE];

const char *fk_last_error(void) { return message; }

void fk_set_message(const char *format, ...) {
    char text[FK_MESSAGE_SIZE]; /* an argument may be the old message */
    va_list arguments;
    va_start(arguments, format);
    fk_vformat(text, sizeof text, format, arguments);
    va_end(arguments);

    memcpy(message, text, strlen(text) + 1);
}

void fk_prefix_message(const char *format, ...) {
    char prefix[FK_MESSAGE_SIZE / 2]; /* so that a long prefix cannot push out the cause */
    va_list arguments;
    va_start(arguments, format);
    fk_vformat(prefix, sizeof prefix, format, arguments);
    va_end(arguments);

    fk_set_message("%s%s", prefix, message);
}

void fk_prefix_origin(fk_origin origin, const char *key) {
    if (key) {
        fk_prefix_message("%s: ", key);
    }

    if (origin.file && origin.line > 0) {
        fk_prefix_message("%s:%d: ", origin.file, origin.line);
    } else if (origin.file) {
        fk_prefix_message("%s: ", origin.file);
    }
}
