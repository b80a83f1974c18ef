/* The instructions that read and write only registers. */
#include "warp.h"

#include <math.h>
#include <string.h>

/* The operands of one instruction, and the lanes that execute it. */
typedef struct {
    ptx_row *out;
    const ptx_row *a;
    const ptx_row *b;
    const ptx_row *c;
    ptx_mask mask;
} rows;

/* Sets a field of each active lane i. A full warp gets a loop that the compiler vectorises. */
#define ASSIGN(field, value)                                                                       \
    if (r.mask == UINT32_MAX) {                                                                    \
        _Pragma("omp simd") for (int i = 0; i < PTX_LANES; i++) { r.out->field[i] = (value); }     \
    } else {                                                                                       \
        PTX_EACH_LANE(i, r.mask) { r.out->field[i] = (value); }                                    \
    }                                                                                              \
    break

static double to_real(uint64_t bits, int width) {
    float narrow = 0;
    double wide = 0;
    memcpy(&narrow, &bits, sizeof narrow);
    memcpy(&wide, &bits, sizeof wide);
    return width == 32 ? narrow : wide;
}

static uint64_t from_real(double value, int width) {
    uint64_t bits = 0;
    if (width == 32) {
        memcpy(&bits, &(float){(float)value}, sizeof(float));
    } else {
        memcpy(&bits, &value, sizeof value);
    }
    return bits;
}

static void set_predicate(rows r, ptx_mask value) {
    r.out->bits[0] = (r.out->bits[0] & ~r.mask) | (value & r.mask);
}

static void compute_predicates(ptx_operation operation, rows r) {
    ptx_mask a = r.a->bits[0];
    ptx_mask b = r.b->bits[0];
    switch (operation) {
    case PTX_AND:
        set_predicate(r, a & b);
        break;
    case PTX_OR:
        set_predicate(r, a | b);
        break;
    case PTX_XOR:
        set_predicate(r, a ^ b);
        break;
    case PTX_NOT:
        set_predicate(r, ~a);
        break;
    default:
        set_predicate(r, a);
    }
}

static void compare(const ptx_instruction *instruction, rows r) {
    ptx_type type = instruction->type;
    ptx_mask less = 0;
    ptx_mask equal = 0;
    ptx_mask greater = 0;
    if (type.kind == PTX_REAL) {
        PTX_EACH_LANE(i, r.mask) {
            double a = to_real(r.a->bits[i], type.width);
            double b = to_real(r.b->bits[i], type.width);
            less |= (ptx_mask)(a < b) << i;
            equal |= (ptx_mask)(a == b) << i;
            greater |= (ptx_mask)(a > b) << i;
        }
    } else {
        /* With the top bit of a signed number flipped, all are ordered as unsigned ones. */
        uint64_t flip = (uint64_t)(type.kind == PTX_SIGNED) << 63;
        for (int i = 0; i < PTX_LANES; i++) {
            uint64_t a = (r.a->bits[i] << (64 - type.width)) ^ flip;
            uint64_t b = (r.b->bits[i] << (64 - type.width)) ^ flip;
            less |= (ptx_mask)(a < b) << i;
            equal |= (ptx_mask)(a == b) << i;
        }
        greater = ~(less | equal);
    }

    int holds = instruction->variant;
    set_predicate(r, (holds & PTX_LESS ? less : 0) | (holds & PTX_EQUAL ? equal : 0) |
                         (holds & PTX_GREATER ? greater : 0) |
                         (holds & PTX_UNORDERED ? ~(less | equal | greater) : 0));
}

static double round_as(double value, int rounding) {
    switch (rounding) {
    case PTX_TO_NEAREST:
        return nearbyint(value);
    case PTX_TO_ZERO:
        return trunc(value);
    case PTX_DOWN:
        return floor(value);
    case PTX_UP:
        return ceil(value);
    default:
        return value;
    }
}

static uint64_t saturate(double value, ptx_type type) {
    int digits = type.width - (type.kind == PTX_SIGNED);
    double limit = ldexp(1, digits);
    if (isnan(value)) {
        return ptx_extend((uint64_t)1 << (type.width - 1), type);
    }
    if (value >= limit) {
        return UINT64_MAX >> (64 - digits);
    }
    return type.kind == PTX_SIGNED ? (uint64_t)(int64_t)fmax(value, -limit)
                                   : (uint64_t)fmax(value, 0);
}

/* To or from a real. */
static uint64_t convert(const ptx_instruction *instruction, uint64_t bits) {
    ptx_type from = instruction->source_type;
    ptx_type to = instruction->type;
    if (from.kind != PTX_REAL) {
        uint64_t value = ptx_extend(bits, from);
        return from_real(from.kind == PTX_SIGNED ? (double)(int64_t)value : (double)value,
                         to.width);
    }
    double value = round_as(to_real(bits, from.width), instruction->variant);
    return to.kind == PTX_REAL ? from_real(value, to.width) : saturate(value, to);
}

