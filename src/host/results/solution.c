#include "host/results/solution.h"

#include "host/base/csv.h"
#include "host/base/text.h"

#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "stored splines are little-endian");

void fk_pack_spline(const fk_spline *spline, const fk_interval *box, fk_buffer *out) {
    const fk_shape *shape = &spline->shape;
    size_t start = out->size;
    int d = shape->dimension;
    fk_append(out, (int32_t[]){d, shape->patch_count}, 2 * sizeof(int32_t));
    fk_append(out, box, (size_t)d * sizeof *box);
    for (int number = 0; number < shape->patch_count * d; number++) {
        fk_append(out, (int32_t[]){shape->vectors[number].degree, shape->vectors[number].count},
                  2 * sizeof(int32_t));
    }
    for (int number = 0; number < shape->patch_count * d; number++) {
        for (int k = 0; k < shape->vectors[number].count; k++) {
            double knot =
                fk_from_reference(box[number % d], spline->knots[shape->vectors[number].first + k]);
            fk_append(out, &knot, sizeof knot);
        }
    }
    fk_append(out, spline->coefficients, (size_t)shape->dofs * sizeof(double));
    uint64_t checksum = out->failed ? 0 : XXH64(out->bytes + start, out->size - start, 0);
    fk_append(out, &checksum, sizeof checksum);
}

static fk_status refuse_damage(void) { return FK_REFUSE("the stored solution is damaged"); }

static fk_status unpack_spline(fk_pool *pool, fk_blob blob, fk_interval *box, fk_spline *spline) {
    uint64_t checksum = 0;
    int32_t header[2] = {0};
    if (blob.size < sizeof header + sizeof checksum) {
        return refuse_damage();
    }
    fk_reader in = {blob.bytes, blob.size - sizeof checksum, false};
    memcpy(&checksum, in.bytes + in.size, sizeof checksum);
    bool whole = checksum == XXH64(in.bytes, in.size, 0);
    fk_take(&in, header, sizeof header);
    if (!whole || header[0] < 1 || header[0] > FK_AXES || header[1] < 1 ||
        header[1] > FK_MAX_PATCHES) {
        return refuse_damage();
    }
    fk_shape *shape = &spline->shape;
    *shape = (fk_shape){.dimension = header[0],
                        .patch_count = header[1],
                        .vectors = FK_NEW(pool, fk_knot_vector, header[0] * header[1])};
    FK_TRY(fk_pool_status(pool));
    fk_take(&in, box, (size_t)shape->dimension * sizeof *box);
    for (int number = 0; number < shape->dimension * shape->patch_count; number++) {
        fk_take(&in, header, sizeof header);
        shape->vectors[number] = (fk_knot_vector){header[0], header[1], 0};
    }
    if (in.failed || fk_shape_complete(shape) != FK_OK ||
        in.size != ((size_t)shape->knot_count + (size_t)shape->dofs) * sizeof(double)) {
        return refuse_damage();
    }
    spline->knots =
        FK_COPY(pool, double, fk_take(&in, NULL, (size_t)shape->knot_count * sizeof(double)),
                shape->knot_count);
    spline->coefficients = FK_COPY(pool, double, in.bytes, shape->dofs);
    return fk_pool_status(pool);
}

static fk_status unpack(fk_blob own, fk_blob lifting, fk_solution *solution) {
    fk_spline parts[2] = {{{0}, NULL, NULL}};
    FK_TRY(unpack_spline(&solution->pool, own, solution->box, &parts[0]));
    FK_TRY(lifting.size > 0 ? unpack_spline(&solution->pool, lifting, solution->box, &parts[1])
                            : FK_OK);
    if (lifting.size > 0 && parts[0].shape.dimension != parts[1].shape.dimension) {
        return refuse_damage();
    }
    FK_TRY(fk_spline_join(&solution->pool, &parts[0], &parts[1], &solution->spline));
    return fk_check_solution(solution);
}

fk_status fk_yield_solution(fk_status status, fk_solution *solution, fk_solution **result) {
    if (status != FK_OK) {
        fk_solution_destroy(solution);
    }
    *result = status == FK_OK ? solution : NULL;
    return status;
}

fk_status fk_unpack_solution(fk_blob spline, fk_blob lifting, fk_solution **result) {
    fk_solution *solution = calloc(1, sizeof *solution);
    return fk_yield_solution(solution ? unpack(spline, lifting, solution) : fk_out_of_memory(),
                             solution, result);
}

fk_status fk_check_solution(const fk_solution *solution) {
    const fk_spline *spline = &solution->spline;
    int d = spline->shape.dimension;
    for (int number = 0; number < spline->shape.patch_count * d; number++) {
        fk_knot_vector vector = spline->shape.vectors[number];
        const double *knots = spline->knots + vector.first;
        if (!(solution->box[number % d].low < solution->box[number % d].high)) {
            return FK_REFUSE("the interval of %c is empty", fk_axis_name(number % d));
        }
        for (int k = 0; k < vector.count; k++) {
            if (!isfinite(knots[k]) || (k > 0 && knots[k] < knots[k - 1])) {
                return FK_REFUSE("the knots of patch %d along %c do not ascend", number / d + 1,
                                 fk_axis_name(number % d));
            }
        }
    }
    return FK_OK;
}

