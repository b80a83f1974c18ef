/* Adds the bounds of boxes up to a certificate. */
#ifndef FK_FIELD_LEDGER_H
#define FK_FIELD_LEDGER_H

#include "host/field/field.h"
#include "host/field/tabulate.h"

enum { FK_MAX_DEPARTURES = 64 };

typedef struct {
    double position[FK_AXES];
    double size;
} fk_departure;

/* Sizes are in the norm of the field's use: that of l43 for a load, `largest` for a coefficient,
 * else l2. `seen` and `doubt` leave out pieces of the least width, which no table can improve. */
typedef struct {
    fk_defect defect;
    double seen;              /* the size of the difference where it was sampled */
    double doubt;             /* that, with its finite bounds where it was not */
    fk_departure doubtful;    /* the box that adds most to that */
    bool unbounded;           /* intervals stayed infinite on more than boxes of rounding's size */
    unsigned singular_axes;   /* if not 0, the square is not integrable at a point of these axes */
    double singular[FK_AXES]; /* that point, in the user's coordinates */
    int departure_count;
    fk_departure departures[FK_MAX_DEPARTURES]; /* the samples that differ most, in order */
} fk_certificate;

/* What is known of the difference d on one box. */
typedef struct {
    double volume;
    double position[FK_AXES]; /* where it may be largest */
    bool is_sampled;
    double sampled; /* its root mean square at the samples */
    double mean_2;  /* bounds of (the mean of |d|^q)^(1/q), for q = 2 and 4/3 */
    double mean_43;
    double largest;
    double relative;
    bool at_limit; /* the box is within a piece of the least width, or is of rounding's size */
} fk_entry;

/* Zero it to start, and set the first two. */
typedef struct {
    fk_use use;
    double limit_share;
    fk_certificate sums; /* until it is closed, each norm is held as its q-th power */
} fk_ledger;

/* With which pieces of the least width count in l43, in a problem of that dimension. */
double fk_limit_share(double least_width, int dimension);

/* The size, in the norm of a use, of a difference that is constant on a box. */
double fk_size_on_box(fk_use use, double difference, double volume);

void fk_ledger_add(fk_ledger *ledger, const fk_entry *entry);
double fk_ledger_seen(const fk_ledger *ledger);
fk_certificate fk_ledger_close(const fk_ledger *ledger);

#endif
