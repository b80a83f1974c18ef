#include "host/config/boundary.h"

#include "host/config/scalars.h"

const char *const fk_face_kinds[] = {
    [FK_DIRICHLET] = "dirichlet", [FK_NEUMANN] = "neumann", [FK_ROBIN] = "robin", NULL};

/* A value that is absent or empty leaves the input without text. */
static fk_status parse_data(const fk_value *value, fk_input *input) {
    if (!value || value->kind == FK_NOTHING) {
        return FK_OK;
    }
    if (value->kind != FK_SCALAR) {
        return FK_REFUSE("expected text; put it in quotes");
    }
    input->text = value->text;
    input->origin = value->origin;
    return FK_OK;
}

static fk_status parse_condition(const char *key, fk_origin origin, fk_face_kind kind,
                                 const fk_value *data, fk_face *face) {
    fk_input absent = {.key = key, .origin = origin};
    *face = (fk_face){.kind = kind, .data = absent, .coefficient = absent};
    if (kind != FK_ROBIN) {
        return parse_data(data, &face->data);
    }

    if (data && data->kind == FK_MAP) {
        FK_TRY(fk_check_keys(data, (const char *const[]){"coefficient", "flux", NULL}));
        FK_TRY(parse_data(fk_lookup(data, "coefficient"), &face->coefficient));
        FK_TRY(parse_data(fk_lookup(data, "flux"), &face->data));
    }
    if (!face->coefficient.text) {
        return FK_REFUSE("write k du/dn + H u = G as {robin: {coefficient: H, flux: G}}");
    }
    return FK_OK;
}

fk_status fk_parse_face(const char *key, const fk_value *value, fk_face *face) {
    fk_value word = *value;
    const fk_value *data = NULL;
    if (value->kind == FK_MAP && value->count == 1) {
        word = (fk_value){.kind = FK_SCALAR, .text = value->items[0].key};
        data = value->items[0].value;
    }

    int kind = FK_DIRICHLET;
    FK_TRY(fk_parse_choice(&word, fk_face_kinds, &kind));
    return parse_condition(key, value->origin, (fk_face_kind)kind, data, face);
}

/* Ends that differ by rounding, from each other or from a face, become equal. */
static fk_status parse_side(const fk_problem_spec *problem, const fk_value *value, int axis,
                            fk_interval *side) {
    if (value->kind != FK_LIST || value->count != 2) {
        return FK_REFUSE("its box needs [low, high] for %c", fk_axis_name(axis));
    }
    fk_interval domain = problem->box[axis];
    double rounding = FK_SAME_POINT * (domain.high - domain.low);
    double ends[2];
    for (int end = 0; end < 2; end++) {
        FK_TRY(fk_parse_number(value->items[end].value, problem->symbols, problem->symbol_count,
                               &ends[end]));
        ends[end] = fabs(ends[end] - domain.low) <= rounding ? domain.low : ends[end];
        ends[end] = fabs(ends[end] - domain.high) <= rounding ? domain.high : ends[end];
    }
    ends[1] = fabs(ends[1] - ends[0]) <= rounding ? ends[0] : ends[1];
    if (ends[0] > ends[1]) {
        return FK_REFUSE("its interval of %c must be [low, high]", fk_axis_name(axis));
    }

    *side = (fk_interval){.low = fk_greater(ends[0], domain.low),
                          .high = fk_lesser(ends[1], domain.high)};
    if (side->low > side->high || (side->low == side->high && ends[0] < ends[1])) {
        return FK_REFUSE("its interval of %c does not reach into the domain's", fk_axis_name(axis));
    }
    return FK_OK;
}

static fk_status parse_box(const fk_problem_spec *problem, const fk_value *value,
                           fk_interval *box) {
    if (!value || value->kind != FK_LIST || value->count != problem->dimension) {
        return FK_REFUSE("it needs 'box', with an interval for each of the %d axes",
                         problem->dimension);
    }

    int flat = 0;
    for (int axis = 0; axis < problem->dimension; axis++) {
        FK_TRY(parse_side(problem, value->items[axis].value, axis, &box[axis]));
        flat += box[axis].low == box[axis].high ? 1 : 0;
    }
    if (flat > 1) {
        return FK_REFUSE("its box is flat along %d axes, and such a %s cannot hold a condition; "
                         "give it a size",
                         flat, flat == problem->dimension ? "point" : "line");
    }
    return FK_OK;
}

static fk_status parse_hole(const char *key, const fk_problem_spec *problem, const fk_value *value,
                            fk_hole *hole) {
    static const char *const keys[] = {"box", "dirichlet", "neumann", "robin", NULL};
    if (value->kind == FK_MAP) {
        FK_TRY(fk_check_keys(value, keys));
    }
    FK_TRY(parse_box(problem, fk_lookup(value, "box"), hole->box));
    if (value->count > 2) {
        return FK_REFUSE("it has more than one condition");
    }

    fk_face_kind kind = fk_lookup(value, "robin") ? FK_ROBIN : FK_DIRICHLET;
    kind = fk_lookup(value, "neumann") ? FK_NEUMANN : kind;
    return parse_condition(key, value->origin, kind, fk_lookup(value, fk_face_kinds[kind]),
                           &hole->surface);
}

fk_status fk_parse_holes(fk_pool *pool, const char *key, const fk_value *value,
                         fk_problem_spec *problem) {
    if (value->kind != FK_LIST || value->count > FK_MAX_HOLES) {
        return FK_REFUSE("expected a list such as [{box: [[0, 1], [-1, 0]], dirichlet: 0}], of up "
                         "to the limit of %d holes",
                         FK_MAX_HOLES);
    }
    if (value->count > 0 && problem->dimension < 2) {
        return FK_REFUSE("holes need a problem.domain in 2D or 3D");
    }

    fk_hole *holes = FK_NEW(pool, fk_hole, value->count);
    FK_TRY(fk_pool_status(pool));
    for (int i = 0; i < value->count; i++) {
        fk_status status = parse_hole(key, problem, value->items[i].value, &holes[i]);
        if (status != FK_OK) {
            fk_prefix_message("hole %d, on line %d: ", i + 1, value->items[i].origin.line);
            return status;
        }
    }
    problem->hole_count = value->count;
    problem->holes = holes;
    return FK_OK;
}
