/* Time, for progress and measurement. Nothing that affects a result may read it. */
#ifndef FK_BASE_CLOCK_H
#define FK_BASE_CLOCK_H

/* Seconds since some fixed moment. */
double fk_clock(void);

#endif
