#include "host/field/workshop.h"

#include <string.h>

static fk_formula copy_node(fk_graph *graph, const fk_graph *source, fk_node node,
                            const fk_formula *images) {
    if (node.operation == FK_CALLBACK) {
        return fk_callback(graph, source->views[node.index]);
    }
    if (node.operation == FK_CONSTANT) {
        return fk_constant(graph, node.value);
    }
    if (node.right != FK_NONE) {
        return fk_combine(graph, node.operation, images[node.left], images[node.right]);
    }
    return fk_indexed(graph, node.operation, node.index,
                      node.left == FK_NONE ? FK_NONE : images[node.left]);
}

static fk_status copy_formula(fk_pool *scratch, const fk_graph *source, fk_workshop *shop) {
    const bool *used = fk_mark_used(scratch, source, &shop->original, 1);
    fk_formula *images = FK_NEW(scratch, fk_formula, shop->original + 1);
    FK_TRY(fk_pool_status(scratch));

    for (fk_formula formula = 0; formula <= shop->original; formula++) {
        if (used[formula]) {
            images[formula] = copy_node(&shop->graph, source, source->nodes[formula], images);
        }
    }
    shop->formula = images[shop->original];
    return fk_graph_status(&shop->graph);
}

fk_status fk_open_workshop(const fk_tabulation *whole, fk_formula formula, fk_workshop *shop) {
    const fk_graph *source = whole->graph;
    shop->whole = whole;
    shop->original = formula;
    memcpy(shop->box, FK_WHOLE_BOX, sizeof shop->box);
    FK_TRY(fk_graph_create(&shop->graph, source->dimension, source->symbols, source->symbol_count));

    fk_pool scratch = {0};
    fk_status status = copy_formula(&scratch, source, shop);
    fk_pool_free(&scratch);
    return status;
}

void fk_close_workshop(fk_workshop *shop) {
    fk_pool_free(&shop->pool);
    fk_pool_free(&shop->graph.pool);
}

fk_tabulation fk_tabulation_in(fk_workshop *shop) {
    fk_tabulation how = *shop->whole;
    how.graph = &shop->graph;

    /* The faces stay exactly where they are, since a formula may be undefined beyond them. */
    for (int axis = 0; axis < shop->graph.dimension; axis++) {
        fk_interval domain = shop->whole->box[axis];
        if (shop->box[axis].low > -1) {
            how.box[axis].low = fk_from_reference(domain, shop->box[axis].low);
        }
        if (shop->box[axis].high < 1) {
            how.box[axis].high = fk_from_reference(domain, shop->box[axis].high);
        }
    }
    return how;
}

fk_status fk_deliver_field(fk_pool *pool, const fk_workshop *shop, fk_mosaic *mosaic,
                           fk_defect *defect, double *error) {
    fk_local_field local;
    FK_TRY(fk_place_field(pool, &shop->field, shop->box, &local));
    local.field.formula = shop->original;
    *defect = local.field.defect;
    *error = local.field.accuracy * fk_field_norm(&local.field);

    if (!fk_field_is_zero(&local.field)) {
        mosaic->locals[mosaic->count++] = local;
    }
    return FK_OK;
}
