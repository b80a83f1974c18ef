/* Text files as people save them. All input passes through here. */
#ifndef FK_BASE_TEXT_H
#define FK_BASE_TEXT_H

#include "host/base/buffer.h"

/* Appends the bytes as UTF-8 with line feeds. It reads UTF-16 and UTF-32, drops byte-order marks
 * and invisible characters, and turns typographic signs, quotes, spaces and digits into plain ones.
 * Bytes that are no UTF-8 count as Windows-1252. `name` is for messages. */
fk_status fk_decode_text(const char *name, const void *bytes, size_t size, fk_buffer *text);

/* The same for a file of at most `limit` bytes. */
fk_status fk_read_text(const char *path, size_t limit, fk_buffer *text);

/* Writes under a temporary name and renames, so that `path` is always whole. `produce` hands its
 * text to the callback that it is given. */
typedef fk_status fk_producer(const void *source, fk_text_callback *write, void *context);
fk_status fk_write_file(const char *path, fk_producer *produce, const void *source);

/* Edits between two words, with a swap of neighbours as one and case ignored. */
int fk_edit_distance(const char *a, const char *b);

#endif
