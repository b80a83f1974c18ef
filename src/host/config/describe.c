#include "host/config/describe.h"

#include "host/config/boundary.h"

#include <string.h>

static void separate_item(fk_buffer *out, int index) {
    if (index > 0) {
        fk_append_text(out, ",");
    }
}

static void describe_list(fk_buffer *out, fk_list list) {
    fk_append_text(out, "[");
    for (int i = 0; i < list.count; i++) {
        separate_item(out, i);
        fk_append_real(out, list.values[i]);
    }
    fk_append_text(out, "]");
}

static void describe_per_axis(fk_buffer *out, const int integers[FK_AXES], int dimension) {
    FK_ASSUME(dimension <= FK_AXES);
    const double numbers[FK_AXES] = {integers[0], integers[1], integers[2]};
    describe_list(out, (fk_list){.count = dimension, .values = numbers});
}

void fk_describe_formula(fk_buffer *out, const char *text) {
    static const char white_space[] = " \t\n";
    fk_buffer plain = {0};
    while (*text) {
        size_t length = strcspn(text, white_space);
        fk_append(&plain, text, length);
        text += length;
        text += strspn(text, white_space);
    }

    fk_append_quoted(out, fk_buffer_text(&plain));
    if (plain.failed) {
        out->failed = true;
    }
    fk_buffer_free(&plain);
}

static void describe_formulas(fk_buffer *out, const fk_input inputs[FK_AXES]) {
    if (!inputs[1].text) {
        fk_describe_formula(out, inputs[0].text);
        return;
    }

    fk_append_text(out, "[");
    for (int axis = 0; axis < FK_AXES && inputs[axis].text; axis++) {
        separate_item(out, axis);
        fk_describe_formula(out, inputs[axis].text);
    }
    fk_append_text(out, "]");
}

static void describe_box(fk_buffer *out, const fk_interval *box, int dimension) {
    fk_append_text(out, "[");
    for (int axis = 0; axis < dimension; axis++) {
        const double ends[2] = {box[axis].low, box[axis].high};
        separate_item(out, axis);
        describe_list(out, (fk_list){.count = 2, .values = ends});
    }
    fk_append_text(out, "]");
}

static void describe_patch(fk_buffer *out, const fk_patch_spec *patch, int dimension) {
    fk_append_text(out, "{\"degree\":");
    describe_per_axis(out, patch->degree, dimension);

    fk_append_text(out, ",\"knots\":[");
    for (int axis = 0; axis < dimension; axis++) {
        separate_item(out, axis);
        describe_list(out, patch->knots[axis]);
    }
    fk_append_text(out, "]}");
}

static void describe_patches(fk_buffer *out, const fk_space_spec *space, int dimension) {
    fk_append_text(out, "[");
    for (int i = 0; i < space->patch_count; i++) {
        separate_item(out, i);
        describe_patch(out, &space->patches[i], dimension);
    }
    fk_append_text(out, "]");
}

/* As a member of an object. */
static void describe_condition(fk_buffer *out, const fk_face *face) {
    fk_print(out, "\"%s\":", fk_face_kinds[face->kind]);
    if (face->kind == FK_ROBIN) {
        fk_append_text(out, "{\"coefficient\":");
        fk_describe_formula(out, face->coefficient.text);
        fk_append_text(out, ",\"flux\":");
    }

    if (face->data.text) {
        fk_describe_formula(out, face->data.text);
    } else {
        fk_append_text(out, "null");
    }
    fk_append_text(out, face->kind == FK_ROBIN ? "}" : "");
}

static void describe_face(fk_buffer *out, const fk_face *face) {
    if (!face->data.text && face->kind != FK_ROBIN) {
        fk_append_quoted(out, fk_face_kinds[face->kind]);
        return;
    }

    fk_append_text(out, "{");
    describe_condition(out, face);
    fk_append_text(out, "}");
}

static void describe_holes(fk_buffer *out, const fk_problem_spec *problem) {
    fk_append_text(out, "[");
    for (int i = 0; i < problem->hole_count; i++) {
        separate_item(out, i);
        fk_append_text(out, "{\"box\":");
        describe_box(out, problem->holes[i].box, problem->dimension);
        fk_append_text(out, ",");
        describe_condition(out, &problem->holes[i].surface);
        fk_append_text(out, "}");
    }
    fk_append_text(out, "]");
}

