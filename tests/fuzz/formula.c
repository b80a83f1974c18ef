/* Parses and differentiates in two variables, and tabulates along one. */
#include "fuzz.h"

#include "host/field/create.h"
#include "host/field/field.h"
#include "host/formula/calculus.h"
#include "host/formula/parse.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    fk_buffer text = {0};
    fk_graph graph;
    fk_formula formula = FK_ZERO;
    fk_field field;
    fk_tabulation how = {
        .graph = &graph, .box = {{-1, 2}, {0, 1}}, .tolerance = 1e-6, .max_rank = 8};
    if (accepted(fk_graph_create(&graph, 2, NULL, 0)) &&
        accepted(fk_decode_text("input", bytes, size, &text)) &&
        accepted(fk_parse_formula(&graph, fk_buffer_text(&text), FK_NONE, &formula)) &&
        accepted(fk_differentiate(&graph, formula, 1, &formula)) &&
        accepted(fk_substitute(&graph, formula, 1, 0.5, &formula)) && graph.count < 60 &&
        accepted(fk_field_create(&graph.pool, &how, formula, &field)) &&
        !isfinite(fk_field_norm(&field))) {
        abort();
    }
    fk_pool_free(&graph.pool);
    fk_buffer_free(&text);
    return 0;
}
