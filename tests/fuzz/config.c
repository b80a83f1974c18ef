/* Resolves a config's last run as far as its space, on a stand-in for the problem's domain. */
#include "fuzz.h"

#include "host/config/describe.h"
#include "host/config/resolve.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    fk_buffer text = {0};
    fk_pool pool = {0};
    fk_config *config = NULL;
    fk_choice choice;
    fk_settings settings;
    size_t runs = 0;
    int rates = 0;
    if (accepted(fk_decode_text("input", bytes, size, &text)) &&
        accepted(fk_config_create(fk_buffer_text(&text), &config)) &&
        accepted(fk_count_runs(config, &runs)) &&
        accepted(fk_choose_run(config, runs - 1, &choice, &rates)) &&
        accepted(fk_resolve_problem(&pool, config, &choice, &settings)) &&
        settings.problem.dimension > 0) {
        const fk_problem_spec *problem = &settings.problem;
        fk_domain domain = {.dimension = problem->dimension,
                            .box = {problem->box[0], problem->box[1], problem->box[2]},
                            .continuous = problem->equation->order > 0};
        for (int face = 0; face < 2 * FK_AXES; face++) {
            domain.zero_trace[face / 2][face % 2] =
                domain.continuous && problem->faces[face / 2][face % 2].kind == FK_DIRICHLET;
        }
        for (int i = 0; i < config->outputs.count; i++) {
            const fk_written_output *written = &config->outputs.items[i];
            fk_output output;
            if (written->kind != FK_INTEGRAL) { /* formulas have a fuzzer of their own */
                (void)accepted(fk_resolve_output(&pool, written, &settings, &domain, &output));
            }
        }
        fk_space space;
        for (int scope =
                 accepted(fk_resolve_run(&pool, config, &choice, &domain, &settings, &space, NULL))
                     ? FK_OF_RUN
                     : -1;
             scope >= 0; scope--) {
            fk_describe_scope(&settings, scope, true, &text);
        }
    }
    fk_config_destroy(config);
    fk_pool_free(&pool);
    fk_buffer_free(&text);
    return 0;
}
