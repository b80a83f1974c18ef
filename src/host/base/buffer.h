/* Text or bytes that grow at the end, and a reader for the bytes. Failures stick, so one check can
 * follow many calls. */
#ifndef FK_BASE_BUFFER_H
#define FK_BASE_BUFFER_H

#include "host/base/error.h"

#include <stdbool.h>

/* Zero it to start, and free it at the end. A NUL follows whatever was last appended. Once memory
 * has run out, `failed` is set and appending does nothing. */
typedef struct {
    char *bytes; /* [size], owned; any append may move it */
    size_t size;
    size_t capacity;
    bool failed;
} fk_buffer;

/* For `extra` more bytes and the NUL. False if it has failed. */
bool fk_make_room(fk_buffer *buffer, size_t extra);
void fk_append(fk_buffer *buffer, const void *bytes, size_t size);
void fk_append_text(fk_buffer *buffer, const char *text);
FK_PRINTF(2, 3) void fk_print(fk_buffer *buffer, const char *format, ...);
/* The shortest text that reads back exactly. */
void fk_append_real(fk_buffer *buffer, double value);
/* As "%.17g", which also reads back exactly, and takes less time. */
void fk_append_all_digits(fk_buffer *buffer, double value);
/* As a JSON string. */
void fk_append_quoted(fk_buffer *buffer, const char *text);

/* Never NULL. Valid until the buffer changes. */
const char *fk_buffer_text(const fk_buffer *buffer);
/* Empties it, but keeps its memory and any failure. */
void fk_buffer_clear(fk_buffer *buffer);
/* Hands the text on and clears it, if it has at least `least` bytes and has not failed. */
void fk_buffer_flush(fk_buffer *buffer, size_t least, fk_text_callback *write, void *context);

/* Leaves it zeroed, and so fit for use again. */
void fk_buffer_free(fk_buffer *buffer);
/* Frees it, and returns the status unless that hides a failure of the buffer. */
fk_status fk_buffer_close(fk_buffer *buffer, fk_status status);

static inline fk_status fk_buffer_status(const fk_buffer *buffer) {
    return buffer->failed ? fk_out_of_memory() : FK_OK;
}

typedef struct {
    const char *bytes; /* [size], borrowed: those not yet taken */
    size_t size;
    bool failed;
} fk_reader;

/* Returns the next `size` bytes, and copies them unless `target` is NULL. If too few are left, it
 * sets `failed` and returns NULL from then on. */
const void *fk_take(fk_reader *reader, void *target, size_t size);

#endif
