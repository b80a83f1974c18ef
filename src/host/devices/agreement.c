#include "host/devices/agreement.h"

#include "host/base/number.h"
#include "host/devices/probe.h"

#include <string.h>

static const double TOLERANCE = 1e-10;

enum { QUICK_CASES = 5, MOST_CASES = 96 };

typedef struct {
    const char *name;
    const char *yaml; /* in flow style, after the key "problem" */
} recipe;

#define LINE "domain: [[0, 1]], "
#define SQUARE "domain: [[0, 1], [-1, 2]], "
#define CUBE "domain: [[0, 1], [-1, 2], [0, 2]], "

/* By dimension and equation. */
static const char *const PROBLEMS[FK_AXES][2] = {
    {LINE "target: 'atan(9*x - 4) + sin(25*x)'", LINE "source: 'exp(x)*cos(25*x)'"},
    {SQUARE "target: 'sin(11*x + 5*y) + x*y'", SQUARE "source: 'sin(11*x + 5*y) + x'"},
    {CUBE "target: 'sin(7*x + 3*y)*cos(4*z) + z'", CUBE "source: 'sin(7*x + 3*y)*cos(4*z) + z'"}};

/* The first few take each path through the solver once. */
static const recipe SPECIAL[] = {
    {"tridiagonal system", LINE "exact: 'x*sin(9*x)'}, space: {degree: 1, cells: 33"},
    {"one cubic patch in 2D",
     SQUARE "source: 'sin(11*x + 5*y)'}, space: {degree: 3, cells: [4, 5]"},
    {"2 x 2 patches", SQUARE "target: 'sin(11*x + 5*y)'}, space: {degree: 2, layout: 2, cells: 2"},
    {"decoupled patches",
     SQUARE "source: 'sin(11*x + 5*y)'}, space: {degree: 1, cells: 7, decoupled: true"},
    {"mixed degrees", SQUARE "source: 'cos(9*x*y)'}, space: {degree: [6, 1], cells: [2, 5]"},
    {"257 cells", LINE "target: 'sin(700*x)'}, space: {degree: 2, cells: 257"},
    {"variable coefficients", SQUARE
     "source: 'sin(9*x)', diffusion: '2 + x*y', reaction: '1 + x'}, space: {degree: 2, cells: 4"},
    {"interface and Neumann face", LINE
     "source: 'cos(20*x)', diffusion: '1 + 9*step(x - 0.5)', boundary: {x_min: {dirichlet: 1}, "
     "x_max: {neumann: 2}}}, space: {degree: 2, cells: 6, pinned: {x: [0.5]}"},
    {"boundary data in 2D", SQUARE "exact: 'sin(7*x + 3*y)', boundary: {y_max: {neumann: x}}}, "
                                   "space: {degree: 1, layout: 2, cells: 3"},
    {"patches of two degrees",
     LINE "target: 'sin(25*x)'}, space: {patches: [{degree: 0, knots: [0, 0.2, 0.5, 1]}, "
          "{degree: 3, knots: [0.1, 0.3, 0.4, 0.55, 0.6, 0.8, 0.9]}]"},
};

typedef struct {
    char name[64];
    fk_instance instance;
    double *knots;
    fk_evaluation sides[2]; /* the back end's, and the reference's */
    double difference;
} trial;

typedef struct {
    fk_pool pool;
    fk_backend *backends[2];
    int count;
    trial *trials;
} examination;

static fk_status add_trial(examination *exam, const char *name, const char *yaml) {
    trial *item = &exam->trials[exam->count++];
    char text[512];
    fk_format(item->name, sizeof item->name, "%s", name);
    fk_format(text, sizeof text, "{problem: {%s}}", yaml);
    FK_TRY(fk_instance_create(text, &item->instance));
    item->knots = FK_NEW(&exam->pool, double, item->instance.space.shape.knot_count);
    FK_TRY(fk_probe_create(&exam->pool, exam->backends[0], &item->instance, item->knots,
                           &item->sides[0]));
    return fk_probe_create(&exam->pool, exam->backends[1], &item->instance, item->knots,
                           &item->sides[1]);
}

/* Several patches of a high degree are too ill-conditioned for two solvers to agree to ten digits.
 */
static fk_status add_range(examination *exam) {
    static const int top_degrees[FK_AXES][2] = {{FK_MAX_DEGREE, 5}, {6, 3}, {3, 1}};
    for (int kind = 0; kind < 4 * FK_AXES; kind++) {
        int axes = kind / 4;
        int poisson = kind % 2;
        int layout = 1 + kind / 2 % 2;
        for (int degree = poisson; degree <= top_degrees[axes][layout - 1]; degree++) {
            char name[64];
            char yaml[256];
            fk_format(name, sizeof name, "%dD %s, degree %d, layout %d", axes + 1,
                      poisson ? "poisson" : "approximation", degree, layout);
            fk_format(yaml, sizeof yaml, "%s}, space: {degree: %d, layout: %d, cells: %d",
                      PROBLEMS[axes][poisson], degree, layout, axes ? 4 - layout : 7);
            FK_TRY(add_trial(exam, name, yaml));
        }
    }
    return FK_OK;
}