static void compute_doubles(ptx_operation operation, rows r) {
    const double *a = r.a->reals;
    const double *b = r.b->reals;
    switch (operation) {
    case PTX_ADD:
        ASSIGN(reals, a[i] + b[i]);
    case PTX_SUBTRACT:
        ASSIGN(reals, a[i] - b[i]);
    case PTX_MULTIPLY:
        ASSIGN(reals, a[i] * b[i]);
    case PTX_MULTIPLY_ADD:
        ASSIGN(reals, fma(a[i], b[i], r.c->reals[i]));
    case PTX_DIVIDE:
        ASSIGN(reals, a[i] / b[i]);
    case PTX_MINIMUM:
        ASSIGN(reals, fmin(a[i], b[i]));
    case PTX_MAXIMUM:
        ASSIGN(reals, fmax(a[i], b[i]));
    case PTX_ABSOLUTE:
        ASSIGN(reals, fabs(a[i]));
    case PTX_NEGATE:
        ASSIGN(reals, -a[i]);
    case PTX_ROOT:
        ASSIGN(reals, sqrt(a[i]));
    case PTX_RECIPROCAL:
        ASSIGN(reals, 1 / a[i]);
    case PTX_RECIPROCAL_ROOT:
        ASSIGN(reals, 1 / sqrt(a[i]));
    case PTX_COPY_SIGN:
        ASSIGN(reals, copysign(b[i], a[i]));
    default:
        ptx_fail("operation %d has no meaning for reals", operation);
    }
}

/* Only NVIDIA's mathematical functions use these, so they may go the long way, through doubles. */
static void compute_floats(ptx_operation operation, rows r) {
    ptx_row wide[3] = {0};
    PTX_EACH_LANE(i, r.mask) {
        wide[0].reals[i] = to_real(r.a->bits[i], 32);
        wide[1].reals[i] = to_real(r.b->bits[i], 32);
        wide[2].reals[i] = to_real(r.c->bits[i], 32);
    }
    compute_doubles(operation,
                    (rows){.out = r.out, .a = wide, .b = wide + 1, .c = wide + 2, .mask = r.mask});
    PTX_EACH_LANE(i, r.mask) { r.out->bits[i] = from_real(r.out->reals[i], 32); }
}

static uint64_t low_bits(uint64_t count) {
    return count < 64 ? ((uint64_t)1 << count) - 1 : UINT64_MAX;
}

static uint64_t shift_right(uint64_t bits, uint32_t count, ptx_type type) {
    uint64_t value = ptx_extend(bits, type);
    if (type.kind == PTX_SIGNED) {
        return (int64_t)value >> (count < 63 ? count : 63);
    }
    return count < 64 ? value >> count : 0;
}

static uint64_t shift_left(uint64_t bits, uint32_t count) { return count < 64 ? bits << count : 0; }

static bool is_less(uint64_t a, uint64_t b, ptx_type type) {
    uint64_t flip = (uint64_t)(type.kind == PTX_SIGNED) << 63;
    return (ptx_extend(a, type) ^ flip) < (ptx_extend(b, type) ^ flip);
}

/* Each digit of the selector picks one of eight bytes, or spreads that byte's sign. */
static uint64_t permute(uint64_t bytes, uint64_t selector) {
    uint64_t result = 0;
    for (int i = 0; i < 4; i++, selector >>= 4) {
        uint64_t byte = bytes >> 8 * (selector & 7) & 0xff;
        result |= (selector & 8 ? (byte >> 7) * 0xff : byte) << 8 * i;
    }
    return result;
}

__extension__ typedef __int128 wide_integer;
__extension__ typedef unsigned __int128 wide_bits;

static wide_integer widen(uint64_t bits, ptx_type type) {
    uint64_t value = ptx_extend(bits, type);
    return type.kind == PTX_SIGNED ? (wide_integer)(int64_t)value : (wide_integer)value;
}

/* One lane of the instructions that are too rare to earn loops of their own. */
static uint64_t compute_rare(const ptx_warp *warp, const ptx_instruction *instruction, rows r,
                             unsigned lane) {
    ptx_type type = instruction->type;
    uint64_t a = r.a->bits[lane];
    uint64_t b = r.b->bits[lane];
    uint64_t c = r.c->bits[lane];
    switch (instruction->operation) {
    case PTX_DIVIDE:
    case PTX_REMAINDER:
        if (widen(b, type) == 0) {
            ptx_fault(warp, instruction, lane, "integer division by zero");
        }
        return instruction->operation == PTX_DIVIDE ? widen(a, type) / widen(b, type)
                                                    : widen(a, type) % widen(b, type);
    case PTX_MULTIPLY_HIGH:
        return (wide_bits)widen(a, type) * (wide_bits)widen(b, type) >> type.width;
    case PTX_ABSOLUTE:
        return widen(a, type) < 0 ? -a : a;
    case PTX_EXTRACT:
        type.width = (uint8_t)c < type.width ? (uint8_t)c : type.width;
        return type.width ? ptx_extend(shift_right(a, (uint8_t)b, instruction->type), type) : 0;
    case PTX_INSERT: {
        uint8_t length = ptx_operand(warp, instruction, 4)->bits[lane];
        uint64_t field = shift_left(low_bits(length), (uint8_t)c);
        return (b & ~field) | (shift_left(a, (uint8_t)c) & field);
    }
    case PTX_PERMUTE:
        return permute(b << 32 | (uint32_t)a, c);
    case PTX_COUNT_ONES:
        return __builtin_popcountll(ptx_extend(a, type));
    case PTX_LEADING_ZEROS:
        return ptx_extend(a, type) ? __builtin_clzll(a << (64 - type.width)) : type.width;
    default:
        ptx_fault(warp, instruction, lane, "the operation has no meaning for integers");
    }
}

