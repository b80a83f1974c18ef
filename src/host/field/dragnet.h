/* A callback has no intervals to show what its samples have missed. So before its compressed field
 * is accepted, the two are compared on a fine even grid. */
#ifndef FK_FIELD_DRAGNET_H
#define FK_FIELD_DRAGNET_H

#include "host/field/field.h"
#include "host/field/tabulate.h"

enum { FK_MOST_CATCHES = 5 };

typedef struct {
    double error;                               /* in the norm of l43 for a load, else of l2 */
    int count;                                  /* 0 unless the error passes the alarm */
    double positions[FK_MOST_CATCHES][FK_AXES]; /* where it is largest, well apart */
} fk_catch;

/* The program is that of the field's formula, and has a callback. The field may be zero. Refuses a
 * value that is not finite. */
fk_status fk_drag_net(const fk_tabulation *how, const fk_program *program, const fk_field *field,
                      double alarm, fk_catch *caught);

#endif
