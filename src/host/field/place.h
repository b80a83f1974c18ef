/* Names a point of the user's domain in messages. */
#ifndef FK_FIELD_PLACE_H
#define FK_FIELD_PLACE_H

typedef struct {
    char text[80];
} fk_place_name;

/* Such as "x = 0.3, y = 0.6". Bit a of `axes`: point[a] is named. */
fk_place_name fk_name_place(const double *point, unsigned axes);

#endif
