/* What is accepted must evaluate outside its holes, and must be accepted again once written. */
#include "fuzz.h"

#include "host/results/json.h"

static void collect(const char *text, void *buffer) { fk_append_text(buffer, text); }

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    fk_buffer text = {0};
    fk_solution *solution = NULL;
    fk_solution *again = NULL;
    if (accepted(fk_decode_text("input", bytes, size, &text)) &&
        accepted(fk_parse_solution("input", fk_buffer_text(&text), &solution))) {
        double point[FK_AXES] = {solution->box[0].high, solution->box[1].low,
                                 solution->box[2].high};
        double results[1 + FK_AXES];
        fk_buffer_clear(&text);
        bool in_domain = fk_solution_in_box(solution, point, results) == FK_NONE;
        bool evaluated = fk_solution_evaluate(solution, 1, point, results, results + 1) == FK_OK;
        if (evaluated != in_domain || (!evaluated && solution->holes.count == 0) ||
            fk_solution_export(solution, "json", collect, &text) != FK_OK ||
            fk_parse_solution("output", fk_buffer_text(&text), &again) != FK_OK ||
            again->holes.count != solution->holes.count) {
            abort();
        }
    }
    fk_solution_destroy(solution);
    fk_solution_destroy(again);
    fk_buffer_free(&text);
    return 0;
}
