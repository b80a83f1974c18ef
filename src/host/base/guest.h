/* A thread's floating-point environment and locale are the program's, and may be anything: traps,
 * another rounding, subnormals flushed, a capital I that is no i. The library works in the default
 * environment and the C locale, and puts the program's back when it returns or calls back. */
#ifndef FK_BASE_GUEST_H
#define FK_BASE_GUEST_H

#include <freeknot/freeknot.h>

#include <pthread.h>
#include <stdbool.h>

/* Each holds to the end of its block, and they nest. A public function that computes, compares
 * numbers or reads text starts with the first; a call of the program's code stands under the
 * second. A change of state costs about a tenth of a microsecond, so keep them out of inner loops.
 */
#define FK_IN_OWN_STATE FK_IN_STATE(true)
#define FK_IN_PROGRAMS_STATE FK_IN_STATE(false)
#define FK_IN_STATE(own)                                                                           \
    __attribute__((cleanup(fk_restore_state), unused)) const bool was_own = fk_switch_state(own)

/* Returns whether the state was the library's own. */
bool fk_switch_state(bool own);
void fk_restore_state(const bool *was_own);

/* Calls `write` in the program's state. */
void fk_hand_text(fk_text_callback *write, const char *text, void *context);

/* Starts a thread in the library's state, whose callbacks get the program's state of this one.
 * False if it cannot. */
bool fk_start_thread(pthread_t *thread, void *(*work)(void *context), void *context);

#endif
