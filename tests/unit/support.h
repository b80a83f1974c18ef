/* What the unit tests share. */
#ifndef TEST_SUPPORT_H
#define TEST_SUPPORT_H

#include "host/base/number.h"
#include "host/devices/probe.h"
#include "host/optimize/batch.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

enum { SKIPPED = 77 };

/* A long loop of trials takes one in this many, since sanitizers slow it as much. */
#ifdef FK_SANITIZED
enum { STRIDE = 7 };
#else
enum { STRIDE = 1 };
#endif

#define TEST(name) static void name(__attribute__((unused)) void **state)
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* Each fails on NaN. */
#define assert_near(value, expected, tolerance)                                                    \
    check_near(value, expected, tolerance, #value, __FILE__, __LINE__)
#define assert_ok(call) check_status(call, FK_OK, "", __FILE__, __LINE__)
#define assert_refused(call, words) check_status(call, FK_BAD_INPUT, words, __FILE__, __LINE__)

void check_near(double value, double expected, double tolerance, const char *text, const char *file,
                int line);
void check_status(fk_status status, fk_status expected, const char *words, const char *file,
                  int line);

/* From a config in printf's format. */
FK_PRINTF(2, 3) void make_instance(fk_instance *instance, const char *format, ...);

/* Runs Adam through a batch: `count` runs at slightly different rates. The caller resets them. */
fk_status run_adam(fk_backend *backend, const fk_instance *instance, int steps, int count,
                   fk_run *runs);

#endif
