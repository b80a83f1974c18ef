/* results.csv, written from the store's database. */
#ifndef FK_RESULTS_TABLE_H
#define FK_RESULTS_TABLE_H

#include "host/results/database.h"

/* Replaces the file, or on failure leaves it as it was. The caller holds a read lock. */
fk_status fk_write_table(const fk_database *database, const char *path);

#endif
