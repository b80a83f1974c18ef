#include "host/base/guest.h"

#include "host/base/number.h"

#include <fenv.h>
#include <stdlib.h>

typedef struct {
    fenv_t arithmetic; /* with its flags, so that the program sees none that the library raised */
    locale_t locale;
} thread_state;

static _Thread_local bool in_own_state;
static _Thread_local thread_state programs; /* while the thread is in the library's */

static void take_own_state(void) {
    fesetenv(FE_DFL_ENV);
    uselocale(fk_c_locale());
}

static thread_state current_state(void) {
    thread_state state = {.locale = uselocale((locale_t)0)};
    fegetenv(&state.arithmetic);
    return state;
}

bool fk_switch_state(bool own) {
    bool was_own = in_own_state;
    if (own && !was_own) {
        programs = current_state();
        take_own_state();
    } else if (!own && was_own) {
        fesetenv(&programs.arithmetic);
        uselocale(programs.locale);
    }
    in_own_state = own;
    return was_own;
}

void fk_restore_state(const bool *was_own) { fk_switch_state(*was_own); }

void fk_hand_text(fk_text_callback *write, const char *text, void *context) {
    FK_IN_PROGRAMS_STATE;
    write(text, context);
}

typedef struct {
    void *(*work)(void *context);
    void *context;
    thread_state programs;
} thread_start;

static void *begin_thread(void *argument) {
    thread_start start = *(thread_start *)argument;
    free(argument);

    programs = start.programs;
    in_own_state = true;
    take_own_state();
    return start.work(start.context);
}

bool fk_start_thread(pthread_t *thread, void *(*work)(void *context), void *context) {
    thread_start *start = malloc(sizeof *start);
    if (!start) {
        return false;
    }

    *start = (thread_start){
        .work = work, .context = context, .programs = in_own_state ? programs : current_state()};
    if (pthread_create(thread, NULL, begin_thread, start) != 0) {
        free(start);
        return false;
    }
    return true;
}
