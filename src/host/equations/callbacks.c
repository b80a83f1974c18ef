#include "host/equations/callbacks.h"

#include <string.h>

fk_status fk_graph_on_domain(fk_pool *pool, const fk_problem_spec *spec, int dimension,
                             const fk_interval *box, fk_graph *graph) {
    fk_symbol *symbols = FK_COPY(pool, fk_symbol, spec->symbols, spec->symbol_count);
    fk_interval *holes = FK_NEW(pool, fk_interval, (spec->hole_count * FK_AXES));
    fk_territory *territory = FK_NEW(pool, fk_territory, 1);
    FK_TRY(fk_pool_status(pool));

    *territory =
        (fk_territory){.dimension = dimension, .hole_count = spec->hole_count, .holes = holes};
    memcpy(territory->box, box, (size_t)dimension * sizeof *box);
    for (size_t i = 0; i < (size_t)spec->hole_count; i++) {
        memcpy(holes + i * FK_AXES, spec->holes[i].box, sizeof spec->holes[i].box);
    }

    for (int i = 0; i < spec->symbol_count; i++) {
        symbols[i].name = fk_copy_text(pool, symbols[i].name);
        symbols[i].territory = territory;
        if (symbols[i].epsilon > 0 && symbols[i].name) {
            symbols[i].size = fk_measure_coarse_callback(&symbols[i]);
        }
    }
    FK_TRY(fk_pool_status(pool));
    return fk_graph_create(graph, dimension, symbols, spec->symbol_count);
}
