#include "cli.h"

#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BAR_WIDTH = 28, NOTE_LIMIT = 10 };

typedef struct {
    bool quiet;
    bool bar_shown;
    int notes;
} console;

static fk_job *_Atomic running_job;

static void interrupt(int signal_number) {
    (void)signal_number;
    fk_job *job = running_job;
    if (job) {
        fk_job_cancel(job);
    }
}

static void clear_bar(console *screen) {
    if (screen->bar_shown) {
        fputs("\r\033[K", stderr);
        screen->bar_shown = false;
    }
}

static double new_runs(const fk_job *job) {
    return fk_job_count(job, "done") + fk_job_count(job, "pruned") + fk_job_count(job, "failed");
}

static void show_progress(const fk_job *job, void *context) {
    double total = fk_job_count(job, "runs");
    double finished = new_runs(job) + fk_job_count(job, "stored");
    fputs("\r[", stderr);
    for (int i = 0; i < BAR_WIDTH; i++) {
        fputc((i + 1) * total <= finished * BAR_WIDTH ? '#' : '.', stderr);
    }
    fprintf(stderr, "] %.0f/%.0f runs", finished, total);
    if (new_runs(job) > 0) {
        long left = (long)(fk_job_count(job, "seconds") * (total - finished) / new_runs(job));
        fprintf(stderr, ", %ld:%02ld:%02ld left", left / 3600, left / 60 % 60, left % 60);
    }
    fputs("\033[K", stderr);
    ((console *)context)->bar_shown = true;
}

static void show_notice(const char *text, void *context) {
    clear_bar(context);
    fprintf(stderr, "%s\n", text);
}

/* Failures and missed targets are told even when all else is quiet. */
static void show_note(const fk_result *result, void *context) {
    console *screen = context;
    const char *note = fk_result_text(result, "note");
    if (note && screen->notes++ < NOTE_LIMIT) {
        clear_bar(screen);
        complain("run %s %s: %s", fk_result_text(result, "id"), fk_result_text(result, "status"),
                 note);
    }
}

static fk_status apply_sets(fk_config *config, const arguments *given) {
    fk_status status = FK_OK;
    for (const argument *item = given->items; status == FK_OK && item < given->items + given->count;
         item++) {
        if (item->name && strcmp(item->name, "--set") == 0) {
            char key[256];
            size_t length = strcspn(item->value, "=");
            snprintf(key, sizeof key, "%.*s", (int)length, item->value);
            status = fk_config_set(config, key, item->value + length + 1);
        }
    }
    return status;
}

/* A launcher tells each process how many there are. */
static bool launched_in_parallel(void) {
    const char *size = getenv("OMPI_COMM_WORLD_SIZE");
    size = size ? size : getenv("PMI_SIZE");
    return size ? strcmp(size, "1") != 0 : getenv("PMIX_RANK") != NULL;
}

static fk_status apply_options(fk_job *job, const arguments *given, const char *directory) {
    const char *const options[][2] = {
        {"directory", directory},
        {"backend", flag_value(given, "--backend", NULL)},
        {"threads", flag_value(given, "--threads", NULL)},
        {"shard", flag_value(given, "--shard", NULL)},
        {"retry", flag_value(given, "--retry", NULL) ? "true" : NULL},
        {"dry_run", flag_value(given, "--dry-run", NULL) ? "true" : NULL},
        {"mpi", launched_in_parallel() ? "true" : NULL}};
    fk_status status = FK_OK;
    for (size_t i = 0; status == FK_OK && i < sizeof options / sizeof *options; i++) {
        status = options[i][1] ? fk_job_set(job, options[i][0], options[i][1]) : FK_OK;
    }
    return status;
}

static void summarise(const fk_job *job, const char *directory) {
    static const char *const counters[][2] = {{"done", "done"},
                                              {"pruned", "pruned"},
                                              {"failed", "failed"},
                                              {"stored", "already in the store"},
                                              {"skipped", "more skipped"}};
    fprintf(stderr, "%.0f %s:", fk_job_count(job, "runs"),
            fk_job_count(job, "runs") == 1 ? "run" : "runs");
    for (size_t i = 0; i < sizeof counters / sizeof *counters; i++) {
        if (i == 0 || fk_job_count(job, counters[i][0]) > 0) {
            fprintf(stderr, "%s %.0f %s", i ? "," : "", fk_job_count(job, counters[i][0]),
                    counters[i][1]);
        }
    }
    fprintf(stderr, "; %.2f s; %.0f Ipopt calls; results in %s\n", fk_job_count(job, "seconds"),
            fk_job_count(job, "ipopt_calls"), directory);
}