/* NaN never compares below the tolerance, so it must win here. */
static double worse(double a, double b) { return a > b || isnan(a) ? a : b; }

/* Relative to the energy, which is the gradient's natural unit on the reference box too. */
static double difference_of(const trial *item) {
    const fk_evaluation *own = &item->sides[0];
    const fk_evaluation *reference = &item->sides[1];
    double scale = fabs(reference->verdict.energy);
    double difference = own->verdict.outcome == FK_SOLVED
                            ? fabs(own->verdict.energy - reference->verdict.energy) / scale
                            : INFINITY;
    for (int k = 0; k < item->instance.space.shape.knot_count; k++) {
        scale = fk_greater(scale, fabs(reference->gradient[k]));
    }
    for (int k = 0; k < item->instance.space.shape.knot_count; k++) {
        difference = worse(difference, fabs(own->gradient[k] - reference->gradient[k]) / scale);
    }
    return difference;
}

static fk_status examine(examination *exam, bool thorough) {
    exam->trials = FK_NEW(&exam->pool, trial, MOST_CASES);
    FK_TRY(exam->trials && exam->backends[1] ? FK_OK : fk_out_of_memory());
    for (size_t i = 0; i < (thorough ? sizeof SPECIAL / sizeof *SPECIAL : QUICK_CASES); i++) {
        FK_TRY(add_trial(exam, SPECIAL[i].name, SPECIAL[i].yaml));
    }
    FK_TRY(thorough ? add_range(exam) : FK_OK);
    for (uint64_t round = 0; round < 2; round++) {
        fk_evaluation *batch[2][MOST_CASES];
        for (int i = 0; i < exam->count; i++) {
            FK_TRY(fk_shake_knots(&exam->trials[i].instance.space, round * MOST_CASES + (uint64_t)i,
                                  0.3, exam->trials[i].knots));
            batch[0][i] = &exam->trials[i].sides[0];
            batch[1][i] = &exam->trials[i].sides[1];
        }
        FK_TRY(fk_evaluate_now(exam->backends[0], batch[0], exam->count));
        FK_TRY(fk_evaluate_now(exam->backends[1], batch[1], exam->count));
        for (trial *item = exam->trials; item < exam->trials + exam->count; item++) {
            item->difference = worse(item->difference, difference_of(item));
        }
    }
    return FK_OK;
}

static fk_status report(const examination *exam, fk_text_callback *write, void *context) {
    fk_status status = FK_OK;
    for (const trial *item = exam->trials; item < exam->trials + exam->count; item++) {
        char line[128];
        bool agrees = item->difference <= TOLERANCE;
        fk_format(line, sizeof line, "%-6s %-42s %.1e\n", agrees ? "ok" : "FAILED", item->name,
                  item->difference);
        if (write) {
            write(line, context);
        }
        if (!agrees) {
            status = FK_FAIL(FK_BACKEND_ERROR, "%s disagrees with the CPU by %.1e on the case '%s'",
                             exam->backends[0]->hardware, item->difference, item->name);
        }
    }
    return status;
}

fk_status fk_check_agreement(fk_backend *backend, bool thorough, fk_text_callback *write,
                             void *context) {
    examination exam = {.backends = {backend, fk_cpu_open("baseline")}};
    fk_status status = examine(&exam, thorough);
    status = status == FK_OK ? report(&exam, write, context) : status;
    for (int i = 0; i < exam.count; i++) {
        for (int side = 0; side < 2; side++) {
            if (exam.trials[i].sides[side].slot) {
                exam.backends[side]->detach(exam.backends[side], exam.trials[i].sides[side].slot);
            }
        }
        fk_instance_free(&exam.trials[i].instance);
    }
    if (exam.backends[1]) {
        exam.backends[1]->close(exam.backends[1]);
    }
    fk_pool_free(&exam.pool);
    return status;
}

fk_status fk_selftest(const char *name, fk_text_callback *write, void *context) {
    fk_devices devices;
    FK_TRY(fk_find_devices(name, &devices));
    for (int device = 0; device < devices.count; device++) {
        fk_backend *backend = NULL;
        char line[2 * FK_NOTE_SIZE];
        FK_TRY(fk_open_backend(&devices, device, 1, &backend));
        fk_format(line, sizeof line, "%s (%s) against the portable CPU kernels; tolerance %g\n",
                  backend->name, backend->hardware, TOLERANCE);
        write(line, context);
        fk_status status = fk_check_agreement(backend, true, write, context);
        backend->close(backend);
        FK_TRY(status);
    }
    return FK_OK;
}
