/* The points of a fibre where a formula may hide a feature. A spike, a layer or a jump of a
 * composition of elementary functions sits where some inner expression crosses zero or turns.
 * Inner expressions vary slowly, so a coarse scan finds those points however narrow the feature. */
#ifndef FK_FIELD_LANDMARKS_H
#define FK_FIELD_LANDMARKS_H

#include "host/base/numeric.h"
#include "host/formula/program.h"

/* A callback shows no inner expressions, so only a grid so much denser can find its features. */
enum { FK_CALLBACK_DENSITY = 8 };

typedef struct {
    double x;   /* the user's coordinate */
    bool rough; /* a kink, a jump or a singularity may lie exactly here */
} fk_landmark;

/* Zero it to start. */
typedef struct {
    int count;
    size_t capacity;
    fk_landmark *items; /* [count] */
} fk_landmarks;

/* Scans about scan_blocks * FK_BLOCK points, and adds the landmarks strictly inside the interval to
 * those found so far. All end up sorted, distinct and in `pool`, which must be the same for every
 * call on one list. Fails only if memory runs out. */
fk_status fk_find_landmarks(fk_pool *pool, const fk_program *program, const fk_fibre *fibre,
                            fk_interval interval, int scan_blocks, fk_landmarks *found);

/* The same for parallel fibres[count]. */
fk_status fk_find_all_landmarks(fk_pool *pool, const fk_program *program, const fk_fibre *fibres,
                                int count, fk_interval interval, int scan_blocks,
                                fk_landmarks *found);

/* A place within the interval where the formula jumps or kinks on every parallel fibre, if its two
 * ends show one; else NaN. It finds those that a scan misses, as of floor or of a narrow pulse. */
double fk_find_switch(const fk_program *program, const fk_fibre *fibre, fk_interval interval);

#endif
