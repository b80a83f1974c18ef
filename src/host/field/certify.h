/* Proves how far a field is from its formula, and finds the places where it has missed something.
 *
 * Boxes are taken in the order of their bounds. One where the formula is smooth is settled by
 * compare.h; any other is split, until plain intervals bound it well enough, or it is of the size
 * of rounding, or a budget of work is spent. The bounds hold whenever the search stops. */
#ifndef FK_FIELD_CERTIFY_H
#define FK_FIELD_CERTIFY_H

#include "host/field/ledger.h"

/* Sizes are in the norm of the field's use, as in a certificate; but a coefficient's goal is
 * relative. */
typedef struct {
    const fk_tabulation *how; /* its graph, domain and use */
    const fk_interval *box;   /* [dimension]: the part of the reference box, or NULL for all */
    int first_axis;           /* a field of one axis may stand for a formula in any variable */
    double goal;              /* the bound need not be tighter than this */
    double alarm;             /* once a difference of this size is seen, the search soon stops */
    double rounding;          /* a difference up to this does not count in `relative` */
} fk_inquiry;

/* Refuses a formula that it finds not finite, or not integrable. */
fk_status fk_certify(const fk_inquiry *inquiry, const fk_field *field, fk_certificate *certificate);

/* Refuses a field whose `doubt` is above `limit`, since a feature may be lost there. */
fk_status fk_check_certificate(const fk_inquiry *inquiry, const fk_field *field,
                               const fk_certificate *certificate, double limit);

#endif
