/* Text files as people save them. All input passes through here. */
#ifndef FK_BASE_TEXT_H
#define FK_BASE_TEXT_H

#include "host/base/buffer.h"

/* Appends the bytes as UTF-8 with line feeds. It reads UTF-16 and UTF-32, drops byte-order marks
 * and invisible characters, and turns typographic signs, quotes, spaces and digits into plain ones.
 * Bytes that are no UTF-8 count as Windows-1252, and control characters are refused. `name` is for
 * messages. The caller frees `text`, which after a failure may hold a part. */
fk_status fk_decode_text(const char *name, const void *bytes, size_t size, fk_buffer *text);

/* The same for a file. One that cannot be read, or has more than `limit` bytes, is bad input. */
fk_status fk_read_text(const char *path, size_t limit, fk_buffer *text);

#endif
