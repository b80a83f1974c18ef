/* Text or bytes that grow at the end, and a reader for the bytes. Failures stick. */
#ifndef FK_BASE_BUFFER_H
#define FK_BASE_BUFFER_H

#include "host/base/error.h"

#include <stdbool.h>

/* Zero it to start. A NUL always follows the bytes. */
typedef struct {
    char *bytes;
    size_t size;
    size_t capacity;
    bool failed;
} fk_buffer;

void fk_append(fk_buffer *buffer, const void *bytes, size_t size);
void fk_append_text(fk_buffer *buffer, const char *text);
FK_PRINTF(2, 3) void fk_print(fk_buffer *buffer, const char *format, ...);
/* The shortest text that reads back exactly. */
void fk_append_real(fk_buffer *buffer, double value);
/* As a JSON string. */
void fk_append_quoted(fk_buffer *buffer, const char *text);
/* Never NULL. */
const char *fk_buffer_text(const fk_buffer *buffer);
void fk_buffer_clear(fk_buffer *buffer);
/* Hands the text on and clears it, if it has at least `least` bytes. */
void fk_buffer_flush(fk_buffer *buffer, size_t least, fk_text_callback *write, void *context);
void fk_buffer_free(fk_buffer *buffer);
/* Frees it, and returns the status unless that hides a failure of the buffer. */
fk_status fk_buffer_close(fk_buffer *buffer, fk_status status);

static inline fk_status fk_buffer_status(const fk_buffer *buffer) {
    return buffer->failed ? fk_out_of_memory() : FK_OK;
}

typedef struct {
    const char *bytes;
    size_t size;
    bool failed;
} fk_reader;

/* Returns the next `size` bytes, and copies them unless `target` is NULL. NULL if too few are left.
 */
const void *fk_take(fk_reader *reader, void *target, size_t size);

#endif
