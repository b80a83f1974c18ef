#include "host/base/buffer.h"

#include "host/base/guest.h"
#include "host/base/number.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

enum {
    LEAST_GROWTH = 256, /* bytes, so that a short text takes one allocation */
    USUAL_PRINT = 128   /* bytes that most prints fit in, so that they are formatted once */
};

bool fk_make_room(fk_buffer *buffer, size_t extra) {
    if (buffer->failed) {
        return false;
    }
    if (buffer->size + extra < buffer->capacity) {
        return true;
    }

    size_t capacity = 2 * buffer->capacity + extra + LEAST_GROWTH;
    char *bytes = realloc(buffer->bytes, capacity);
    if (!bytes) {
        buffer->failed = true;
        return false;
    }

    buffer->bytes = bytes;
    buffer->capacity = capacity;
    return true;
}

void fk_append(fk_buffer *buffer, const void *bytes, size_t size) {
    if (size == 0 || !fk_make_room(buffer, size)) {
        return;
    }

    memcpy(buffer->bytes + buffer->size, bytes, size);
    buffer->size += size;
    buffer->bytes[buffer->size] = '\0';
}

void fk_append_text(fk_buffer *buffer, const char *text) { fk_append(buffer, text, strlen(text)); }

void fk_print(fk_buffer *buffer, const char *format, ...) {
    size_t needed = USUAL_PRINT;
    while (fk_make_room(buffer, needed)) {
        size_t room = buffer->capacity - buffer->size;
        va_list arguments;
        va_start(arguments, format);
        int length = fk_vformat(buffer->bytes + buffer->size, room, format, arguments);
        va_end(arguments);

        needed = length > 0 ? (size_t)length : 0;
        if (needed < room) {
            buffer->size += needed;
            return;
        }
    }
}

void fk_append_real(fk_buffer *buffer, double value) {
    char text[FK_NUMBER_SIZE];
    fk_append_text(buffer, fk_format_real(text, value));
}

void fk_append_all_digits(fk_buffer *buffer, double value) {
    char text[FK_NUMBER_SIZE];
    fk_append_text(buffer, fk_format_digits(text, value, DBL_DECIMAL_DIG));
}

static bool needs_escape(char c) { return (unsigned char)c < ' ' || c == '"' || c == '\\'; }

void fk_append_quoted(fk_buffer *buffer, const char *text) {
    fk_append_text(buffer, "\"");
    while (*text) {
        size_t plain = 0;
        while (text[plain] && !needs_escape(text[plain])) {
            plain++;
        }
        fk_append(buffer, text, plain);
        text += plain;

        if (*text) {
            fk_print(buffer, "\\u%04x", (unsigned)*text);
            text++;
        }
    }
    fk_append_text(buffer, "\"");
}

const char *fk_buffer_text(const fk_buffer *buffer) {
    return buffer->size > 0 ? buffer->bytes : "";
}

void fk_buffer_clear(fk_buffer *buffer) { buffer->size = 0; }

void fk_buffer_flush(fk_buffer *buffer, size_t least, fk_text_callback *write, void *context) {
    if (!buffer->failed && buffer->size > 0 && buffer->size >= least) {
        fk_hand_text(write, buffer->bytes, context);
        fk_buffer_clear(buffer);
    }
}

void fk_buffer_free(fk_buffer *buffer) {
    free(buffer->bytes);
    *buffer = (fk_buffer){0};
}

fk_status fk_buffer_close(fk_buffer *buffer, fk_status status) {
    if (status == FK_OK) {
        status = fk_buffer_status(buffer);
    }
    fk_buffer_free(buffer);
    return status;
}

const void *fk_take(fk_reader *reader, void *target, size_t size) {
    if (reader->failed || size > reader->size) {
        reader->failed = true;
        return NULL;
    }

    const char *start = reader->bytes;
    if (size == 0) {
        return start; /* it may be NULL, which neither memcpy nor addition allows */
    }

    if (target) {
        memcpy(target, start, size);
    }
    reader->bytes += size;
    reader->size -= size;
    return start;
}
