#include "host/sweep/record.h"

#include "host/base/number.h"
#include "host/equations/units.h"
#include "host/measure/moment.h"
#include "host/space/cover.h"

#include <string.h>

/* Along an axis, by dimension: as many as a figure of the report can show. */
static const int PLOTTED_SAMPLES[FK_AXES] = {2000, 128, 33};

/* ---- Runs ---- */

/* "3" if all axes agree, and else "3x2". */
static void set_per_axis(fk_result *result, fk_column column, const int *numbers, int dimension) {
    bool same = true;
    for (int axis = 1; axis < dimension; axis++) {
        same = same && numbers[axis] == numbers[0];
    }

    char text[FK_AXES * FK_NUMBER_SIZE];
    size_t length = strlen(fk_format_real(text, numbers[0]));
    for (int axis = 1; axis < dimension && !same; axis++) {
        text[length++] = 'x';
        length += strlen(fk_format_real(text + length, numbers[axis]));
    }
    fk_result_set_text(result, column, text);
}

/* Explicit patches have no layout, and their degree is the highest. Growth adds cells, and
 * patches whose cells are not counted. */
static void record_space(const fk_task *task, const fk_space *space, fk_result *result) {
    const fk_space_spec *spec = &task->cohort->settings.space;
    const fk_shape *shape = &space->shape;

    int degrees[FK_AXES] = {0};
    int cells[FK_AXES] = {0};
    for (int patch = 0; patch < shape->patch_count; patch++) {
        for (int axis = 0; axis < shape->dimension; axis++) {
            const fk_knot_vector *vector = fk_vector_at(shape, patch, axis);
            degrees[axis] = fk_max(degrees[axis], vector->degree);
            if (patch < task->cohort->space.shape.patch_count) {
                const fk_knot_vector *first = fk_vector_at(&task->cohort->space.shape, patch, axis);
                int added = fk_vector_size(vector) - vector->degree -
                            (fk_vector_size(first) - first->degree);
                cells[axis] = fk_max(cells[axis], spec->cells[axis] + added);
            }
        }
    }

    set_per_axis(result, FK_COLUMN_DEGREE, degrees, shape->dimension);
    if (spec->patch_count == 0) {
        set_per_axis(result, FK_COLUMN_LAYOUT, spec->layout, shape->dimension);
        set_per_axis(result, FK_COLUMN_CELLS, cells, shape->dimension);
    }
    result->fields.numbers[FK_COLUMN_DOFS] = shape->dofs;
    result->fields.numbers[FK_COLUMN_PATCHES] = shape->patch_count;
    result->fields.numbers[FK_COLUMN_FREE_KNOTS] = space->free_knots;
}

static void record_effort(const fk_run *run, fk_result *result) {
    const fk_option *methods = &fk_options[FK_KEY_OPTIMIZER_METHOD];
    fk_result_set_text(result, FK_COLUMN_METHOD, methods->choices[run->spec.method]);

    double *numbers = result->fields.numbers;
    if (run->spec.learning_rate > 0) {
        numbers[FK_COLUMN_LEARNING_RATE] = run->spec.learning_rate;
    }
    numbers[FK_COLUMN_STEPS] = run->steps;
    numbers[FK_COLUMN_EVALUATIONS] = run->evaluations;
    numbers[FK_COLUMN_IPOPT_CALLS] = run->ipopt_calls;
    numbers[FK_COLUMN_SECONDS] = run->seconds;
}

static void set_spline(fk_result *result, fk_column column, const fk_spline *spline,
                       const fk_problem *problem) {
    fk_buffer packed = {0};
    fk_pool scratch = {0};
    fk_spline converted;
    double mean = 0; /* of a floating solution */
    if (fk_moment(&problem->averager, spline, FK_NONE, &mean) == FK_OK &&
        fk_in_user_units(&scratch, problem, spline, mean, &converted) == FK_OK) {
        fk_pack_spline(&converted, problem->domain.box, &packed);
    } else {
        packed.failed = true;
    }
    fk_pool_free(&scratch);
    fk_result_set_blob(result, column, fk_blob_of(&packed));

    if (packed.failed) {
        result->bytes.failed = true;
    }
    fk_buffer_free(&packed);
}

