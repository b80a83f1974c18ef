#include "cli.h"
#include "console.h"

#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Far more than any key has, so that only an unknown one is cut short. */
enum { KEY_SIZE = 256 };

static fk_job *_Atomic running_job;

static void interrupt(int signal_number) {
    (void)signal_number;
    fk_job *job = running_job;
    if (job) {
        fk_job_cancel(job);
    }
}

/* While it runs, a signal cancels the job, so that the finished runs reach the store. */
static fk_status run_interruptibly(fk_job *job) {
    running_job = job;
    struct sigaction action = {.sa_handler = interrupt, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);

    fk_status status = fk_job_run(job);

    running_job = NULL;
    signal(SIGINT, SIG_DFL);
    signal(SIGTERM, SIG_DFL);
    return status;
}

static bool check_sets(const arguments *given) {
    for (int i = 0; i < given->count; i++) {
        const argument *item = &given->items[i];
        if (is_flag(item, "--set") && !strchr(item->value, '=')) {
            complain("--set %s: expected KEY=VALUE", item->value);
            return false;
        }
    }
    return true;
}

static fk_status apply_sets(fk_config *config, const arguments *given) {
    for (int i = 0; i < given->count; i++) {
        const argument *item = &given->items[i];
        if (!is_flag(item, "--set")) {
            continue;
        }

        char key[KEY_SIZE];
        size_t length = strcspn(item->value, "=");
        snprintf(key, sizeof key, "%.*s", (int)length, item->value);

        fk_status status = fk_config_set(config, key, item->value + length + 1);
        if (status != FK_OK) {
            return status;
        }
    }
    return FK_OK;
}

/* A launcher tells each process how many there are. */
static bool launched_in_parallel(void) {
    const char *size = getenv("OMPI_COMM_WORLD_SIZE");
    if (!size) {
        size = getenv("PMI_SIZE");
    }

    if (size) {
        return strcmp(size, "1") != 0;
    }
    return getenv("PMIX_RANK") != NULL;
}

static fk_status apply_options(fk_job *job, const arguments *given, const char *directory) {
    const struct {
        const char *name;
        const char *value; /* NULL keeps the job's default */
    } options[] = {
        {.name = "directory", .value = directory},
        {.name = "backend", .value = flag_value(given, "--backend", NULL)},
        {.name = "threads", .value = flag_value(given, "--threads", NULL)},
        {.name = "shard", .value = flag_value(given, "--shard", NULL)},
        {.name = "retry", .value = has_flag(given, "--retry") ? "true" : NULL},
        {.name = "dry_run", .value = has_flag(given, "--dry-run") ? "true" : NULL},
        {.name = "mpi",
         .value = launched_in_parallel() && !has_flag(given, "--no-mpi") ? "true" : NULL},
    };

    for (size_t i = 0; i < sizeof options / sizeof *options; i++) {
        if (!options[i].value) {
            continue;
        }
        fk_status status = fk_job_set(job, options[i].name, options[i].value);
        if (status != FK_OK) {
            return status;
        }
    }
    return FK_OK;
}

static void print_dry_run(const fk_job *job, const char *directory) {
    double stored = fk_job_count(job, "stored") + fk_job_count(job, "failed");
    printf("%.0f runs, of which %.0f are already in %s; %.0f more skipped\n",
           fk_job_count(job, "runs"), stored, directory, fk_job_count(job, "skipped"));
}

static int print_results(const fk_job *job, const console *screen, const char *directory) {
    fk_status status = print_best_runs(directory, false);
    if (status != FK_OK) {
        return conclude(status);
    }
    if (!screen->quiet) {
        print_summary(job, directory);
    }

    double failed = fk_job_count(job, "failed");
    if (failed > 0) {
        complain("%.0f runs failed; the note column of results.csv says why, and --retry tries "
                 "them again",
                 failed);
        return EXIT_RUN_FAILED;
    }
    return EXIT_DONE;
}

static int carry_out(fk_job *job, const arguments *given, const char *directory) {
    console screen = {.quiet = has_flag(given, "--quiet")};
    watch_job(&screen, job);
    fk_status status = run_interruptibly(job);
    clear_bar(&screen);

    if (fk_job_count(job, "rank") > 0) {
        return EXIT_DONE; /* rank 0 tells, and a launcher would kill it at another's failure */
    }
    /* Its message says more if the store could not be written. */
    if (status == FK_CANCELLED && !strstr(fk_last_error(), "while waiting")) {
        complain("interrupted; the finished runs are in %s, and the same command resumes",
                 directory);
        if (fk_job_count(job, "unfinished") > 0) {
            complain("growth has left its best solution so far there, marked as unfinished; the "
                     "same command does that run anew");
        }
        return EXIT_INTERRUPTED;
    }
    if (status != FK_OK) {
        return conclude(status);
    }

    if (has_flag(given, "--dry-run")) {
        print_dry_run(job, directory);
        return EXIT_DONE;
    }
    return print_results(job, &screen, directory);
}

