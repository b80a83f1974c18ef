/* Tells the user what was read from a data file. Each function appends whole lines, which start
 * with the name of the file; a lack of memory shows in the buffer. */
#ifndef FK_SAMPLES_ACCOUNT_H
#define FK_SAMPLES_ACCOUNT_H

#include "host/base/csv/numbers.h"
#include "host/equations/samples/columns.h"

/* The count, the lines and the domain. `dates` tells for each axis whether it has those. */
void fk_tell_of_samples(const fk_problem_spec *spec, const fk_samples *samples,
                        const bool dates[FK_AXES], fk_buffer *notes);
/* The columns that were taken, the others, and any doubt about them. */
void fk_tell_of_columns(const fk_csv *csv, const fk_roles *roles, fk_buffer *notes);
/* The lines that gave no sample. */
void fk_tell_of_lines(fk_csv *csv, const fk_csv_numbers *numbers, fk_buffer *notes);

#endif
