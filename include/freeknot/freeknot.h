/* freeknot: free-knot B-spline approximation and elliptic problems on boxes.
 *
 * A config describes runs, a job carries them out, and each run gives a result with a solution.
 * The library never prints or exits. Every function may be called from any thread, as long as no
 * other thread is changing the same handle. The destroy functions accept NULL. */
#ifndef FREEKNOT_FREEKNOT_H
#define FREEKNOT_FREEKNOT_H

#include <stddef.h>

#if defined(__GNUC__)
#define FK_API __attribute__((visibility("default")))
#else
#define FK_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* How a call went. How a run went is in its result's "status" column. */
typedef enum {
    FK_OK = 0,
    FK_BAD_INPUT = 1,
    FK_OUT_OF_MEMORY = 2,
    FK_IO_ERROR = 3,
    FK_BACKEND_ERROR = 4,
    FK_CANCELLED = 5,
    FK_CALLBACK_ERROR = 6 /* an fk_array_function has failed */
} fk_status;

/* The message of this thread's last call that did not return FK_OK. */
FK_API const char *fk_last_error(void);
FK_API const char *fk_version(void);

typedef struct fk_config fk_config;
typedef struct fk_job fk_job;
typedef struct fk_result fk_result;
typedef struct fk_solution fk_solution;

/* Receives text, which is valid during the call. */
typedef void fk_text_callback(const char *text, void *context);
/* Receives a result, which is valid during the call. */
typedef void fk_result_callback(const fk_result *result, void *context);

/* ---- Configs ---- */

/* `yaml` is the text of a config, or NULL for an empty one. */
FK_API fk_status fk_config_create(const char *yaml, fk_config **config);
FK_API fk_status fk_config_load(const char *path, fk_config **config);
/* Sets a dotted key, such as "space.degree", to a value in YAML. */
FK_API fk_status fk_config_set(fk_config *config, const char *key, const char *value);
/* Sets "problem.data" to a path as it stands, whatever characters it has. */
FK_API fk_status fk_config_set_data(fk_config *config, const char *path);
/* Copies samples to fit, in place of "problem.data": points[count][dimension], values[count] and,
 * unless NULL, weights[count]. */
FK_API fk_status fk_config_set_samples(fk_config *config, int dimension, size_t count,
                                       const double *points, const double *values,
                                       const double *weights);
/* Copies one more set of samples, a curve, with the same arguments. Every run of the config is then
 * carried out for each curve, in one batch, and a result's "curve" column counts them from 0. A
 * curve that cannot be fitted gives failed runs, with the reason in "note", and spares the others.
 * fk_config_set_samples discards all curves. */
FK_API fk_status fk_config_add_samples(fk_config *config, int dimension, size_t count,
                                       const double *points, const double *values,
                                       const double *weights);
/* Lets formulas use `name` for function(point, context), which threads may call at the same time.
 */
typedef double fk_function(const double *point, void *context);
FK_API fk_status fk_config_set_function(fk_config *config, const char *name, fk_function *function,
                                        void *context);
/* The same for a function that fills values[count] at points[count][dimension], which lie in the
 * domain's box. Any threads may call it, at the same time. It returns 0, or anything else to fail:
 * then the job starts no further call, and ends with FK_CALLBACK_ERROR. */
typedef int fk_array_function(int dimension, size_t count, const double *points, double *values,
                              void *context);
FK_API fk_status fk_config_set_array_function(fk_config *config, const char *name,
                                              fk_array_function *function, void *context);
/* Says that a function which has been set computes with fewer digits than a double has, such as
 * with FLT_EPSILON. Its rounding is then not taken for features, and counts in the error. */
FK_API fk_status fk_config_set_function_epsilon(fk_config *config, const char *name,
                                                double epsilon);
FK_API void fk_config_destroy(fk_config *config);

/* ---- Jobs ---- */

/* Carries out a config of one run, on the CPU. The caller destroys the result. */
FK_API fk_status fk_solve(const fk_config *config, fk_result **result);

/* The config must outlive the job. */
FK_API fk_status fk_job_create(const fk_config *config, fk_job **job);
/* Options: "backend" (auto, cpu, cuda), "threads" (a number), "directory" (of the result store;
 * without one nothing is stored), "shard" ("I/N"), and "retry", "dry_run", "mpi", "replay" (true,
 * false). With "replay" the result callback also gets the job's runs that the store already has, so
 * it sees each run once, in no fixed order; the "sequence" column is a run's place in the sweep.
 * "communicator" (the number from MPI_Comm_c2f) turns "mpi" on, among those ranks alone. */