static int run_config(const fk_config *config, const arguments *given, const char *directory) {
    fk_job *job = NULL;
    fk_status status = fk_job_create(config, &job);
    if (status == FK_OK) {
        status = apply_options(job, given, directory);
    }

    int exit_status = EXIT_DONE;
    if (status == FK_OK) {
        exit_status = carry_out(job, given, directory);
    } else {
        exit_status = conclude(status);
    }

    fk_job_destroy(job);
    return exit_status;
}

/* results/NAME for a file at any/where/NAME.yaml. Dots at its start are part of NAME. */
static void name_default_directory(const char *path, char directory[PATH_MAX]) {
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;

    const char *dot = strrchr(name, '.');
    int length = dot && dot > name + strspn(name, ".") ? (int)(dot - name) : NAME_MAX;
    snprintf(directory, PATH_MAX, "results/%.*s", length, name);
}

typedef fk_status config_maker(const arguments *given, fk_config **config);

static int make_and_run(const arguments *given, config_maker *make_config) {
    if (!check_sets(given)) {
        return EXIT_BAD_INPUT;
    }

    char fallback[PATH_MAX];
    name_default_directory(operand(given, 0), fallback);
    const char *directory = flag_value(given, "--out", fallback);

    fk_config *config = NULL;
    fk_status status = make_config(given, &config);
    if (status == FK_OK) {
        status = apply_sets(config, given);
    }
    if (status != FK_OK) {
        fk_config_destroy(config);
        return conclude(status);
    }

    int exit_status = run_config(config, given, directory);
    fk_config_destroy(config);
    return exit_status;
}

static fk_status load_config(const arguments *given, fk_config **config) {
    return fk_config_load(operand(given, 0), config);
}

/* Patches stand in place of cells, and a config may not have both. */
static bool sets_patches(const arguments *given) {
    for (int i = 0; i < given->count; i++) {
        const argument *item = &given->items[i];
        if (!is_flag(item, "--set") || strncmp(item->value, "problem", strlen("problem")) == 0) {
            continue;
        }
        if (strstr(item->value, "patches")) {
            return true;
        }
    }
    return false;
}

static fk_status make_fit_config(const arguments *given, fk_config **config) {
    fk_status status = fk_config_create(sets_patches(given) ? "" : "space: {cells: auto}", config);
    if (status != FK_OK) {
        return status;
    }
    return fk_config_set_data(*config, operand(given, 0));
}

static int run(const arguments *given) { return make_and_run(given, load_config); }

static int fit(const arguments *given) { return make_and_run(given, make_fit_config); }

/* clang-format off */
#define FLAGS_OF_RUN {                                                                             \
    {.name = "--out", .value = "DIR",                                                              \
     .help = "where results go (default: results/<name of the file>)"},                            \
    {.name = "--set", .value = "KEY=VALUE",                                                        \
     .help = "override a key, such as space.degree=2; may be repeated"},                           \
    {.name = "--backend", .value = "auto|cpu|cuda",                                                \
     .help = "auto, the default, takes a GPU for a large job"},                                    \
    {.name = "--threads", .value = "N", .help = "default: all cores"},                             \
    {.name = "--shard", .value = "I/N", .help = "do only part I of N, counted from 0"},            \
    {.name = "--no-mpi", .help = "work alone, even under an MPI launcher"},                        \
    {.name = "--retry", .help = "run failed runs again"},                                          \
    {.name = "--dry-run", .help = "check the config and count its runs"},                          \
    {.name = "--quiet", .help = "print only the table and what went wrong"}}
/* clang-format on */

const command run_command = {
    .name = "run",
    .operands = "CONFIG",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "run a config, or resume it",
    .details = "Checks every run of a YAML config, carries out those that the store lacks, and "
               "prints the\n"
               "best run of each architecture. Under mpirun, the ranks share the work.",
    .flags = FLAGS_OF_RUN,
    .run = run,
};

const command fit_command = {
    .name = "fit",
    .operands = "FILE",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "fit a spline to a file of samples",
    .details = "Fits the samples of a CSV file with a size chosen from the data, and prints\n"
               "what it read. It is 'run' with problem.data: FILE and space.cells: auto.\n"
               "To choose columns, and to leave out rows that lack a value:\n"
               "  --set 'problem.columns={x: year, value: mean, sigma: 3}'\n"
               "  --set problem.missing=drop",
    .flags = FLAGS_OF_RUN,
    .run = fit,
};
