#include "host/results/lock.h"

#include "host/base/clock.h"
#include "host/base/guest.h"
#include "host/base/number.h"

#include <time.h>

/* Another job's commit is over within this, and so is neither worth a notice nor a reason to lose
 * the runs of a job that was interrupted. */
static const double SILENT_SECONDS = 1;
/* No longer than the workers' backlog lasts. */
static const double BRIEF_SECONDS = 0.05;
/* As often as a job shows its progress. */
static const double TELL_SECONDS = 0.1;
/* Where nobody hears of a wait, it must not look like a hang for ever. Another process may hold the
 * lock for a large merge or CSV. */
static const double UNHEARD_SECONDS = 600;
static const struct timespec PAUSE = {.tv_nsec = 5000000};

static _Thread_local fk_wait_listener own;

fk_wait_listener fk_swap_wait_listener(fk_wait_listener listener) {
    fk_wait_listener last = own;
    own = listener;
    return last;
}

void fk_store_set_wait_callback(fk_wait_callback *wait, void *context) {
    own = (fk_wait_listener){.wait = wait, .context = context};
}

bool fk_tell_listener(fk_wait_listener listener, const char *notice) {
    FK_IN_PROGRAMS_STATE;
    return listener.wait && listener.wait(notice, listener.context) != 0;
}

static void tell_of_wait(fk_lock_wait *wait) {
    char notice[FK_MESSAGE_SIZE];
    fk_format(notice, sizeof notice, "waiting for %s, which another process has locked",
              wait->path);
    wait->given_up = fk_tell_listener(own, wait->announced ? NULL : notice);
    wait->announced = true;
    wait->told = fk_clock();
}

int fk_wait_for_lock(void *context, int attempts) {
    fk_lock_wait *wait = context;
    double now = fk_clock();
    if (attempts == 0) {
        wait->since = now;
        wait->announced = false;
    }

    /* Whoever has given up once is not kept waiting for what is left to tidy. */
    double waited = now - wait->since;
    if ((wait->brief || wait->given_up) && waited >= BRIEF_SECONDS) {
        return false;
    }
    if (!own.wait && waited >= UNHEARD_SECONDS) {
        return false;
    }

    if (waited >= SILENT_SECONDS && now - wait->told >= TELL_SECONDS) {
        tell_of_wait(wait);
    }
    nanosleep(&PAUSE, NULL);
    return true;
}
