#include "console.h"

#include "output.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
    BAR_WIDTH = 28, /* with the counts and the time, the line fits 80 columns */
    LINE_WIDTH = 79,
    NOTE_LIMIT = 10 /* a sweep that fails throughout must not flood the screen */
};

void clear_bar(console *screen) {
    if (screen->bar_shown) {
        fputs("\r" ERASE_TO_END, stderr);
        screen->bar_shown = false;
    }
}

/* Returns its width. */
static int print_bar(const fk_job *job) {
    double total = fk_job_count(job, "runs");
    double fresh =
        fk_job_count(job, "done") + fk_job_count(job, "pruned") + fk_job_count(job, "failed");
    double finished = fresh + fk_job_count(job, "stored");

    int width = fprintf(stderr, "[");
    for (int i = 0; i < BAR_WIDTH; i++) {
        bool filled = (i + 1) * total <= finished * BAR_WIDTH;
        width += fprintf(stderr, "%c", filled ? '#' : '.');
    }
    width += fprintf(stderr, "] %.0f/%.0f runs", finished, total);

    /* Runs that were in the store took no time, and so tell nothing of the pace. */
    if (fresh > 0) {
        long left = (long)(fk_job_count(job, "seconds") * (total - finished) / fresh);
        width += fprintf(stderr, ", %ld:%02ld:%02ld left", left / 3600, left / 60 % 60, left % 60);
    }
    return width;
}

/* A line that wrapped could not be erased. */
static void show_progress(const fk_job *job, void *context) {
    console *screen = context;
    const char *activity = fk_job_activity(job);
    fputc('\r', stderr);
    if (fk_job_count(job, "runs") <= 1) {
        fprintf(stderr, "%.0f s: %s", fk_job_count(job, "seconds"), activity);
    } else {
        int room = LINE_WIDTH - print_bar(job) - (int)strlen("; ");
        if (*activity && room > 0) {
            fprintf(stderr, "; %.*s", room, activity);
        }
    }

    fputs(ERASE_TO_END, stderr);
    screen->bar_shown = true;
}

static void show_notice(const char *text, void *context) {
    clear_bar(context);
    fprintf(stderr, "%s\n", text);
}

static void show_note(const fk_result *result, void *context) {
    console *screen = context;
    const char *note = fk_result_text(result, "note");
    if (!note || screen->notes == NOTE_LIMIT) {
        return;
    }

    screen->notes++;
    clear_bar(screen);
    complain("run %s %s: %s", fk_result_text(result, "id"), fk_result_text(result, "status"), note);
}

void watch_job(console *screen, fk_job *job) {
    /* Failures and missed targets are told even when all else is quiet. */
    if (screen->quiet) {
        fk_job_set_callbacks(job, show_note, NULL, NULL, screen);
        return;
    }

    fk_progress_callback *progress = isatty(STDERR_FILENO) ? show_progress : NULL;
    fk_job_set_callbacks(job, show_note, progress, show_notice, screen);
}

static void print_count_if_any(const fk_job *job, const char *counter, const char *words) {
    double count = fk_job_count(job, counter);
    if (count > 0) {
        fprintf(stderr, ", %.0f %s", count, words);
    }
}

void print_summary(const fk_job *job, const char *directory) {
    double runs = fk_job_count(job, "runs");
    fprintf(stderr, "%.0f %s: %.0f done", runs, runs == 1 ? "run" : "runs",
            fk_job_count(job, "done"));

    print_count_if_any(job, "pruned", "pruned");
    print_count_if_any(job, "failed", "failed");
    print_count_if_any(job, "stored", "already in the store");
    print_count_if_any(job, "skipped", "more skipped");

    double missed = fk_job_count(job, "missed");
    if (missed > 0) {
        fprintf(stderr, "; %.0f %s missed", missed, missed == 1 ? "target" : "targets");
    }

    fprintf(stderr, "; %.2f s; %.0f Ipopt calls; results in %s\n", fk_job_count(job, "seconds"),
            fk_job_count(job, "ipopt_calls"), directory);
}
