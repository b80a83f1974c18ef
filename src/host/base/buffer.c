#include "host/base/buffer.h"

#include "host/base/number.h"

#include <stdlib.h>
#include <string.h>

static bool make_room(fk_buffer *buffer, size_t extra) {
    if (!buffer->failed && buffer->size + extra >= buffer->capacity) {
        size_t capacity = 2 * buffer->capacity + extra + 256;
        char *bytes = realloc(buffer->bytes, capacity);
        buffer->failed = !bytes;
        if (bytes) {
            buffer->bytes = bytes;
            buffer->capacity = capacity;
        }
    }
    return !buffer->failed;
}

void fk_append(fk_buffer *buffer, const void *bytes, size_t size) {
    if (size > 0 && make_room(buffer, size)) {
        memcpy(buffer->bytes + buffer->size, bytes, size);
        buffer->size += size;
        buffer->bytes[buffer->size] = '\0';
    }
}

void fk_append_text(fk_buffer *buffer, const char *text) { fk_append(buffer, text, strlen(text)); }

void fk_print(fk_buffer *buffer, const char *format, ...) {
    for (size_t needed = 128; make_room(buffer, needed);) {
        va_list arguments;
        va_start(arguments, format);
        int length = fk_vformat(buffer->bytes + buffer->size, buffer->capacity - buffer->size,
                                format, arguments);
        va_end(arguments);
        needed = length > 0 ? (size_t)length : 0;
        if (buffer->size + needed < buffer->capacity) {
            buffer->size += needed;
            return;
        }
    }
}

void fk_append_real(fk_buffer *buffer, double value) {
    char text[FK_NUMBER_SIZE];
    fk_append_text(buffer, fk_format_real(text, value));
}

void fk_append_quoted(fk_buffer *buffer, const char *text) {
    fk_append(buffer, "\"", 1);
    while (*text) {
        size_t plain = 0;
        while ((unsigned char)text[plain] >= ' ' && text[plain] != '"' && text[plain] != '\\') {
            plain++;
        }
        fk_append(buffer, text, plain);
        text += plain;
        if (*text) {
            fk_print(buffer, "\\u%04x", (unsigned)*text++);
        }
    }
    fk_append(buffer, "\"", 1);
}

const char *fk_buffer_text(const fk_buffer *buffer) {
    return buffer->size > 0 ? buffer->bytes : "";
}

void fk_buffer_clear(fk_buffer *buffer) { buffer->size = 0; }

void fk_buffer_flush(fk_buffer *buffer, size_t least, fk_text_callback *write, void *context) {
    if (!buffer->failed && buffer->size > 0 && buffer->size >= least) {
        write(buffer->bytes, context);
        buffer->size = 0;
    }
}

void fk_buffer_free(fk_buffer *buffer) {
    free(buffer->bytes);
    *buffer = (fk_buffer){0};
}

fk_status fk_buffer_close(fk_buffer *buffer, fk_status status) {
    status = status == FK_OK ? fk_buffer_status(buffer) : status;
    fk_buffer_free(buffer);
    return status;
}

const void *fk_take(fk_reader *reader, void *target, size_t size) {
    reader->failed = reader->failed || size > reader->size;
    if (reader->failed) {
        return NULL;
    }
    const char *start = reader->bytes;
    if (size > 0) {
        if (target) {
            memcpy(target, start, size);
        }
        reader->bytes += size;
        reader->size -= size;
    }
    return start;
}
