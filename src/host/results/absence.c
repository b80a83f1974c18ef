#include "host/results/absence.h"

#include <string.h>
#include <xxhash.h>

static const char DATA_VERSION[] = "PRAGMA data_version";

fk_status fk_absence_begin(fk_absence *absence, const fk_database *database) {
    long has_runs = 0;
    FK_TRY(fk_query_integer(database, "SELECT 1 FROM runs LIMIT 1", &has_runs));
    FK_TRY(fk_query_integer(database, DATA_VERSION, &absence->version));

    absence->holds = !has_runs;
    return FK_OK;
}

fk_status fk_absence_review(fk_absence *absence, const fk_database *database) {
    if (!absence->holds) {
        return FK_OK;
    }

    long version = 0;
    FK_TRY(fk_query_integer(database, DATA_VERSION, &version));
    absence->holds = version == absence->version;
    return FK_OK;
}

static size_t bit_of(const char *id) { return XXH64(id, strlen(id), 0) % FK_ABSENCE_BITS; }

void fk_mark_as_present(fk_absence *absence, const char *id) {
    size_t bit = bit_of(id);
    absence->marks[bit / CHAR_BIT] |= 1U << bit % CHAR_BIT;
}

bool fk_is_surely_absent(const fk_absence *absence, const char *id) {
    size_t bit = bit_of(id);
    return absence->holds && !(absence->marks[bit / CHAR_BIT] & 1U << bit % CHAR_BIT);
}
