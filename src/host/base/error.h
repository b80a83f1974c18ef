/* Failures: a status that is returned, and a message that stays with the thread. */
#ifndef FK_BASE_ERROR_H
#define FK_BASE_ERROR_H

#include <freeknot/freeknot.h>

#define FK_PRINTF(text, first) __attribute__((format(printf, text, first)))

/* Longer messages are cut short. */
enum { FK_MESSAGE_SIZE = 1024 };

/* Where the user wrote something; `line` is 0 if that was not in a file. */
typedef struct {
    const char *file; /* borrowed; NULL if there is nothing to name */
    int line;
} fk_origin;

/* An argument of either may be fk_last_error(). */
FK_PRINTF(1, 2) void fk_set_message(const char *format, ...);
FK_PRINTF(1, 2) void fk_prefix_message(const char *format, ...);

/* Each sets the message and has the status as its value. To refuse is to fail with bad input. */
#define FK_FAIL(status, ...) (fk_set_message(__VA_ARGS__), (fk_status)(status))
#define FK_REFUSE(...) FK_FAIL(FK_BAD_INPUT, __VA_ARGS__)
#define FK_REFUSE_AT(origin, ...) fk_locate(FK_REFUSE(__VA_ARGS__), origin, NULL)

/* Returns from the calling function unless the call succeeds. */
#define FK_TRY(call)                                                                               \
    do {                                                                                           \
        fk_status tried = (call);                                                                  \
        if (tried != FK_OK) {                                                                      \
            return tried;                                                                          \
        }                                                                                          \
    } while (0)

static inline fk_status fk_out_of_memory(void) {
    return FK_FAIL(FK_OUT_OF_MEMORY, "out of memory");
}

/* Puts "file:line: key: " before the message, or those parts that there are; key may be NULL. */
void fk_prefix_origin(fk_origin origin, const char *key);

/* Passes a status on, and for bad input says where it stands. */
static inline fk_status fk_locate(fk_status status, fk_origin origin, const char *key) {
    if (status == FK_BAD_INPUT) {
        fk_prefix_origin(origin, key);
    }
    return status;
}

#endif