static void record_answer(const fk_run *run, fk_result *result) {
    const fk_problem *problem = run->problem;
    double *numbers = result->fields.numbers;

    numbers[FK_COLUMN_ENERGY_UNIFORM] = fk_answer_energy(problem, &run->start);
    numbers[FK_COLUMN_ENERGY] = fk_answer_energy(problem, &run->answer);
    numbers[FK_COLUMN_ERROR_UNIFORM] = run->start.error;
    numbers[FK_COLUMN_ERROR] = run->answer.error;
    numbers[FK_COLUMN_ERROR_ESTIMATE] = run->answer.estimate;
    if (isfinite(run->answer.bound.absolute)) {
        numbers[FK_COLUMN_ERROR_BOUND] = run->answer.bound.absolute;
    }
    if (isfinite(run->answer.bound.relative)) {
        numbers[FK_COLUMN_RELATIVE_BOUND] = run->answer.bound.relative;
    }
    if (run->noise > 0) {
        numbers[FK_COLUMN_NOISE] = run->noise;
    }
    if (problem->norm > 0) {
        numbers[FK_COLUMN_RELATIVE_ERROR] = run->answer.error / problem->norm;
    }

    const fk_spline *spline = &run->answer.spline;
    int dofs = 0;
    if (fk_count_live_splines(&problem->domain, &spline->shape, spline->knots, &dofs) != FK_OK) {
        result->bytes.failed = true;
    }
    numbers[FK_COLUMN_DOFS] = dofs;

    set_spline(result, FK_COLUMN_SOLUTION, &run->answer.spline, problem);
    if (run->answer.spline.knots != run->start.spline.knots) {
        set_spline(result, FK_COLUMN_START, &run->start.spline, problem);
    }
    fk_result_set_blob(result, FK_COLUMN_HISTORY, fk_blob_of(&run->history));
}

/* Nothing, if the problem has none. */
static void pack_lifting(const fk_problem *problem, fk_buffer *out) {
    if (problem->lifting.shape.patch_count > 0) {
        fk_pack_spline(&problem->lifting, problem->domain.box, out);
    }
}

/* A refusal must not cost the run its solution, so it goes into the note. */
static void note_refusal(fk_result *result) {
    const char *note = fk_result_string(result, FK_COLUMN_NOTE);
    char text[FK_NOTE_SIZE + FK_MESSAGE_SIZE];
    fk_format(text, sizeof text, "%s%sno outputs: %s", note, *note ? "; " : "", fk_last_error());
    fk_result_set_text(result, FK_COLUMN_NOTE, text);
}

static void record_outputs(const fk_shared_problem *shared, fk_result *result) {
    if (shared->outputs.count == 0 || result->bytes.failed) {
        return;
    }

    fk_buffer lifting = {0};
    pack_lifting(shared->problem, &lifting);
    fk_status status = fk_buffer_status(&lifting);
    if (status == FK_OK) {
        status = fk_measure_result(shared->problem, &shared->outputs, fk_blob_of(&lifting), result);
    }
    fk_buffer_free(&lifting);

    if (status == FK_OUT_OF_MEMORY) {
        result->bytes.failed = true;
    } else if (status != FK_OK) {
        note_refusal(result);
    }
}

static fk_run_status status_of(const fk_run *run) {
    if (run->failed) {
        return FK_RUN_FAILED;
    }
    if (run->unfinished) {
        return FK_RUN_UNFINISHED;
    }
    return run->pruned ? FK_RUN_PRUNED : FK_RUN_DONE;
}

static void record_run(const fk_task *task, const fk_run *run, fk_result *result) {
    fk_run_status status = status_of(run);
    fk_result_set_status(result, status);
    fk_result_set_text(result, FK_COLUMN_NOTE, run->note);
    record_effort(run, result);

    if (status == FK_RUN_FAILED) {
        record_space(task, run->space, result);
    } else {
        record_space(task, run->answer.space, result);
        record_answer(run, result);
        record_outputs(task->cohort->shared, result);
    }
}

void fk_record_task(fk_task *task, const fk_backend *backend) {
    for (int run = 0; run < task->group.count; run++) {
        fk_result *result = task->results[run];
        record_run(task, &task->group.runs[run], result);

        fk_result_set_text(result, FK_COLUMN_BACKEND, backend->name);
        fk_result_set_text(result, FK_COLUMN_HARDWARE, backend->hardware);
        fk_result_set_text(result, FK_COLUMN_VERSION, FK_VERSION);
        result->fields.numbers[FK_COLUMN_SEQUENCE] = (double)task->first + task->offsets[run];
    }
}

