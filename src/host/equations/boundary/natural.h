/* The Neumann and Robin walls: k du/dn + h u = g. */
#ifndef FK_BOUNDARY_NATURAL_H
#define FK_BOUNDARY_NATURAL_H

#include "host/equations/floating.h"

/* Fills the medium's exchanges, which are zero on other walls. Refuses one that is negative. */
fk_status fk_read_exchanges(fk_setup *setup, fk_medium *medium);

typedef struct {
    const fk_medium *medium;
    const fk_mosaic *exact; /* zero if it is not known */
    const fk_field *lifted; /* the lifting's values */
    bool load_is_from_exact;
    fk_balance *balance;  /* gains the walls' loads */
    double *squared_norm; /* gains their part of the known solution's */
} fk_wall_context;

/* Adds their loads, their parts of the norm and of the lifting's energy, and every wall's inflow.
 */
fk_status fk_add_natural_walls(fk_setup *setup, const fk_wall_context *context);

#endif
