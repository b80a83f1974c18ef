/* A grid saved as a matrix: the first column and the first row label its values. */
#ifndef FK_SAMPLES_MATRIX_H
#define FK_SAMPLES_MATRIX_H

#include "host/base/csv/numbers.h"
#include "host/equations/spec.h"

/* Whether a table is to be read as one. */
bool fk_is_matrix(const fk_csv *csv, const fk_problem_spec *spec);

/* The rows' labels are x and the columns' y, unless the corner starts with y, as in "y\x". The
 * request's columns are not used. The samples live in the pool; the notes tell what was read. */
fk_status fk_read_matrix(fk_pool *pool, fk_csv *csv, const fk_problem_spec *spec,
                         fk_csv_request request, fk_samples *samples, fk_buffer *notes);

#endif
