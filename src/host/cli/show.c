#include "cli.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    char problem[32];
    bool known; /* whether the problem's solution is */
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

static void print_heading(table *state, const fk_result *result) {
    const char *label = fk_result_text(result, "label");
    printf("%sproblem %s%s", *state->problem ? "\n" : "", text_of(result, "problem"),
           label ? ": " : "");
    for (; label && *label; label++) {
        putchar((unsigned char)*label < ' ' ? ' ' : *label);
    }
    snprintf(state->problem, sizeof state->problem, "%s", text_of(result, "problem"));
    state->known =
        !isnan(fk_result_number(result, "error")) || isnan(fk_result_number(result, "energy"));
    printf("\ndegree  patches  cells    dofs   method     rate  %s  id\n",
           state->known ? "uniform error      error   relative     gain"
                        : "   uniform energy             energy  error estimate");
}

static void print_row(const fk_result *result, void *context) {
    table *state = context;
    if (strcmp(state->problem, text_of(result, "problem")) != 0) {
        print_heading(state, result);
    }
    printf("%6s  %7.0f  %5s  %6.0f  %7s", text_of(result, "degree"),
           fk_result_number(result, "patches"), text_of(result, "cells"),
           fk_result_number(result, "dofs"), text_of(result, "method"));
    print_number("%.3g", 7, fk_result_number(result, "learning_rate"));
    if (state->known) {
        double gain = fk_result_number(result, "error_uniform") / fk_result_number(result, "error");
        print_number("%.3e", 13, fk_result_number(result, "error_uniform"));
        print_number("%.3e", 9, fk_result_number(result, "error"));
        print_number("%.3e", 9, fk_result_number(result, "relative_error"));
        print_number(gain < 100 ? "%.1fx" : gain < 1e6 ? "%.0fx" : "%.0ex", 7, gain);
    } else {
        print_number("%.10e", 17, fk_result_number(result, "energy_uniform"));
        print_number("%.10e", 17, fk_result_number(result, "energy"));
        print_number("%.3e", 14, fk_result_number(result, "error_estimate"));
    }
    const char *note = fk_result_text(result, "note");
    printf("  %s%s%s\n", text_of(result, "id"), note ? "  " : "", note ? note : "");
}

fk_status print_best_runs(const char *directory, bool all) {
    table state = {"", false};
    fk_status status = fk_store_best(directory, all, print_row, &state);
    fflush(stdout);
    return status;
}

static int show(const arguments *given) {
    return conclude(print_best_runs(operand(given, 0), flag_value(given, "--all", NULL) != NULL));
}

const command show_command = {
    "show",
    "DIR",
    1,
    1,
    "print the best run of each architecture",
    "Prints the best run of each architecture. Errors are in the energy norm, and the gain is "
    "the\nuniform space's error over the adapted one's.",
    {{"--all", NULL, "also the problems of earlier configs in this directory"}},
    show};
