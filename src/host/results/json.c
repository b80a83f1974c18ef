#include "host/results/json.h"

#include "host/equations/slits.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

static const char FORMAT[] = "freeknot-solution";

/* A file has the lowest version that can hold it, so that older readers take all that they can. */
enum { PLAIN_VERSION = 1, VERSION_WITH_HOLES = 2, LATEST_VERSION = VERSION_WITH_HOLES };

/* It only makes the conversion to an int safe; fk_shape_complete knows the real limit. */
static const double CONVERTIBLE_DEGREE = 1000;

/* ---- Writing ---- */

typedef struct {
    fk_buffer text;
    fk_text_callback *write;
    void *context;
} output;

static void write_list(output *out, const double *values, int count) {
    for (int i = 0; i < count; i++) {
        fk_append_text(&out->text, i > 0 ? ", " : "[");
        fk_append_real(&out->text, values[i]);
        fk_buffer_flush(&out->text, FK_FLUSH_SIZE, out->write, out->context);
    }
    fk_append_text(&out->text, "]");
}

static void write_box(output *out, const fk_interval *box, int dimension) {
    for (int axis = 0; axis < dimension; axis++) {
        double ends[2] = {box[axis].low, box[axis].high};
        fk_append_text(&out->text, axis > 0 ? ", " : "[");
        write_list(out, ends, 2);
    }
    fk_append_text(&out->text, "]");
}

static void write_holes(output *out, fk_hole_list holes, int dimension) {
    fk_append_text(&out->text, ",\n \"holes\": [");
    for (int i = 0; i < holes.count; i++) {
        fk_append_text(&out->text, i > 0 ? ",\n  {\"box\": " : "\n  {\"box\": ");
        write_box(out, holes.boxes[i].along, dimension);
        fk_append_text(&out->text, "}");
    }
    fk_append_text(&out->text, "]");
}

static void write_patch(output *out, const fk_spline *spline, int patch,
                        const double *coefficients) {
    const fk_shape *shape = &spline->shape;

    fk_append_text(&out->text, "{\"degree\": ");
    for (int axis = 0; axis < shape->dimension; axis++) {
        fk_append_text(&out->text, axis > 0 ? ", " : "[");
        fk_print(&out->text, "%d", fk_vector_at(shape, patch, axis)->degree);
    }

    fk_append_text(&out->text, "],\n   \"knots\": ");
    for (int axis = 0; axis < shape->dimension; axis++) {
        const fk_knot_vector *vector = fk_vector_at(shape, patch, axis);
        fk_append_text(&out->text, axis > 0 ? ", " : "[");
        write_list(out, spline->knots + vector->first, vector->count);
    }

    fk_append_text(&out->text, "],\n   \"coefficients\": ");
    write_list(out, coefficients, fk_patch_dofs(shape, patch));
    fk_append_text(&out->text, "}");
}

fk_status fk_write_json(const fk_solution *solution, fk_text_callback *write, void *context) {
    const fk_spline *spline = &solution->spline;
    output out = {.write = write, .context = context};

    int version = solution->holes.count > 0 ? VERSION_WITH_HOLES : PLAIN_VERSION;
    fk_print(&out.text, "{\"format\": \"%s\", \"version\": %d,\n \"domain\": ", FORMAT, version);
    write_box(&out, solution->box, spline->shape.dimension);
    if (version == VERSION_WITH_HOLES) {
        write_holes(&out, solution->holes, spline->shape.dimension);
    }

    fk_append_text(&out.text, ",\n \"patches\": [");
    const double *coefficients = spline->coefficients;
    for (int patch = 0; patch < spline->shape.patch_count; patch++) {
        fk_append_text(&out.text, patch > 0 ? ",\n  " : "\n  ");
        write_patch(&out, spline, patch, coefficients);
        coefficients += fk_patch_dofs(&spline->shape, patch);
    }
    fk_append_text(&out.text, "]}\n");

    fk_buffer_flush(&out.text, 0, write, context);
    return fk_buffer_close(&out.text, FK_OK);
}

/* ---- Reading. Jansson takes NULL for an empty value, so a missing key needs no check. ---- */

/* Whether it is a list of exactly `count` numbers. */
static bool read_list(const json_t *list, int count, double *values) {
    if (json_array_size(list) != (size_t)count) {
        return false;
    }
    for (int i = 0; i < count; i++) {
        const json_t *item = json_array_get(list, (size_t)i);
        if (!json_is_number(item)) {
            return false;
        }
        values[i] = json_number_value(item);
    }
    return true;
}

