/* Samples of the functions that a table is to hold. The probes are those taken beforehand, to check
 * each piece against: on a uniform grid, beside the landmarks and at the hints, which the piece's
 * own nodes could miss. All coordinates are the user's. */
#ifndef FK_FIELD_PROBES_H
#define FK_FIELD_PROBES_H

#include "host/field/landmarks.h"
#include "host/space/space.h"

/* Each root of a program on each of some parallel fibres: column fibre * roots + root. */
typedef struct {
    const fk_program *program;
    const fk_fibre *fibres; /* [fibre_count] */
    int fibre_count;
    int columns;
    fk_interval interval;
    fk_list hints; /* positions where an earlier table missed something */
} fk_table_source;

typedef struct {
    int count;
    double *x;      /* [count] */
    double *values; /* [count][column] */
} fk_table_samples;

/* The first probes lie at the two ends of the interval. */
enum { FK_END_PROBES = 2 };

typedef struct {
    fk_table_samples samples;
    int grid_end; /* the samples from FK_END_PROBES up to this one rise */
    fk_landmarks landmarks;
    double *scales; /* [column]: the size that its errors are relative to */
} fk_probes;

/* The arrays lie in `pool`. Fails only if memory runs out. */
fk_status fk_table_samples_create(fk_pool *pool, const fk_table_source *source, int count,
                                  fk_table_samples *samples);

/* As fk_program_expect, on all fibres. */
void fk_table_expect(const fk_table_source *source, const double *x, int count);

/* Fills the values at the samples' x. */
void fk_table_samples_evaluate(const fk_table_source *source, const fk_table_samples *samples);

/* The arrays lie in `pool`. Refuses a value on the uniform grid that is not finite. Beside a
 * landmark or an end of the interval, such a value is kept. */
fk_status fk_probes_create(fk_pool *pool, const fk_table_source *source, fk_probes *probes);

/* Refuses with "CAUSE near x = ...", naming the fibres' axis. */
static inline fk_status fk_refuse_near(const fk_table_source *source, const char *cause, double x) {
    return FK_REFUSE("%s near %c = %.6g", cause, fk_axis_name(source->fibres[0].axis), x);
}

#endif
