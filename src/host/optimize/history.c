#include "host/optimize/history.h"

#include <stdint.h>
#include <string.h>

enum { TRACED_KNOTS = 128 }; /* more would swell the store, and blur a plot of their paths */

/* Most happens early, so frames thin out: each comes a quarter later, and a few steps more. */
enum { SPACING_DIVISOR = 4, LEAST_SPACING = 4 };

void fk_history_append(fk_buffer *history, int step, double energy, const fk_shape *shape,
                       const double *knots) {
    bool traced = shape->dimension == 1 && shape->knot_count <= TRACED_KNOTS;
    int count = traced ? shape->knot_count : 0;
    float rounded[TRACED_KNOTS];
    for (int k = 0; k < count; k++) {
        rounded[k] = (float)knots[k];
    }

    int32_t head[] = {step, count};
    fk_append(history, head, sizeof head);
    fk_append(history, &energy, sizeof energy);
    fk_append(history, rounded, (size_t)count * sizeof(float));
}

void fk_history_shift(fk_buffer *history, double shift) {
    char *frame = history->bytes;
    while (!history->failed && frame < history->bytes + history->size) {
        int32_t head[2];
        double energy = 0;
        memcpy(head, frame, sizeof head);
        memcpy(&energy, frame + sizeof head, sizeof energy);

        energy += shift;
        memcpy(frame + sizeof head, &energy, sizeof energy);
        frame += sizeof head + sizeof energy + (size_t)head[1] * sizeof(float);
    }
}

int fk_history_next_step(int step) { return step + step / SPACING_DIVISOR + LEAST_SPACING; }
