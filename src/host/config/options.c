#include "host/config/options.h"

#include <string.h>

#define AT(member) offsetof(fk_settings, member)

const fk_option fk_options[FK_OPTION_COUNT] = {
    [FK_KEY_CONSTANTS] =
        {.key = "problem.constants",
         .scope = FK_OF_PROBLEM,
         .type = FK_TYPE_CONSTANTS,
         .help = "named numbers for formulas, the domain and knots, such as `{a: 50}`"},
    [FK_KEY_EQUATION] = {.key = "problem.equation",
                         .scope = FK_OF_PROBLEM,
                         .type = FK_TYPE_CHOICE,
                         .offset = AT(equation),
                         .choices = {"approximation", "poisson"},
                         .rule = "by the keys given",
                         .help = "L2 approximation, or -div(k grad u) + c u = f"},
    [FK_KEY_DOMAIN] = {.key = "problem.domain",
                       .scope = FK_OF_PROBLEM,
                       .type = FK_TYPE_DOMAIN,
                       .offset = AT(problem),
                       .rule = "the range of the data",
                       .help = "1 to 3 intervals, for x, y and z: `[[0, 1], [0, pi]]`"},
    [FK_KEY_TARGET] = {.key = "problem.target",
                       .scope = FK_OF_PROBLEM,
                       .type = FK_TYPE_FORMULA,
                       .offset = AT(problem.target),
                       .help = "approximation: the function"},
    [FK_KEY_SOURCE] = {.key = "problem.source",
                       .scope = FK_OF_PROBLEM,
                       .type = FK_TYPE_FORMULA,
                       .offset = AT(problem.source),
                       .rule = "from `exact`, or 0",
                       .help = "poisson: f"},
    [FK_KEY_EXACT] = {.key = "problem.exact",
                      .scope = FK_OF_PROBLEM,
                      .type = FK_TYPE_FORMULA,
                      .offset = AT(problem.exact),
                      .help = "poisson: the known solution, for the error and the data not given"},
    [FK_KEY_DIFFUSION] =
        {.key = "problem.diffusion",
         .scope = FK_OF_PROBLEM,
         .type = FK_TYPE_FORMULAS,
         .offset = AT(problem.diffusion),
         .fallback = "1",
         .help = "poisson: k, which must be positive; or one for each axis, `[kx, ky]`"},
    [FK_KEY_REACTION] = {.key = "problem.reaction",
                         .scope = FK_OF_PROBLEM,
                         .type = FK_TYPE_FORMULA,
                         .offset = AT(problem.reaction),
                         .fallback = "0",
                         .help = "poisson: c, which must be at least 0"},
    [FK_KEY_X_MIN] = {.key = "problem.boundary.x_min",
                      .scope = FK_OF_PROBLEM,
                      .type = FK_TYPE_FACE,
                      .offset = AT(problem.faces[0][0]),
                      .axis = 0,
                      .fallback = "dirichlet",
                      .help = "`dirichlet` or `neumann`, or with data `{dirichlet: u}`, "
                              "`{neumann: k du/dn}` or `{robin: {coefficient: h, flux: k du/dn + h "
                              "u}}`, n pointing outward; else from `exact`, or 0"},
    [FK_KEY_X_MAX] = {.key = "problem.boundary.x_max",
                      .scope = FK_OF_PROBLEM,
                      .type = FK_TYPE_FACE,
                      .offset = AT(problem.faces[0][1]),
                      .axis = 0,
                      .fallback = "dirichlet",
                      .help = "likewise"},
    [FK_KEY_Y_MIN] = {.key = "problem.boundary.y_min",
                      .scope = FK_OF_PROBLEM,
                      .type = FK_TYPE_FACE,
                      .offset = AT(problem.faces[1][0]),
                      .axis = 1,
                      .fallback = "dirichlet",
                      .help = "likewise"},
    [FK_KEY_Y_MAX] = {.key = "problem.boundary.y_max",
                      .scope = FK_OF_PROBLEM,
                      .type = FK_TYPE_FACE,
                      .offset = AT(problem.faces[1][1]),
                      .axis = 1,
                      .fallback = "dirichlet",
                      .help = "likewise"},
    [FK_KEY_Z_MIN] = {.key = "problem.boundary.z_min",
                      .scope = FK_OF_PROBLEM,
                      .type = FK_TYPE_FACE,
                      .offset = AT(problem.faces[2][0]),
                      .axis = 2,
                      .fallback = "dirichlet",
                      .help = "likewise"},
    [FK_KEY_Z_MAX] = {.key = "problem.boundary.z_max",
                      .scope = FK_OF_PROBLEM,
                      .type = FK_TYPE_FACE,
                      .offset = AT(problem.faces[2][1]),
                      .axis = 2,
                      .fallback = "dirichlet",
                      .help = "likewise"},
    [FK_KEY_HOLES] =
        {.key = "problem.holes",
         .scope = FK_OF_PROBLEM,
         .type = FK_TYPE_HOLES,
         .offset = AT(problem),
         .help =
             "poisson: boxes taken out of the domain, each with a condition as on a face: "
             "`[{box: [[0, 1], [-1, 0]], dirichlet: 0}]`; a flat one is a slit, or part of a face"},
    [FK_KEY_PROBLEM_TOLERANCE] =
        {.key = "problem.tolerance",
         .scope = FK_OF_PROBLEM,
         .type = FK_TYPE_REAL,
         .offset = AT(problem.tolerance),
         .least = 1e-13,
         .most = 0.1,
         .fallback = "1e-10",
         .help = "relative accuracy to which a formula that does not separate is compressed; "
                 "unless it is given, the accuracy follows `optimizer.target_error`"},
    [FK_KEY_MAX_RANK] = {.key = "problem.max_rank",
                         .scope = FK_OF_PROBLEM,
                         .type = FK_TYPE_INTEGER,
                         .offset = AT(problem.max_rank),
                         .least = 1,
                         .most = 1000,
                         .rule = "200 in 2D, 64 in 3D",
                         .help = "the rank at which that compression gives up; unless it is given, "
                                 "parts of the domain are tried next"},
    [FK_KEY_DATA] = {.key = "problem.data",
                     .scope = FK_OF_PROBLEM,
                     .type = FK_TYPE_PATH,
                     .offset = AT(problem.data),
                     .of_file = true,
                     .help = "approximation: a CSV of samples, relative to the config"},
    [FK_KEY_COLUMN_X] = {.key = "problem.columns.x",
                         .scope = FK_OF_PROBLEM,
                         .type = FK_TYPE_COLUMN,
                         .offset = AT(problem.columns[FK_ROLE_X]),
                         .of_file = true,
                         .rule = "by name or place",
                         .help =
                             "the column of the data that holds x: its name, or its number from 1"},
    [FK_KEY_COLUMN_Y] = {.key = "problem.columns.y",
                         .scope = FK_OF_PROBLEM,
                         .type = FK_TYPE_COLUMN,
                         .offset = AT(problem.columns[FK_ROLE_Y]),
                         .of_file = true,
                         .help = "likewise, for a grid"},
    [FK_KEY_COLUMN_Z] = {.key = "problem.columns.z",
                         .scope = FK_OF_PROBLEM,
                         .type = FK_TYPE_COLUMN,
                         .offset = AT(problem.columns[FK_ROLE_Z]),
                         .of_file = true,
                         .help = "likewise"},
    [FK_KEY_COLUMN_VALUE] = {.key = "problem.columns.value",
                             .scope = FK_OF_PROBLEM,
                             .type = FK_TYPE_COLUMN,
                             .offset = AT(problem.columns[FK_ROLE_VALUE]),
                             .of_file = true,
                             .rule = "by name or place",
                             .help = "likewise, for the values"},
    [FK_KEY_COLUMN_WEIGHT] = {.key = "problem.columns.weight",
                              .scope = FK_OF_PROBLEM,
                              .type = FK_TYPE_COLUMN,
                              .offset = AT(problem.columns[FK_ROLE_WEIGHT]),
                              .of_file = true,
                              .help = "likewise, for weights in 1D"},
    [FK_KEY_COLUMN_SIGMA] = {.key = "problem.columns.sigma",
                             .scope = FK_OF_PROBLEM,
                             .type = FK_TYPE_COLUMN,
                             .offset = AT(problem.columns[FK_ROLE_SIGMA]),
                             .of_file = true,
                             .help =
                                 "likewise, for uncertainties in 1D; the weight is 1 / sigma^2"},
    [FK_KEY_MISSING] = {.key = "problem.missing",
                        .scope = FK_OF_PROBLEM,
                        .type = FK_TYPE_CHOICE,
                        .offset = AT(problem.missing),
                        .of_file = true,
                        .choices = {"refuse", "drop"},
                        .fallback = "refuse",
                        .help = "what becomes of a row of the data that lacks a value"},

    [FK_KEY_DEGREE] = {.key = "space.degree",
                       .scope = FK_OF_ARCHITECTURE,
                       .type = FK_TYPE_PER_AXIS,
                       .offset = AT(space.degree),
                       .least = 0,
                       .most = FK_MAX_DEGREE,
                       .rule = "3; 5 with `target_error`",
                       .help = "of the B-splines; at least 1 for poisson"},
    [FK_KEY_LAYOUT] = {.key = "space.layout",
                       .scope = FK_OF_ARCHITECTURE,
                       .type = FK_TYPE_PER_AXIS,
                       .offset = AT(space.layout),
                       .least = 1,
                       .most = FK_MAX_PATCHES,
                       .fallback = "1",
                       .help = "patches along an axis"},
    [FK_KEY_CELLS] = {.key = "space.cells",
                      .scope = FK_OF_ARCHITECTURE,
                      .type = FK_TYPE_PER_AXIS,
                      .offset = AT(space.cells),
                      .least = 1,
                      .most = FK_MAX_CELLS,
                      .rule = "10; 4 with `target_error`",
                      .help = "cells for each patch along an axis; or `auto`, for a fit to samples "
                              "that chooses its own size"},
    [FK_KEY_DECOUPLED] = {.key = "space.decoupled",
                          .scope = FK_OF_ARCHITECTURE,
                          .type = FK_TYPE_FLAG,
                          .offset = AT(space.decoupled),
                          .fallback = "false",
                          .help =
                              "the same starting space, with one patch for each basis function"},
    [FK_KEY_PATCHES] = {.key = "space.patches",
                        .scope = FK_OF_ARCHITECTURE,
                        .type = FK_TYPE_PATCHES,
                        .offset = AT(space),
                        .help = "starting patches in place of a layout: a list of `{degree: 2, "
                                "knots: [[...], [...]]}`, or those of an export, or its file"},
    [FK_KEY_PINNED_X] = {.key = "space.pinned.x",
                         .scope = FK_OF_ARCHITECTURE,
                         .type = FK_TYPE_PINS,
                         .offset = AT(space.pinned[0]),
                         .axis = 0,
                         .help = "knots that stay put; one that is listed twice is doubled"},
    [FK_KEY_PINNED_Y] = {.key = "space.pinned.y",
                         .scope = FK_OF_ARCHITECTURE,
                         .type = FK_TYPE_PINS,
                         .offset = AT(space.pinned[1]),
                         .axis = 1,
                         .help = "likewise"},
    [FK_KEY_PINNED_Z] = {.key = "space.pinned.z",
                         .scope = FK_OF_ARCHITECTURE,
                         .type = FK_TYPE_PINS,
                         .offset = AT(space.pinned[2]),
                         .axis = 2,
                         .help = "likewise"},
    [FK_KEY_MIN_GAP] = {.key = "space.min_gap",
                        .scope = FK_OF_ARCHITECTURE,
                        .type = FK_TYPE_REAL,
                        .offset = AT(space.min_gap),
                        .least = 1e-300,
                        .most = 1e300,
                        .rule = "5e-7 of each axis",
                        .help = "the least distance between knots"},
    [FK_KEY_TARGET_ERROR] =
        {.key = "optimizer.target_error",
         .scope = FK_OF_ARCHITECTURE,
         .type = FK_TYPE_REAL,
         .offset = AT(optimizer.target_error),
         .least = 1e-14,
         .most = 1,
         .help = "auto: grow the space until the bound on the relative error is below this"},
    [FK_KEY_MAX_DOFS] = {.key = "optimizer.max_dofs",
                         .scope = FK_OF_ARCHITECTURE,
                         .type = FK_TYPE_INTEGER,
                         .offset = AT(optimizer.max_dofs),
                         .least = 1,
                         .most = FK_MAX_DOFS,
                         .fallback = "250000",
                         .help = "the size at which that growth stops; twice the default for a "
                                 "formula in 2D, unless a degree or patches are given"},
    [FK_KEY_MAX_DEGREE] = {.key = "optimizer.max_degree",
                           .scope = FK_OF_ARCHITECTURE,
                           .type = FK_TYPE_INTEGER,
                           .offset = AT(optimizer.max_degree),
                           .least = 1,
                           .most = FK_MAX_DEGREE,
                           .rule = "7, unless a degree or patches are given",
                           .help = "the degree that growth may come to"},
    [FK_KEY_MAX_PATCHES] = {.key = "optimizer.max_patches",
                            .scope = FK_OF_ARCHITECTURE,
                            .type = FK_TYPE_INTEGER,
                            .offset = AT(optimizer.max_patches),
                            .least = 1,
                            .most = FK_MAX_PATCHES,
                            .rule = "no limit",
                            .help =
                                "the patches that growth may come to; 1 keeps one tensor product"},

    [FK_KEY_OPTIMIZER_METHOD] = {.key = "optimizer.method",
                                 .scope = FK_OF_RUN,
                                 .type = FK_TYPE_CHOICE,
                                 .offset = AT(optimizer.method),
                                 .choices = {"none", "adam", "descent", "auto"},
                                 .rule = "auto; adam if a learning rate is given",
                                 .help = "what moves the knots"},
    [FK_KEY_LEARNING_RATE] =
        {.key = "optimizer.learning_rate",
         .scope = FK_OF_RUN,
         .type = FK_TYPE_REAL,
         .offset = AT(optimizer.learning_rate),
         .least = 1e-300,
         .most = 1e308,
         .rule = "0.01",
         .help = "adam and descent: the rate after the warm-up, on a domain of length 2"},
    [FK_KEY_MAX_STEPS] = {.key = "optimizer.max_steps",
                          .scope = FK_OF_RUN,
                          .type = FK_TYPE_INTEGER,
                          .offset = AT(optimizer.max_steps),
                          .least = 0,
                          .most = 1e9,
                          .rule = "1000; 3000 above 1000 DOFs",
                          .help = "steps; for auto, its effort on the same scale"},
    [FK_KEY_OPTIMIZER_TOLERANCE] =
        {.key = "optimizer.tolerance",
         .scope = FK_OF_RUN,
         .type = FK_TYPE_REAL,
         .offset = AT(optimizer.tolerance),
         .least = 0,
         .most = 1e300,
         .rule = "1e-6 in 1D, else 1e-4",
         .help = "adam and descent stop when a step moves the knots less; 0 never"},
    [FK_KEY_PROJECTION] =
        {.key = "optimizer.projection",
         .scope = FK_OF_RUN,
         .type = FK_TYPE_CHOICE,
         .offset = AT(optimizer.projection),
         .choices = {"ipopt", "isotonic", "patchwise"},
         .fallback = "ipopt",
         .help = "how the gap between knots of different patches is kept; patchwise keeps none"},
    [FK_KEY_SOLVER_METHOD] = {.key = "solver.method",
                              .scope = FK_OF_RUN,
                              .type = FK_TYPE_CHOICE,
                              .offset = AT(optimizer.plain_cg),
                              .choices = {"auto", "cg"},
                              .fallback = "auto",
                              .help =
                                  "cg is the paper's plain conjugate gradients and its schedule"},

    [FK_KEY_OUTPUTS] = {.key = "outputs",
                        .scope = FK_OF_SWEEP,
                        .type = FK_TYPE_OF_CONFIG,
                        .help = "named numbers, each a column of the results: `{tip: {at: [0.6, "
                                "0.2]}, loss: {flux: x_max}, total: {integral: \"1\"}}`"},
    [FK_KEY_PRUNING] = {.key = "pruning",
                        .scope = FK_OF_SWEEP,
                        .type = FK_TYPE_CHOICE,
                        .offset = AT(halving),
                        .choices = {"none", "halving"},
                        .fallback = "none",
                        .help = "halving drops the poor learning rates of an architecture early"},
    [FK_KEY_SWEEP] = {.key = "sweep",
                      .scope = FK_OF_SWEEP,
                      .type = FK_TYPE_OF_CONFIG,
                      .help = "a grid of keys and their values, or a list of grids"},
};