static void compute_integers(const ptx_warp *warp, const ptx_instruction *instruction, rows r) {
    ptx_type type = instruction->type;
    const uint64_t *a = r.a->bits;
    const uint64_t *b = r.b->bits;
    const uint64_t *c = r.c->bits;
    switch (instruction->operation) {
    case PTX_ADD:
        ASSIGN(bits, a[i] + b[i]);
    case PTX_SUBTRACT:
        ASSIGN(bits, a[i] - b[i]);
    case PTX_MULTIPLY:
        ASSIGN(bits, a[i] * b[i]);
    case PTX_MULTIPLY_ADD:
        ASSIGN(bits, a[i] * b[i] + c[i]);
    case PTX_MULTIPLY_WIDE:
        ASSIGN(bits, ptx_extend(a[i], type) * ptx_extend(b[i], type));
    case PTX_MULTIPLY_ADD_WIDE:
        ASSIGN(bits, ptx_extend(a[i], type) * ptx_extend(b[i], type) + c[i]);
    case PTX_MINIMUM:
        ASSIGN(bits, is_less(a[i], b[i], type) ? a[i] : b[i]);
    case PTX_MAXIMUM:
        ASSIGN(bits, is_less(a[i], b[i], type) ? b[i] : a[i]);
    case PTX_NEGATE:
        ASSIGN(bits, -a[i]);
    case PTX_AND:
        ASSIGN(bits, a[i] & b[i]);
    case PTX_OR:
        ASSIGN(bits, a[i] | b[i]);
    case PTX_XOR:
        ASSIGN(bits, a[i] ^ b[i]);
    case PTX_NOT:
        ASSIGN(bits, ~a[i]);
    case PTX_SHIFT_LEFT:
        ASSIGN(bits, shift_left(a[i], b[i]));
    case PTX_SHIFT_RIGHT:
        ASSIGN(bits, shift_right(a[i], b[i], type));
    default:
        PTX_EACH_LANE(i, r.mask) { r.out->bits[i] = compute_rare(warp, instruction, r, i); }
    }
}

void ptx_compute(const ptx_warp *warp, const ptx_instruction *instruction, ptx_mask mask) {
    rows r = {.out = ptx_operand(warp, instruction, 0),
              .a = ptx_operand(warp, instruction, 1),
              .b = ptx_operand(warp, instruction, 2),
              .c = ptx_operand(warp, instruction, 3),
              .mask = mask};
    ptx_type type = instruction->type;
    ptx_type from = instruction->source_type;
    int half = type.width / 2;
    if (type.kind == PTX_PREDICATE) {
        compute_predicates(instruction->operation, r);
        return;
    }

    switch (instruction->operation) {
    case PTX_MOVE:
        ASSIGN(bits, r.a->bits[i]);
    case PTX_SELECT:
        ASSIGN(bits, r.c->bits[0] >> i & 1 ? r.a->bits[i] : r.b->bits[i]);
    case PTX_PACK:
        ASSIGN(bits, r.b->bits[i] << half | (r.a->bits[i] & low_bits(half)));
    case PTX_UNPACK:
        PTX_EACH_LANE(i, mask) {
            r.out->bits[i] = r.b->bits[i];
            ptx_operand(warp, instruction, 1)->bits[i] = r.b->bits[i] >> half;
        }
        break;
    case PTX_COMPARE:
        compare(instruction, r);
        break;
    case PTX_CONVERT:
        if (type.kind != PTX_REAL && from.kind != PTX_REAL) {
            ASSIGN(bits, ptx_extend(ptx_extend(r.a->bits[i], from), type));
        }
        PTX_EACH_LANE(i, mask) { r.out->bits[i] = convert(instruction, r.a->bits[i]); }
        break;
    default:
        if (type.kind != PTX_REAL) {
            compute_integers(warp, instruction, r);
        } else if (type.width == 64) {
            compute_doubles(instruction->operation, r);
        } else {
            compute_floats(instruction->operation, r);
        }
    }
}