/* A number that is not set lies below its option's least. */
static bool has_value(const fk_settings *settings, const fk_option *option) {
    const void *source = (const char *)settings + option->offset;
    const fk_problem_spec *problem = &settings->problem;
    switch (option->type) {
    case FK_TYPE_CHOICE:
        return !option->of_file || *(const int *)source != 0;
    case FK_TYPE_FLAG:
        return true;
    case FK_TYPE_INTEGER:
        return *(const int *)source >= option->least;
    case FK_TYPE_REAL:
        return *(const double *)source >= option->least;
    case FK_TYPE_PER_AXIS:
        return settings->space.patch_count == 0;
    case FK_TYPE_FORMULA:
    case FK_TYPE_FORMULAS:
    case FK_TYPE_PATH:
    case FK_TYPE_COLUMN:
        return ((const fk_input *)source)->text != NULL;
    case FK_TYPE_DOMAIN:
        return problem->dimension > 0;
    case FK_TYPE_FACE:
        return option->axis < problem->dimension &&
               fk_equation_takes(problem->equation, option->key);
    case FK_TYPE_HOLES:
        return problem->hole_count > 0;
    case FK_TYPE_PINS:
        return ((const fk_list *)source)->count > 0;
    case FK_TYPE_PATCHES:
        return settings->space.patch_count > 0;
    case FK_TYPE_CONSTANTS:
    case FK_TYPE_OF_CONFIG:
        break;
    }
    return false;
}

static void describe_value(fk_buffer *out, const fk_settings *settings, const fk_option *option) {
    const void *source = (const char *)settings + option->offset;
    int dimension = settings->problem.dimension;
    switch (option->type) {
    case FK_TYPE_CHOICE:
        fk_append_quoted(out, option->choices[*(const int *)source]);
        break;
    case FK_TYPE_FLAG:
        fk_append_text(out, *(const bool *)source ? "true" : "false");
        break;
    case FK_TYPE_INTEGER:
        fk_append_real(out, *(const int *)source);
        break;
    case FK_TYPE_REAL:
        fk_append_real(out, *(const double *)source);
        break;
    case FK_TYPE_PER_AXIS:
        if (option == &fk_options[FK_KEY_CELLS] && settings->optimizer.chooses_size) {
            fk_append_quoted(out, "auto");
        } else {
            describe_per_axis(out, source, dimension);
        }
        break;
    case FK_TYPE_FORMULA:
        fk_describe_formula(out, ((const fk_input *)source)->text);
        break;
    case FK_TYPE_PATH:
    case FK_TYPE_COLUMN:
        fk_append_quoted(out, ((const fk_input *)source)->text);
        break;
    case FK_TYPE_DOMAIN:
        describe_box(out, settings->problem.box, dimension);
        break;
    case FK_TYPE_FACE:
        describe_face(out, source);
        break;
    case FK_TYPE_FORMULAS:
        describe_formulas(out, source);
        break;
    case FK_TYPE_HOLES:
        describe_holes(out, source);
        break;
    case FK_TYPE_PINS:
        describe_list(out, *(const fk_list *)source);
        break;
    case FK_TYPE_PATCHES:
        describe_patches(out, source, dimension);
        break;
    case FK_TYPE_CONSTANTS:
    case FK_TYPE_OF_CONFIG:
        break;
    }
}

static void describe_constants(fk_buffer *out, const fk_problem_spec *problem) {
    for (int i = 0; i < problem->symbol_count; i++) {
        const fk_symbol *symbol = &problem->symbols[i];
        if (!fk_is_callback(symbol)) {
            fk_print(out, "\"%s.%s\":", fk_options[FK_KEY_CONSTANTS].key, symbol->name);
            fk_append_real(out, symbol->value);
            fk_append_text(out, ",");
        }
    }
}

void fk_describe_scope(const fk_settings *settings, fk_scope scope, bool with_path,
                       fk_buffer *out) {
    if (scope == FK_OF_PROBLEM) {
        describe_constants(out, &settings->problem);
    }

    for (int i = 0; i < FK_OPTION_COUNT; i++) {
        const fk_option *option = &fk_options[i];
        bool wanted = option->scope == scope && (with_path || !option->of_file);
        if (wanted && has_value(settings, option)) {
            fk_append_quoted(out, option->key);
            fk_append_text(out, ":");
            describe_value(out, settings, option);
            fk_append_text(out, ",");
        }
    }
}
