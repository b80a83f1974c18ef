#include "support.h"

#include "host/adapt/method.h"

void check_near(double value, double expected, double tolerance, const char *text, const char *file,
                int line) {
    if (!(fabs(value - expected) <= tolerance)) {
        print_error("%s is %.17g, not within %g of %.17g\n", text, value, tolerance, expected);
        _fail(file, line);
    }
}

void check_status(fk_status status, fk_status expected, const char *words, const char *file,
                  int line) {
    if (status != expected || (expected != FK_OK && !strstr(fk_last_error(), words))) {
        print_error("status %d, where %d with '%s' was expected: %s\n", status, expected, words,
                    fk_last_error());
        _fail(file, line);
    }
}

void make_instance(fk_instance *instance, const char *format, ...) {
    char yaml[8192];
    va_list arguments;
    va_start(arguments, format);
    assert_true(fk_vformat(yaml, sizeof yaml, format, arguments) < (int)sizeof yaml);
    va_end(arguments);
    assert_ok(fk_instance_create(yaml, instance));
}

typedef struct {
    fk_group *groups;
    int left;
} supply;

static fk_group *take(void *context, bool wait) {
    (void)wait;
    supply *state = context;
    return state->left > 0 ? &state->groups[--state->left] : NULL;
}

static void give(void *context, fk_group *group, bool finished) {
    (void)context;
    if (!finished) {
        fk_run_fail(group->runs, "abandoned");
    }
}

static bool never(void *context) {
    (void)context;
    return false;
}

fk_status run_adam(fk_backend *backend, const fk_instance *instance, int steps, int count,
                   fk_run *runs) {
    fk_group groups[64];
    assert_true(count <= COUNT(groups));
    for (int i = 0; i < count; i++) {
        runs[i] = (fk_run){.problem = instance->problem,
                           .space = &instance->space,
                           .spec = instance->settings.optimizer};
        runs[i].spec.method = FK_METHOD_ADAM;
        runs[i].spec.max_steps = steps;
        runs[i].spec.learning_rate = 0.05 + 0.001 * i;
        runs[i].method = fk_method_stage(&runs[i].spec);
        groups[i] = (fk_group){.count = 1, .runs = &runs[i]};
    }
    return fk_run_batches(backend, &(fk_feed){take, give, never, &(supply){groups, count}});
}