FK_API fk_status fk_job_set(fk_job *job, const char *option, const char *value);
/* All three are called on the thread that runs the job, and any may be NULL. `progress` is called
 * several times a second. */
typedef void fk_progress_callback(const fk_job *job, void *context);
FK_API void fk_job_set_callbacks(fk_job *job, fk_result_callback *result,
                                 fk_progress_callback *progress, fk_text_callback *notice,
                                 void *context);
/* Checks every run, then carries out those that the store lacks. Failed runs do not fail the call.
 */
FK_API fk_status fk_job_run(fk_job *job);
/* Makes fk_job_run return FK_CANCELLED within about a second. A run that grows toward a target
 * gives its best solution so far, with the status "unfinished". Safe from any thread, and from a
 * signal handler. */
FK_API void fk_job_cancel(fk_job *job);
/* Counters: "runs" (all that the job covers), "stored" (found in the store), "done", "pruned",
 * "failed" and "missed" (their target; both count stored runs too), "skipped", "ipopt_calls",
 * "unfinished", "seconds", "solver_seconds", "rank". NaN for any other name. */
FK_API double fk_job_count(const fk_job *job, const char *counter);
/* For the progress callback, and valid during it: a few words on what the job is doing, such as
 * "setting up", or "" while it has several runs under way. */
FK_API const char *fk_job_activity(const fk_job *job);
FK_API void fk_job_destroy(fk_job *job);

/* ---- Results ---- */

/* A column of results.csv, such as one of the config's outputs: NaN, or NULL, if it is empty or of
 * the other kind. */
FK_API double fk_result_number(const fk_result *result, const char *column);
FK_API const char *fk_result_text(const fk_result *result, const char *column);
/* The result's columns, named and ordered as in results.csv: the fixed ones, the swept keys, the
 * outputs, and "curve" if it has one. Read FK_KIND_TEXT with fk_result_text, and the others with
 * fk_result_number. A swept key's kind is that of its value, so it may differ between results. */
typedef enum { FK_KIND_INTEGER = 0, FK_KIND_REAL = 1, FK_KIND_TEXT = 2 } fk_kind;
FK_API int fk_result_column_count(const fk_result *result);
/* The name lasts as long as the result. NULL if there is no such column. `kind` may be NULL. */
FK_API const char *fk_result_column(const fk_result *result, int index, fk_kind *kind);
/* Keeps a result beyond its callback, its job and its config. The caller destroys the copy. */
FK_API fk_status fk_result_keep(const fk_result *result, fk_result **copy);
/* The caller destroys the solution. */
FK_API fk_status fk_result_solution(const fk_result *result, fk_solution **solution);
FK_API void fk_result_destroy(fk_result *result);

/* Visits the best run of each architecture in a store, problem by problem. Unless `all` is set,
 * only of the problems that the last job had. A run whose "outdated" column is set is the best only
 * where there is no other; with `all`, the best outdated ones are visited too. */
FK_API fk_status fk_store_best(const char *directory, int all, fk_result_callback *visit,
                               void *context);
/* Visits every run in a store, in the order of results.csv. */
FK_API fk_status fk_store_runs(const char *directory, fk_result_callback *visit, void *context);
/* Hands `write` the name of each output that the last job had, in its order. */
FK_API fk_status fk_store_outputs(const char *directory, fk_text_callback *write, void *context);
/* Of the run whose id starts with `id`, or if that is NULL of the run with the lowest energy; an
 * outdated one only if there is no other. */
FK_API fk_status fk_store_solution(const char *directory, const char *id, fk_solution **solution);
/* The result of that same run. The caller destroys it. */
FK_API fk_status fk_store_result(const char *directory, const char *id, fk_result **result);
/* Adds the runs of the store in `source` to the one in `directory`, which it creates if need be. */
FK_API fk_status fk_store_merge(const char *directory, const char *source);
/* Once a call on this thread has waited a second for another process's lock on a store, `wait` is
 * called several times a second. `notice` is a line for the user the first time, and then NULL.
 * Anything but 0 gives up, with FK_CANCELLED. Without a callback, a job gives that notice itself.
 */
typedef int fk_wait_callback(const char *notice, void *context);
FK_API void fk_store_set_wait_callback(fk_wait_callback *wait, void *context);

/* ---- Solutions ---- */

FK_API fk_status fk_solution_load(const char *path, fk_solution **solution);
/* From the text of a solution file, as fk_solution_export gives it. */
FK_API fk_status fk_solution_parse(const char *json, fk_solution **solution);
FK_API fk_status fk_solution_save(const fk_solution *solution, const char *path);
/* Hands the solution to `write` in pieces, in the format "json" or "vtk". */
FK_API fk_status fk_solution_export(const fk_solution *solution, const char *format,
                                    fk_text_callback *write, void *context);
