#include "host/field/place.h"

#include "host/base/number.h"
#include "host/base/numeric.h"

#include <string.h>

fk_place_name fk_name_place(const double *point, unsigned axes) {
    fk_place_name name = {{0}};
    for (int axis = 0; axis < FK_AXES; axis++) {
        size_t used = strlen(name.text);
        if (axes & 1U << axis) {
            fk_format(name.text + used, sizeof name.text - used, "%s%c = %.6g", used ? ", " : "",
                      fk_axis_name(axis), point[axis]);
        }
    }
    return name;
}
