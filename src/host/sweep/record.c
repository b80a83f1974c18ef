/* What a finished run, and its problem, leave in the store. */
#include "host/base/number.h"
#include "host/sweep/task.h"

static const int PLOTTED_SAMPLES[FK_AXES] = {2000, 128, 33};

/* "3" if all axes agree, and else "3x2". */
static void set_per_axis(fk_result *result, fk_column column, const int *numbers, int dimension) {
    char text[3 * FK_NUMBER_SIZE];
    bool same = numbers[0] == numbers[dimension / 2] && numbers[0] == numbers[dimension - 1];
    for (int axis = 0, length = 0; axis < (same ? 1 : dimension); axis++) {
        length += fk_format(text + length, sizeof text - (size_t)length, axis ? "x%d" : "%d",
                            numbers[axis]);
    }
    fk_result_set_text(result, column, text);
}

/* Explicit patches have no layout, and their degree is the highest. Growth adds cells. */
static void describe_space(const fk_task *task, const fk_space *space, fk_result *result) {
    const fk_space_spec *spec = &task->settings.space;
    const fk_shape *shape = &space->shape;
    int degrees[FK_AXES] = {0};
    int cells[FK_AXES] = {0};
    for (int number = 0; number < shape->patch_count * shape->dimension; number++) {
        int axis = number % shape->dimension;
        degrees[axis] = fk_max(degrees[axis], shape->vectors[number].degree);
        cells[axis] = fk_max(cells[axis], spec->cells[axis] + shape->vectors[number].count -
                                              task->space.shape.vectors[number].count);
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

static void set_spline(fk_result *result, fk_column column, const fk_spline *spline,
                       const fk_problem *problem) {
    fk_buffer bytes = {0};
    fk_pack_spline(spline, problem->domain.box, &bytes);
    fk_result_set_blob(result, column, (fk_blob){bytes.bytes, bytes.size});
    result->bytes.failed = result->bytes.failed || bytes.failed;
    fk_buffer_free(&bytes);
}

/* The error knows the energy's last digits better than the solve does, and this way the two
 * columns rank runs alike. */
static double energy_of(const fk_problem *problem, const fk_answer *answer) {
    double computed = answer->verdict.energy + problem->energy_offset;
    double implied = 0.5 * (answer->error * answer->error - problem->norm * problem->norm);
    return problem->consistent && fabs(implied - computed) <= 2 * answer->verdict.noise ? implied
                                                                                        : computed;
}

static void record_run(const fk_task *task, const fk_run *run, fk_result *result) {
    const fk_problem *problem = run->problem;
    double *numbers = result->fields.numbers;
    fk_result_set_text(result, FK_COLUMN_STATUS,
                       run->failed   ? "failed"
                       : run->pruned ? "pruned"
                                     : "done");
    fk_result_set_text(result, FK_COLUMN_METHOD,
                       fk_options[fk_find_option("optimizer.method")].choices[run->spec.method]);
    fk_result_set_text(result, FK_COLUMN_NOTE, run->note);
    describe_space(task, run->failed ? run->space : run->answer.space, result);
    numbers[FK_COLUMN_LEARNING_RATE] = run->spec.learning_rate > 0 ? run->spec.learning_rate : NAN;
    numbers[FK_COLUMN_STEPS] = run->steps;
    numbers[FK_COLUMN_EVALUATIONS] = run->evaluations;
    numbers[FK_COLUMN_IPOPT_CALLS] = run->ipopt_calls;
    numbers[FK_COLUMN_SECONDS] = run->seconds;
    if (run->failed) {
        return;
    }
    numbers[FK_COLUMN_ENERGY_UNIFORM] = energy_of(problem, &run->start);
    numbers[FK_COLUMN_ENERGY] = energy_of(problem, &run->answer);
    numbers[FK_COLUMN_ERROR_UNIFORM] = run->start.error;
    numbers[FK_COLUMN_ERROR] = run->answer.error;
    numbers[FK_COLUMN_RELATIVE_ERROR] = problem->norm > 0 ? run->answer.error / problem->norm : NAN;
    numbers[FK_COLUMN_ERROR_ESTIMATE] = run->answer.estimate;
    set_spline(result, FK_COLUMN_SOLUTION, &run->answer.spline, problem);
    if (run->answer.spline.knots != run->start.spline.knots) {
        set_spline(result, FK_COLUMN_START, &run->start.spline, problem);
    }
    fk_result_set_blob(result, FK_COLUMN_HISTORY, (fk_blob){run->history.bytes, run->history.size});
}

void fk_task_record(fk_task *task, const fk_backend *backend, bool finished) {
    for (int run = 0; run < task->group.count; run++) {
        fk_result *result = task->results[run];
        if (finished) {
            record_run(task, &task->group.runs[run], result);
            fk_result_set_text(result, FK_COLUMN_BACKEND, backend->name);
            fk_result_set_text(result, FK_COLUMN_HARDWARE, backend->hardware);
            fk_result_set_text(result, FK_COLUMN_VERSION, FK_VERSION);
            result->fields.numbers[FK_COLUMN_SEQUENCE] = (double)task->first + task->offsets[run];
        }
        fk_run_reset(&task->group.runs[run]);
    }
}

static void thin_samples(const fk_problem *problem, fk_buffer *out) {
    const fk_grid *grid = &problem->grid;
    int d = problem->domain.dimension;
    int counts[FK_AXES] = {1, 1, 1};
    for (int axis = 0; axis < d; axis++) {
        counts[axis] = fk_min(grid->positions[axis].count, PLOTTED_SAMPLES[d - 1]);
    }
    for (int i = 0; i < counts[0] * counts[1] * counts[2]; i++) {
        int picks[FK_AXES] = {i / counts[2] / counts[1], i / counts[2] % counts[1], i % counts[2]};
        size_t index = 0;
        for (int axis = 0; axis < d; axis++) {
            fk_list positions = grid->positions[axis];
            size_t pick = (size_t)picks[axis] * (positions.count - 1) / fk_max(counts[axis] - 1, 1);
            double x = fk_from_reference(problem->domain.box[axis], positions.values[pick]);
            fk_append(out, &x, sizeof x);
            index = index * positions.count + pick;
        }
        fk_append(out, &grid->values.values[index], sizeof(double));
    }
}

static fk_blob keep(fk_pool *pool, fk_buffer *bytes) {
    fk_blob blob = {FK_COPY(pool, char, bytes->bytes, bytes->size), bytes->size};
    pool->failed = pool->failed || bytes->failed;
    fk_buffer_free(bytes);
    return blob;
}

fk_status fk_record_problem(fk_pool *pool, const fk_shared_problem *shared,
                            fk_problem_record **result) {
    const fk_problem *problem = shared->problem;
    fk_buffer lifting = {0};
    fk_buffer samples = {0};
    if (problem->lifting.shape.patch_count > 0) {
        fk_pack_spline(&problem->lifting, problem->domain.box, &lifting);
    }
    thin_samples(problem, &samples);
    fk_problem_record record = {NULL, fk_copy_text(pool, shared->id),
                                fk_copy_text(pool, shared->settings.bytes), keep(pool, &lifting),
                                keep(pool, &samples)};
    *result = FK_COPY(pool, fk_problem_record, &record, 1);
    return fk_pool_status(pool);
}
