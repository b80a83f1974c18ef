/* A formula on a part of the domain, with a graph and memory of its own. So threads can each make a
 * local field, and one term of a long sum does not pay for the others. */
#ifndef FK_FIELD_WORKSHOP_H
#define FK_FIELD_WORKSHOP_H

#include "host/field/mosaic.h"
#include "host/field/tabulate.h"

/* Zero it to start. It must not move while it is open. */
typedef struct {
    fk_pool pool;
    fk_graph graph;
    fk_formula formula; /* in that graph */
    fk_formula original;
    const fk_tabulation *whole;
    fk_interval box[FK_AXES]; /* the part, on the reference box; at first all of it */
    fk_field field;           /* as if that part were the domain */
} fk_workshop;

/* Only reads the graph of `whole`, which must outlive it. Close it even after a failure. */
fk_status fk_open_workshop(const fk_tabulation *whole, fk_formula formula, fk_workshop *shop);
void fk_close_workshop(fk_workshop *shop);

/* That of `whole`, for the part as it is now. */
fk_tabulation fk_tabulation_in(fk_workshop *shop);

/* Adds the finished field to a mosaic that has room for it, unless it is zero. Gives its defect on
 * the whole box, and its estimated error in the same norm as that's l2. Fails as fk_place_field. */
fk_status fk_deliver_field(fk_pool *pool, const fk_workshop *shop, fk_mosaic *mosaic,
                           fk_defect *defect, double *error);

#endif
