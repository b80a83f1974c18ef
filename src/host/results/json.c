/* The solution file. */
#include "host/results/solution.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

enum { VERSION = 1 };
static const char FORMAT[] = "freeknot-solution";

static void write_list(fk_buffer *out, const double *values, int count, fk_text_callback *write,
                       void *context) {
    for (int i = 0; i < count; i++) {
        fk_append_text(out, i ? ", " : "[");
        fk_append_real(out, values[i]);
        fk_buffer_flush(out, FK_FLUSH_SIZE, write, context);
    }
    fk_append_text(out, "]");
}

fk_status fk_write_json(const void *source, fk_text_callback *write, void *context) {
    const fk_solution *solution = source;
    const fk_shape *shape = &solution->spline.shape;
    const double *coefficients = solution->spline.coefficients;
    fk_buffer out = {0};
    fk_print(&out, "{\"format\": \"%s\", \"version\": %d,\n \"domain\": ", FORMAT, VERSION);
    for (int axis = 0; axis < shape->dimension; axis++) {
        fk_append_text(&out, axis ? ", " : "[");
        write_list(&out, (double[]){solution->box[axis].low, solution->box[axis].high}, 2, write,
                   context);
    }
    fk_append_text(&out, "],\n \"patches\": [");
    for (int patch = 0; patch < shape->patch_count; patch++) {
        fk_append_text(&out, patch ? ",\n  {\"degree\": " : "\n  {\"degree\": ");
        for (int axis = 0; axis < shape->dimension; axis++) {
            fk_print(&out, "%s%d", axis ? ", " : "[", fk_vector_at(shape, patch, axis)->degree);
        }
        for (int axis = 0; axis < shape->dimension; axis++) {
            const fk_knot_vector *vector = fk_vector_at(shape, patch, axis);
            fk_append_text(&out, axis ? ", " : "],\n   \"knots\": [");
            write_list(&out, solution->spline.knots + vector->first, vector->count, write, context);
        }
        fk_append_text(&out, "],\n   \"coefficients\": ");
        write_list(&out, coefficients, fk_patch_dofs(shape, patch), write, context);
        coefficients += fk_patch_dofs(shape, patch);
        fk_append_text(&out, "}");
    }
    fk_append_text(&out, "]}\n");
    fk_buffer_flush(&out, 0, write, context);
    return fk_buffer_close(&out, FK_OK);
}

static bool read_list(const json_t *list, int count, double *values) {
    bool valid = json_array_size(list) == (size_t)count;
    for (int i = 0; valid && i < count; i++) {
        const json_t *item = json_array_get(list, (size_t)i);
        values[i] = json_number_value(item);
        valid = json_is_number(item);
    }
    return valid;
}

static fk_status read_shape(fk_pool *pool, const json_t *patches, fk_shape *shape) {
    int d = shape->dimension;
    shape->vectors = FK_NEW(pool, fk_knot_vector, shape->patch_count * d);
    FK_TRY(fk_pool_status(pool));
    for (int patch = 0; patch < shape->patch_count; patch++) {
        const json_t *item = json_array_get(patches, (size_t)patch);
        const json_t *knots = json_object_get(item, "knots");
        double degrees[FK_AXES] = {0};
        bool valid = read_list(json_object_get(item, "degree"), d, degrees) &&
                     json_array_size(knots) == (size_t)d;
        double dofs = 1;
        for (int axis = 0; valid && axis < d; axis++) {
            valid = degrees[axis] == floor(degrees[axis]) && fabs(degrees[axis]) < 1000;
            shape->vectors[patch * d + axis] =
                (fk_knot_vector){valid ? (int)degrees[axis] : 0,
                                 (int)json_array_size(json_array_get(knots, (size_t)axis)), 0};
            dofs *= fk_vector_size(&shape->vectors[patch * d + axis]);
        }
        if (!valid || dofs != (double)json_array_size(json_object_get(item, "coefficients"))) {
            return FK_REFUSE("patch %d needs a whole degree and knots for each axis, and one "
                             "coefficient for each of its B-splines",
                             patch + 1);
        }
    }
    return fk_shape_complete(shape);
}

static fk_status read_numbers(const json_t *patches, fk_spline *spline) {
    const fk_shape *shape = &spline->shape;
    double *coefficients = spline->coefficients;
    for (int patch = 0; patch < shape->patch_count; patch++) {
        const json_t *item = json_array_get(patches, (size_t)patch);
        bool valid = read_list(json_object_get(item, "coefficients"), fk_patch_dofs(shape, patch),
                               coefficients);
        coefficients += fk_patch_dofs(shape, patch);
        for (int axis = 0; valid && axis < shape->dimension; axis++) {
            const fk_knot_vector *vector = fk_vector_at(shape, patch, axis);
            valid = read_list(json_array_get(json_object_get(item, "knots"), (size_t)axis),
                              vector->count, spline->knots + vector->first);
        }
        if (!valid) {
            return FK_REFUSE("a knot or a coefficient of patch %d is not a number", patch + 1);
        }
    }
    return FK_OK;
}

static fk_status read_solution(const json_t *root, fk_solution *solution) {
    const char *format = json_string_value(json_object_get(root, "format"));
    double version = json_number_value(json_object_get(root, "version"));
    if (!format || strcmp(format, FORMAT) != 0 || version < 1) {
        return FK_REFUSE("not a solution: its \"format\" must be \"%s\", with a \"version\"",
                         FORMAT);
    }
    if (version != VERSION) {
        return FK_REFUSE(
            "its format version is %g, and this freeknot reads up to %d; use a later release",
            version, VERSION);
    }
    const json_t *domain = json_object_get(root, "domain");
    const json_t *patches = json_object_get(root, "patches");
    fk_spline *spline = &solution->spline;
    spline->shape = (fk_shape){.dimension = (int)json_array_size(domain),
                               .patch_count = (int)json_array_size(patches)};
    bool valid = spline->shape.dimension >= 1 && spline->shape.dimension <= FK_AXES &&
                 spline->shape.patch_count >= 1;
    for (int axis = 0; valid && axis < spline->shape.dimension; axis++) {
        double ends[2] = {0};
        valid = read_list(json_array_get(domain, (size_t)axis), 2, ends);
        solution->box[axis] = (fk_interval){ends[0], ends[1]};
    }
    if (!valid) {
        return FK_REFUSE("it needs a \"domain\" of 1 to %d intervals, and a list of \"patches\"",
                         FK_AXES);
    }
    FK_TRY(read_shape(&solution->pool, patches, &spline->shape));
    spline->knots = FK_NEW(&solution->pool, double, spline->shape.knot_count);
    spline->coefficients = FK_NEW(&solution->pool, double, spline->shape.dofs);
    FK_TRY(fk_pool_status(&solution->pool));
    FK_TRY(read_numbers(patches, spline));
    return fk_check_solution(solution);
}

fk_status fk_parse_solution(const char *name, const char *json, fk_solution **result) {
    json_error_t error;
    json_t *root = json_loads(json, JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL, &error);
    fk_solution *solution = calloc(1, sizeof *solution);
    fk_status status = solution ? FK_OK : fk_out_of_memory();
    if (!root) {
        status = FK_REFUSE_AT(((fk_origin){name, error.line}), "not valid JSON: %s", error.text);
    } else if (solution) {
        status = fk_locate(read_solution(root, solution), (fk_origin){name, 0}, NULL);
    }
    json_decref(root);
    return fk_yield_solution(status, solution, result);
}
