/* Reads the samples of a data file. */
#ifndef FK_SAMPLES_FILE_H
#define FK_SAMPLES_FILE_H

#include "host/base/buffer.h"
#include "host/equations/spec.h"

/* Reads spec->data, as the spec's columns and domain ask. The samples live in the pool and point to
 * the spec's path. Lines that tell what was read are appended to `notes`. A refusal names the file
 * and the line. */
fk_status fk_read_samples(fk_pool *pool, const fk_problem_spec *spec, fk_samples *samples,
                          fk_buffer *notes);
/* The same for the text of that file, as fk_decode_text gives it. */
fk_status fk_parse_samples(fk_pool *pool, const fk_problem_spec *spec, const char *text,
                           fk_samples *samples, fk_buffer *notes);

#endif