static int carry_out(fk_job *job, const arguments *given, const char *directory) {
    console screen = {.quiet = flag_value(given, "--quiet", NULL) != NULL};
    fk_job_set_callbacks(job, show_note,
                         !screen.quiet && isatty(STDERR_FILENO) ? show_progress : NULL,
                         screen.quiet ? NULL : show_notice, &screen);
    running_job = job;
    struct sigaction action = {.sa_handler = interrupt, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    fk_status status = fk_job_run(job);
    running_job = NULL;
    signal(SIGINT, SIG_DFL);
    signal(SIGTERM, SIG_DFL);
    clear_bar(&screen);
    if (fk_job_count(job, "rank") > 0) {
        return EXIT_DONE; /* rank 0 tells, and a launcher would kill it at another's failure */
    }
    if (status == FK_CANCELLED) {
        complain("interrupted; the finished runs are in %s, and the same command resumes",
                 directory);
        return EXIT_INTERRUPTED;
    }
    if (status == FK_OK && flag_value(given, "--dry-run", NULL)) {
        printf("%.0f runs, of which %.0f are already in %s; %.0f more skipped\n",
               fk_job_count(job, "runs"), fk_job_count(job, "stored") + fk_job_count(job, "failed"),
               directory, fk_job_count(job, "skipped"));
        return EXIT_DONE;
    }
    status = status == FK_OK ? print_best_runs(directory, false) : status;
    if (status == FK_OK && !screen.quiet) {
        summarise(job, directory);
    }
    if (status == FK_OK && fk_job_count(job, "failed") > 0) {
        complain("%.0f runs failed; the note column of results.csv says why, and --retry tries "
                 "them again",
                 fk_job_count(job, "failed"));
        return EXIT_RUN_FAILED;
    }
    return conclude(status);
}

static int run(const arguments *given) {
    for (const argument *item = given->items; item < given->items + given->count; item++) {
        if (item->name && strcmp(item->name, "--set") == 0 && !strchr(item->value, '=')) {
            complain("--set %s: expected KEY=VALUE", item->value);
            return EXIT_BAD_INPUT;
        }
    }
    const char *path = operand(given, 0);
    const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    const char *dot = strrchr(name, '.');
    char fallback[PATH_MAX];
    snprintf(fallback, sizeof fallback, "results/%.*s",
             dot && dot > name ? (int)(dot - name) : NAME_MAX, name);
    const char *directory = flag_value(given, "--out", fallback);
    fk_config *config = NULL;
    fk_job *job = NULL;
    fk_status status = fk_config_load(path, &config);
    status = status == FK_OK ? apply_sets(config, given) : status;
    status = status == FK_OK ? fk_job_create(config, &job) : status;
    status = status == FK_OK ? apply_options(job, given, directory) : status;
    int result = status == FK_OK ? carry_out(job, given, directory) : conclude(status);
    fk_job_destroy(job);
    fk_config_destroy(config);
    return result;
}

const command run_command = {
    "run",
    "CONFIG",
    1,
    1,
    "run a config, or resume it",
    "Checks every run of a YAML config, carries out those that the store lacks, and prints the\n"
    "best run of each architecture. Under mpirun, the ranks share the work.",
    {{"--out", "DIR", "where results go (default: results/<config name>)"},
     {"--set", "KEY=VALUE", "override a key, such as space.degree=2; may be repeated"},
     {"--backend", "auto|cpu|cuda", "auto, the default, takes a GPU if there is one"},
     {"--threads", "N", "default: all cores"},
     {"--shard", "I/N", "do only part I of N, counted from 0"},
     {"--retry", NULL, "run failed runs again"},
     {"--dry-run", NULL, "check the config and count its runs"},
     {"--quiet", NULL, "print only the table and what went wrong"}},
    run};