/* ---- Problems ---- */

/* The coordinates and the value of one point of a grid that is thinned to counts[axis]. */
static void append_sample(const fk_problem *problem, const int counts[FK_AXES],
                          const int point[FK_AXES], fk_buffer *out) {
    size_t index = 0;
    for (int axis = 0; axis < problem->domain.dimension; axis++) {
        fk_list positions = problem->grid.positions[axis];
        size_t pick = (size_t)point[axis] * (positions.count - 1) / fk_max(counts[axis] - 1, 1);
        double x = fk_from_reference(problem->domain.box[axis], positions.values[pick]);
        fk_append(out, &x, sizeof x);
        index = index * positions.count + pick;
    }
    double value =
        problem->value_offset + problem->value_scale * problem->grid.values.values[index];
    fk_append(out, &value, sizeof value);
}

/* Nothing, if the problem has none. */
static void thin_samples(const fk_problem *problem, fk_buffer *out) {
    int dimension = problem->domain.dimension;
    int counts[FK_AXES] = {1, 1, 1};
    for (int axis = 0; axis < dimension; axis++) {
        counts[axis] = fk_min(problem->grid.positions[axis].count, PLOTTED_SAMPLES[dimension - 1]);
    }

    for (int i = 0; i < counts[0]; i++) {
        for (int j = 0; j < counts[1]; j++) {
            for (int k = 0; k < counts[2]; k++) {
                int point[FK_AXES] = {i, j, k};
                append_sample(problem, counts, point, out);
            }
        }
    }
}

/* Frees the buffer. A failure of either shows in the pool. */
static fk_blob move_to_pool(fk_pool *pool, fk_buffer *buffer) {
    fk_blob blob = {.bytes = FK_COPY(pool, char, buffer->bytes, buffer->size),
                    .size = buffer->size};
    if (buffer->failed) {
        pool->failed = true;
    }
    fk_buffer_free(buffer);
    return blob;
}

fk_status fk_record_problem(fk_pool *pool, const fk_shared_problem *shared,
                            fk_problem_record **result) {
    fk_buffer lifting = {0};
    fk_buffer samples = {0};
    pack_lifting(shared->problem, &lifting);
    thin_samples(shared->problem, &samples);

    fk_problem_record record = {.id = fk_copy_text(pool, shared->id),
                                .settings = fk_copy_text(pool, shared->settings.bytes),
                                .lifting = move_to_pool(pool, &lifting),
                                .samples = move_to_pool(pool, &samples)};
    *result = FK_COPY(pool, fk_problem_record, &record, 1);
    return fk_pool_status(pool);
}

/* ---- Handing results on ---- */

static fk_status deliver_runs(fk_task *task, fk_blob lifting, const fk_receiver *receiver) {
    for (int run = 0; run < task->group.count; run++) {
        fk_result *result = task->results[run];
        task->results[run] = NULL;

        fk_result_set_blob(result, FK_COLUMN_LIFTING, lifting);
        if (receiver->wants_lifting) {
            fk_result_set_text(result, FK_COLUMN_PROBLEM_SETTINGS,
                               task->cohort->shared->settings.bytes);
        }
        FK_TRY(receiver->take(result, receiver->context));
    }
    return FK_OK;
}

static fk_status deliver_task(fk_task *task, const fk_receiver *receiver) {
    fk_buffer lifting = {0};
    if (receiver->wants_lifting) {
        pack_lifting(task->cohort->shared->problem, &lifting);
    }

    fk_status status = fk_buffer_status(&lifting);
    if (status == FK_OK) {
        status = deliver_runs(task, fk_blob_of(&lifting), receiver);
    }
    fk_buffer_free(&lifting);
    return status;
}

fk_status fk_deliver_results(fk_group *tasks, const fk_receiver *receiver) {
    fk_status status = FK_OK;
    for (fk_group *group = tasks; group; group = group->next) {
        status = deliver_task(fk_task_of(group), receiver);
        if (status != FK_OK) {
            break;
        }
    }
    fk_destroy_tasks(tasks);
    return status;
}
