/* Tells of most runs that a new store lacks without a search of its index, which is as dear as
 * storing a run. It holds while one connection has added every run that there is. */
#ifndef FK_RESULTS_ABSENCE_H
#define FK_RESULTS_ABSENCE_H

#include "host/results/database.h"

#include <limits.h>

/* Of 100,000 absent runs it then misses one in twenty. */
enum { FK_ABSENCE_BITS = 1 << 20 };

/* Zeroed, it knows nothing. */
typedef struct {
    bool holds;
    long version; /* of the data, which only other connections change */
    unsigned char
        marks[FK_ABSENCE_BITS / CHAR_BIT]; /* a bit for the hash of each id that was added */
} fk_absence;

/* Both within a transaction. The second notices what others have written since the first. */
fk_status fk_absence_begin(fk_absence *absence, const fk_database *database);
fk_status fk_absence_review(fk_absence *absence, const fk_database *database);

void fk_mark_as_present(fk_absence *absence, const char *id);
bool fk_is_surely_absent(const fk_absence *absence, const char *id);

#endif