static fk_status read_version(const json_t *root, int *result) {
    const char *format = json_string_value(json_object_get(root, "format"));
    double version = json_number_value(json_object_get(root, "version"));
    if (!format || strcmp(format, FORMAT) != 0 || version < 1) {
        return FK_REFUSE("not a solution: its \"format\" must be \"%s\", with a \"version\"",
                         FORMAT);
    }
    if (version > LATEST_VERSION || version != floor(version)) {
        return FK_REFUSE(
            "its format version is %g, and this freeknot reads up to %d; use a later release",
            version, LATEST_VERSION);
    }
    *result = (int)version;
    return FK_OK;
}

static bool read_box(const json_t *list, int dimension, fk_interval *box) {
    for (int axis = 0; axis < dimension; axis++) {
        double ends[2] = {0};
        if (!read_list(json_array_get(list, (size_t)axis), 2, ends)) {
            return false;
        }
        box[axis] = (fk_interval){.low = ends[0], .high = ends[1]};
    }
    return json_array_size(list) == (size_t)dimension;
}

static bool read_domain(const json_t *domain, fk_solution *solution) {
    int dimension = (int)json_array_size(domain);
    if (dimension < 1 || dimension > FK_AXES) {
        return false;
    }

    solution->spline.shape.dimension = dimension;
    return read_box(domain, dimension, solution->box);
}

static bool read_hole(const json_t *item, const fk_solution *solution, fk_bounds *hole) {
    int dimension = solution->spline.shape.dimension;
    if (!read_box(json_object_get(item, "box"), dimension, hole->along)) {
        return false;
    }

    for (int axis = 0; axis < dimension; axis++) {
        fk_interval side = hole->along[axis];
        fk_interval box = solution->box[axis];
        if (side.low < box.low || side.low > side.high || side.high > box.high) {
            return false;
        }
    }
    return true;
}

static fk_status read_holes(const json_t *list, fk_solution *solution) {
    if (!json_is_array(list) || json_array_size(list) > FK_MAX_HOLES) {
        return FK_REFUSE("it needs a list of \"holes\", up to the limit of %d", FK_MAX_HOLES);
    }
    int count = (int)json_array_size(list);
    if (count > 0 && solution->spline.shape.dimension < 2) {
        return FK_REFUSE("holes need a domain in 2D or 3D");
    }

    fk_bounds *boxes = FK_NEW(&solution->pool, fk_bounds, count);
    FK_TRY(fk_pool_status(&solution->pool));
    for (int i = 0; i < count; i++) {
        if (!read_hole(json_array_get(list, (size_t)i), solution, &boxes[i])) {
            return FK_REFUSE("hole %d needs a \"box\" within the domain, with [low, high] for each "
                             "axis",
                             i + 1);
        }
    }
    solution->holes = (fk_hole_list){.count = count, .boxes = boxes};
    return FK_OK;
}

/* Turns the holes of a problem into those of its solution. */
static fk_status open_slits(const json_t *list, fk_solution *solution) {
    int count = solution->holes.count;
    fk_hole *holes = FK_NEW(&solution->pool, fk_hole, (2 * count));
    fk_bounds *boxes = FK_NEW(&solution->pool, fk_bounds, count);
    FK_TRY(fk_pool_status(&solution->pool));
    for (int i = 0; i < count; i++) {
        memcpy(holes[i].box, solution->holes.boxes[i].along, sizeof holes[i].box);
        bool is_held = json_object_get(json_array_get(list, (size_t)i), "dirichlet") != NULL;
        holes[i].surface.kind = is_held ? FK_DIRICHLET : FK_NEUMANN;
    }

    fk_hole *opened = holes + count;
    fk_open_slits(solution->box, solution->spline.shape.dimension, count, holes, opened);
    for (int i = 0; i < count; i++) {
        memcpy(boxes[i].along, opened[i].box, sizeof opened[i].box);
    }
    solution->holes.boxes = boxes;
    return FK_OK;
}

/* Only the holes are parsed, since a path among the other settings need not be valid UTF-8. The key
 * cannot be part of a text, in which its quotes would be escaped. */
fk_status fk_read_stored_holes(const char *settings, fk_solution *solution) {
    static const char key[] = "\"problem.holes\":";
    const char *start = strstr(settings, key);
    if (!start) {
        return FK_OK;
    }

    json_error_t error;
    json_t *list =
        json_loads(start + strlen(key), JSON_DISABLE_EOF_CHECK | JSON_DECODE_INT_AS_REAL, &error);
    if (!list && json_error_code(&error) == json_error_out_of_memory) {
        return fk_out_of_memory();
    }

    fk_status status = read_holes(list, solution);
    if (status == FK_OK) {
        status = open_slits(list, solution);
    }
    json_decref(list);
    if (status == FK_BAD_INPUT) {
        fk_prefix_message("the stored problem is damaged: ");
    }
    return status;
}