FK_API int fk_solution_dimension(const fk_solution *solution);
/* Fills box[dimension][2] with the low and the high end of each axis. */
FK_API void fk_solution_domain(const fk_solution *solution, double *box);
FK_API int fk_solution_hole_count(const fk_solution *solution);
/* The same for a hole. Holes, patches and axes count from 0. */
FK_API fk_status fk_solution_hole(const fk_solution *solution, int hole, double *box);
/* A solution is the sum of its patches. Each is a tensor product of B-splines, and zero outside its
 * knots, whose ends need not be repeated. */
FK_API int fk_solution_patch_count(const fk_solution *solution);
/* Along the axis the patch has count - degree - 1 B-splines. knots[count] lasts as long as the
 * solution. */
FK_API fk_status fk_solution_knots(const fk_solution *solution, int patch, int axis, int *degree,
                                   size_t *count, const double **knots);
/* All `count` of them: patch after patch, and within each the last axis fastest. They last as long
 * as the solution. */
FK_API const double *fk_solution_coefficients(const fk_solution *solution, size_t *count);
/* For a solution from a store, the "outdated" column of its run: why it may be wrong. Else NULL.
 * The text lasts as long as the solution. */
FK_API const char *fk_solution_outdated(const fk_solution *solution);
/* For a solution from a result or a store, whether its run was interrupted. */
FK_API int fk_solution_unfinished(const fk_solution *solution);
/* points[count][dimension] must lie in the domain. Fills values[count] and, unless NULL,
 * gradients[count][dimension]. */
FK_API fk_status fk_solution_evaluate(const fk_solution *solution, size_t count,
                                      const double *points, double *values, double *gradients);
/* Sets inside[count] to 1 where fk_solution_evaluate takes the point, and to 0 elsewhere. */
FK_API void fk_solution_contains(const fk_solution *solution, size_t count, const double *points,
                                 unsigned char *inside);
/* Evaluates at the points of a CSV file, and hands `write` a CSV in pieces. */
FK_API fk_status fk_solution_evaluate_csv(const fk_solution *solution, const char *path,
                                          fk_text_callback *write, void *context);
FK_API void fk_solution_destroy(fk_solution *solution);

/* ---- For figures ---- */

/* Hands `write` the id of each run of the problems that the last job had: problem by problem, and
 * within each the best first. Failed runs come after the others, and outdated ones last. */
FK_API fk_status fk_store_ranking(const char *directory, fk_text_callback *write, void *context);
/* If the problem with this id is a fit, hands `take` its samples, thinned for plots, as rows of
 * coordinates and a value. numbers[count] is valid during the call. */
typedef void fk_numbers_callback(size_t count, const double *numbers, void *context);
FK_API fk_status fk_store_samples(const char *directory, const char *problem,
                                  fk_numbers_callback *take, void *context);
/* A run's "lifting" of the Dirichlet data, or its "start" or "solution" without that; none has the
 * holes. The caller destroys it. It is NULL if the run has no such part. */
FK_API fk_status fk_result_part(const fk_result *result, const char *part, fk_solution **solution);
/* Visits the recorded steps of a run. knots[count] lie on [-1, 1], and are valid during the call;
 * only a small space in 1D has any. */
typedef void fk_frame_callback(int step, double energy, size_t count, const double *knots,
                               void *context);
FK_API fk_status fk_result_history(const fk_result *result, fk_frame_callback *visit,
                                   void *context);
/* Fills `values` with a formula's on the grid of positions[dimension][sizes[axis]], the last axis
 * fastest. It may use names[constant_count], which stand for constants[constant_count]. */
FK_API fk_status fk_formula_evaluate(const char *formula, int constant_count,
                                     const char *const *names, const double *constants,
                                     int dimension, const size_t *sizes,
                                     const double *const *positions, double *values);

/* ---- Diagnostics; each hands `write` whole lines ---- */

/* What this build and this machine have. */
FK_API fk_status fk_describe_build(fk_text_callback *write, void *context);
/* Every config key, as a Markdown table. */
FK_API fk_status fk_describe_keys(fk_text_callback *write, void *context);
/* Checks a back end against the portable CPU kernels; FK_BACKEND_ERROR if they disagree. */
FK_API fk_status fk_selftest(const char *backend, fk_text_callback *write, void *context);
/* Times the back ends on the same batches of up to `largest` runs, as CSV. */
FK_API fk_status fk_benchmark(const char *backend, int largest, fk_text_callback *write,
                              void *context);

#ifdef __cplusplus
}
#endif

#endif