int fk_find_option(const char *key) {
    /* A sweep asks for each run, with the table's own texts. */
    for (int i = 0; i < FK_OPTION_COUNT; i++) {
        if (fk_options[i].key == key) {
            return i;
        }
    }

    for (int i = 0; i < FK_OPTION_COUNT; i++) {
        if (strcmp(fk_options[i].key, key) == 0) {
            return i;
        }
    }
    return FK_NONE;
}

bool fk_is_in_section(const char *key, const char *section) {
    size_t length = strlen(section);
    return strncmp(key, section, length) == 0 && key[length] == '.';
}

bool fk_is_section(const char *key) {
    if (strcmp(key, fk_options[FK_KEY_CONSTANTS].key) == 0) {
        return true;
    }

    for (int i = 0; i < FK_OPTION_COUNT; i++) {
        if (fk_is_in_section(fk_options[i].key, key)) {
            return true;
        }
    }
    return false;
}

static const char *default_in_words(const fk_option *option) {
    if (option->fallback) {
        return option->fallback;
    }
    return option->rule ? option->rule : "";
}

static void tabulate_option(fk_buffer *markdown, const fk_option *option) {
    fk_print(markdown, "| `%s` | %s | ", option->key, default_in_words(option));

    for (int i = 0; option->choices[i]; i++) {
        fk_print(markdown, "`%s`%s ", option->choices[i], option->choices[i + 1] ? "," : ":");
    }
    if (option->type == FK_TYPE_PER_AXIS) {
        fk_print(markdown, "%g to %.0f, one number or one for each axis: ", option->least,
                 option->most);
    }

    fk_print(markdown, "%s |\n", option->help);
}

void fk_tabulate_options(fk_buffer *markdown) {
    fk_append_text(markdown, "| key | default | meaning |\n| --- | --- | --- |\n");
    for (int i = 0; i < FK_OPTION_COUNT; i++) {
        tabulate_option(markdown, &fk_options[i]);
    }
}
