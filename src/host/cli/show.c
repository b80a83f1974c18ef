#include "cli.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Nine digits, with a sign, a point and an exponent. */
enum { OUTPUT_WIDTH = 15 };

/* What the rows printed so far have set. */
typedef struct {
    char problem[32]; /* the id in the last heading, or "" */
    bool has_errors;  /* the problem's solution is known, so errors stand in place of energies */
    int outdated_runs;

    char *outputs; /* their names, each with its NUL */
    size_t outputs_size;
} table;

static const char *text_of(const fk_result *result, const char *column) {
    const char *text = fk_result_text(result, column);
    return text ? text : "-";
}

static void print_number(const char *format, int width, double value) {
    char text[64] = "-";
    if (isfinite(value)) {
        snprintf(text, sizeof text, format, value);
    }
    printf("  %*s", width, text);
}

/* A label holds formulas, which may span lines. */
static void print_on_one_line(const char *text) {
    for (; *text; text++) {
        putchar((unsigned char)*text < ' ' ? ' ' : *text);
    }
}

static const char *next_output(const table *state, const char *name) {
    const char *next = name ? name + strlen(name) + 1 : state->outputs;
    return next < state->outputs + state->outputs_size ? next : NULL;
}

static int output_width(const char *name) {
    return strlen(name) > OUTPUT_WIDTH ? (int)strlen(name) : OUTPUT_WIDTH;
}

static void begin_problem(table *state, const fk_result *result) {
    if (*state->problem) {
        putchar('\n');
    }
    snprintf(state->problem, sizeof state->problem, "%s", text_of(result, "problem"));
    bool failed = isnan(fk_result_number(result, "energy"));
    state->has_errors = failed || !isnan(fk_result_number(result, "error_uniform"));

    printf("problem %s", state->problem);
    const char *label = fk_result_text(result, "label");
    if (label) {
        printf(": ");
        print_on_one_line(label);
    }

    printf("\ndegree  patches  cells    dofs   method     rate  %s  rel. bound",
           state->has_errors ? "uniform error      error   relative     gain"
                             : "   uniform energy             energy  error estimate");
    for (const char *name = next_output(state, NULL); name; name = next_output(state, name)) {
        printf("  %*s", output_width(name), name);
    }
    printf("  id\n");
}

/* Three digits or more, as far as they fit the column. */
static const char *gain_format(double gain) {
    const double three_digits = 100;
    const double too_wide = 1e6;
    if (gain < three_digits) {
        return "%.1fx";
    }
    return gain < too_wide ? "%.0fx" : "%.0ex";
}

static void print_errors(const fk_result *result) {
    double uniform = fk_result_number(result, "error_uniform");
    double error = fk_result_number(result, "error");
    double gain = uniform / error;

    print_number("%.3e", 13, uniform);
    print_number("%.3e", 9, error);
    print_number("%.3e", 9, fk_result_number(result, "relative_error"));
    print_number(gain_format(gain), 7, gain);
}

static void print_energies(const fk_result *result) {
    print_number("%.10e", 17, fk_result_number(result, "energy_uniform"));
    print_number("%.10e", 17, fk_result_number(result, "energy"));
    print_number("%.3e", 14, fk_result_number(result, "error_estimate"));
}

static void print_row(const fk_result *result, void *context) {
    table *state = context;
    if (strcmp(state->problem, text_of(result, "problem")) != 0) {
        begin_problem(state, result);
    }

    printf("%6s  %7.0f  %5s  %6.0f  %7s", text_of(result, "degree"),
           fk_result_number(result, "patches"), text_of(result, "cells"),
           fk_result_number(result, "dofs"), text_of(result, "method"));
    print_number("%.3g", 7, fk_result_number(result, "learning_rate"));
    if (state->has_errors) {
        print_errors(result);
    } else {
        print_energies(result);
    }
    print_number("%.3e", 10, fk_result_number(result, "relative_bound"));
    for (const char *name = next_output(state, NULL); name; name = next_output(state, name)) {
        print_number("%.9g", output_width(name), fk_result_number(result, name));
    }

    printf("  %s", text_of(result, "id"));
    const char *note = fk_result_text(result, "note");
    if (strcmp(text_of(result, "status"), "unfinished") == 0) {
        printf("  unfinished");
    }
    if (note) {
        printf("  %s", note);
    }
    const char *outdated = fk_result_text(result, "outdated");
    if (outdated) {
        printf("  outdated: %s", outdated);
        state->outdated_runs++;
    }
    putchar('\n');
}

static void write_name(const char *name, void *stream) {
    fwrite(name, 1, strlen(name) + 1, stream);
}

/* The caller frees the names, even after a failure. */
static fk_status read_outputs(const char *directory, table *state) {
    FILE *stream = open_memstream(&state->outputs, &state->outputs_size);
    if (!stream) {
        return FK_OUT_OF_MEMORY;
    }

    fk_status status = fk_store_outputs(directory, write_name, stream);
    bool failed = ferror(stream) != 0;
    return fclose(stream) != 0 || failed ? FK_OUT_OF_MEMORY : status;
}

fk_status print_best_runs(const char *directory, bool all) {
    table state = {.problem = ""};
    fk_status status = read_outputs(directory, &state);
    if (status == FK_OK) {
        status = fk_store_best(directory, all, print_row, &state);
    }
    free(state.outputs);
    fflush(stdout);

    if (state.outdated_runs > 0) {
        complain("%d of these runs %s outdated and may be wrong; running a config again does its "
                 "outdated runs anew",
                 state.outdated_runs, state.outdated_runs == 1 ? "is" : "are");
    }
    return status;
}

static int show(const arguments *given) {
    bool all = flag_value(given, "--all", NULL) != NULL;
    return conclude(print_best_runs(operand(given, 0), all));
}

const command show_command = {
    .name = "show",
    .operands = "DIR",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "print the best run of each architecture",
    .details = "Prints the best run of each architecture. Errors are in the energy norm, and the "
               "gain is the\nuniform space's error over the adapted one's. The relative error "
               "cannot exceed its bound.\nThe outputs of the last config follow it.",
    .flags = {{.name = "--all", .help = "also the problems of earlier configs, and outdated runs"}},
    .run = show,
};