void fk_solution_destroy(fk_solution *solution) {
    if (solution) {
        fk_pool_free(&solution->pool);
        free(solution);
    }
}

int fk_solution_dimension(const fk_solution *solution) { return solution->spline.shape.dimension; }

/* A point may miss the domain by rounding. */
static fk_status evaluate_point(const fk_solution *solution, const double *point,
                                double result[1 + FK_AXES]) {
    double inside[FK_AXES] = {0};
    for (int axis = 0; axis < fk_solution_dimension(solution); axis++) {
        fk_interval box = solution->box[axis];
        inside[axis] = fk_clamp(point[axis], box.low, box.high);
        if (!(fabs(point[axis] - inside[axis]) <= 1e-12 * (box.high - box.low))) {
            return FK_REFUSE("%c = %.17g is outside the domain [%g, %g]", fk_axis_name(axis),
                             point[axis], box.low, box.high);
        }
    }
    fk_spline_at(&solution->spline, solution->box, inside, result);
    return FK_OK;
}

fk_status fk_solution_evaluate(const fk_solution *solution, size_t count, const double *points,
                               double *values, double *gradients) {
    size_t d = (size_t)fk_solution_dimension(solution);
    for (size_t i = 0; i < count; i++) {
        double result[1 + FK_AXES];
        FK_TRY(evaluate_point(solution, points + i * d, result));
        values[i] = result[0];
        if (gradients) {
            memcpy(gradients + i * d, result + 1, d * sizeof(double));
        }
    }
    return FK_OK;
}

/* Every point is evaluated before anything is written, so that an error leaves no half table. */
static fk_status evaluate_table(fk_pool *pool, const fk_solution *solution, const char *path,
                                size_t *rows, double **table) {
    static const char *const names[] = {"x", "y", "z"};
    fk_csv csv;
    FK_TRY(fk_read_csv(pool, path, &csv));
    int d = fk_solution_dimension(solution);
    FK_ASSUME(d <= FK_AXES);
    bool named = true;
    for (int axis = 0; axis < d; axis++) {
        named = named && fk_csv_column(&csv, names[axis]) >= 0;
    }
    if (!named && csv.columns != d) {
        return FK_REFUSE_AT(((fk_origin){path, csv.lines[0]}),
                            "%d columns for a solution in %dD; give one for each axis, or a header "
                            "that names x, y and z",
                            csv.columns, d);
    }
    *rows = csv.rows;
    *table = FK_NEW(pool, double, csv.rows *(2 * d + 1) + FK_AXES);
    FK_TRY(fk_pool_status(pool));
    for (size_t row = 0; row < csv.rows; row++) {
        double *line = *table + row * (2 * d + 1);
        for (int axis = 0; axis < d; axis++) {
            line[axis] =
                csv.values[row * csv.columns + (named ? fk_csv_column(&csv, names[axis]) : axis)];
        }
        FK_TRY(fk_locate(evaluate_point(solution, line, line + d),
                         (fk_origin){path, csv.lines[row]}, NULL));
    }
    return FK_OK;
}

fk_status fk_solution_evaluate_csv(const fk_solution *solution, const char *path,
                                   fk_text_callback *write, void *context) {
    static const char *const headers[] = {"x,u,du_dx\n", "x,y,u,du_dx,du_dy\n",
                                          "x,y,z,u,du_dx,du_dy,du_dz\n"};
    fk_pool pool = {0};
    fk_buffer out = {0};
    size_t width = 2 * (size_t)fk_solution_dimension(solution) + 1;
    size_t rows = 0;
    double *table = NULL;
    fk_status status = evaluate_table(&pool, solution, path, &rows, &table);
    fk_append_text(&out, headers[fk_solution_dimension(solution) - 1]);
    for (size_t i = 0; status == FK_OK && i < rows * width; i++) {
        fk_print(&out, "%.17g%c", table[i], (i + 1) % width ? ',' : '\n');
        fk_buffer_flush(&out, i + 1 < rows * width ? FK_FLUSH_SIZE : 0, write, context);
    }
    fk_pool_free(&pool);
    return fk_buffer_close(&out, status);
}

fk_status fk_solution_export(const fk_solution *solution, const char *format,
                             fk_text_callback *write, void *context) {
    if (strcmp(format, "json") == 0) {
        return fk_write_json(solution, write, context);
    }
    return strcmp(format, "vtk") == 0
               ? fk_write_vtk(solution, write, context)
               : FK_REFUSE("the format '%s' is neither json nor vtk", format);
}

fk_status fk_solution_save(const fk_solution *solution, const char *path) {
    return fk_write_file(path, fk_write_json, solution);
}

fk_status fk_solution_load(const char *path, fk_solution **solution) {
    fk_buffer text = {0};
    *solution = NULL;
    fk_status status = fk_read_text(path, (size_t)1 << 30, &text);
    return fk_buffer_close(
        &text, status == FK_OK ? fk_parse_solution(path, fk_buffer_text(&text), solution) : status);
}
