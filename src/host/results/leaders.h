/* Spares the ranking of a large sweep a sort of all its runs. */
#ifndef FK_RESULTS_LEADERS_H
#define FK_RESULTS_LEADERS_H

#include "host/results/database.h"

/* Defines the aggregate leaders(rowid, group, FK_SQL_MERITS), which gives a JSON list of rowids. It
 * leaves out only rows whose merits are worse than those of another row of their group: most of
 * them, if the rows of a group follow each other. */
fk_status fk_define_leaders(const fk_database *database);

#endif