/* Fills vectors[dimension], and tells whether the sizes of the patch's lists agree. */
static bool read_patch_shape(const json_t *patch, int dimension, fk_knot_vector *vectors) {
    const json_t *knots = json_object_get(patch, "knots");
    double degrees[FK_AXES] = {0};
    if (!read_list(json_object_get(patch, "degree"), dimension, degrees) ||
        json_array_size(knots) != (size_t)dimension) {
        return false;
    }

    double dofs = 1; /* a real, which cannot overflow */
    for (int axis = 0; axis < dimension; axis++) {
        if (degrees[axis] != floor(degrees[axis]) || fabs(degrees[axis]) >= CONVERTIBLE_DEGREE) {
            return false;
        }
        vectors[axis].degree = (int)degrees[axis];
        vectors[axis].count = (int)json_array_size(json_array_get(knots, (size_t)axis));
        dofs *= fk_vector_size(&vectors[axis]);
    }
    return dofs == (double)json_array_size(json_object_get(patch, "coefficients"));
}

static fk_status read_shape(fk_pool *pool, const json_t *patches, fk_shape *shape) {
    shape->patch_count = (int)json_array_size(patches);
    shape->vectors = FK_NEW(pool, fk_knot_vector, shape->patch_count * shape->dimension);
    FK_TRY(fk_pool_status(pool));

    for (int patch = 0; patch < shape->patch_count; patch++) {
        fk_knot_vector *vectors = &shape->vectors[patch * shape->dimension];
        if (!read_patch_shape(json_array_get(patches, (size_t)patch), shape->dimension, vectors)) {
            return FK_REFUSE("patch %d needs a whole degree and knots for each axis, and one "
                             "coefficient for each of its B-splines",
                             patch + 1);
        }
    }
    return fk_shape_complete(shape);
}

static bool read_knots(const json_t *lists, int patch, fk_spline *spline) {
    for (int axis = 0; axis < spline->shape.dimension; axis++) {
        const fk_knot_vector *vector = fk_vector_at(&spline->shape, patch, axis);
        const json_t *list = json_array_get(lists, (size_t)axis);
        if (!read_list(list, vector->count, spline->knots + vector->first)) {
            return false;
        }
    }
    return true;
}

static fk_status read_numbers(fk_pool *pool, const json_t *patches, fk_spline *spline) {
    const fk_shape *shape = &spline->shape;
    spline->knots = FK_NEW(pool, double, shape->knot_count);
    spline->coefficients = FK_NEW(pool, double, shape->dofs);
    FK_TRY(fk_pool_status(pool));

    double *coefficients = spline->coefficients;
    for (int patch = 0; patch < shape->patch_count; patch++) {
        const json_t *item = json_array_get(patches, (size_t)patch);
        int dofs = fk_patch_dofs(shape, patch);
        if (!read_list(json_object_get(item, "coefficients"), dofs, coefficients) ||
            !read_knots(json_object_get(item, "knots"), patch, spline)) {
            return FK_REFUSE("a knot or a coefficient of patch %d is not a number", patch + 1);
        }
        coefficients += dofs;
    }
    return FK_OK;
}

static fk_status read_solution(const json_t *root, fk_solution *solution) {
    int version = 0;
    FK_TRY(read_version(root, &version));

    const json_t *patches = json_object_get(root, "patches");
    if (!read_domain(json_object_get(root, "domain"), solution) || json_array_size(patches) == 0) {
        return FK_REFUSE("it needs a \"domain\" of 1 to %d intervals, and a list of \"patches\"",
                         FK_AXES);
    }

    if (version >= VERSION_WITH_HOLES) {
        FK_TRY(read_holes(json_object_get(root, "holes"), solution));
    }
    FK_TRY(read_shape(&solution->pool, patches, &solution->spline.shape));
    FK_TRY(read_numbers(&solution->pool, patches, &solution->spline));
    return fk_complete_solution(solution);
}

fk_status fk_parse_solution(const char *name, const char *json, fk_solution **result) {
    *result = NULL;
    json_error_t error;
    json_t *root = json_loads(json, JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL, &error);
    if (!root) {
        fk_origin origin = {.file = name, .line = error.line};
        return FK_REFUSE_AT(origin, "not valid JSON: %s", error.text);
    }

    fk_solution *solution = calloc(1, sizeof *solution);
    if (!solution) {
        json_decref(root);
        return fk_out_of_memory();
    }

    fk_status status = fk_locate(read_solution(root, solution), (fk_origin){.file = name}, NULL);
    json_decref(root);
    return fk_yield_solution(status, solution, result);
}
