/* Writes a file so that it is always whole. */
#ifndef FK_BASE_FILE_H
#define FK_BASE_FILE_H

#include "host/base/error.h"

/* Hands the text of `source` to `write`, in any number of pieces. */
typedef fk_status fk_producer(const void *source, fk_text_callback *write, void *context);

/* Writes under a temporary name and renames. On failure, which is the producer's or FK_IO_ERROR,
 * `path` is as it was and the temporary file is gone. */
fk_status fk_write_file(const char *path, fk_producer *produce, const void *source);

#endif
