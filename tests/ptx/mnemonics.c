/* The instructions that the interpreter knows. Anything else is an error, and never a guess. */
#include "decoder.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    INTEGERS = PTX_UNSIGNED | PTX_SIGNED,
    NUMBERS = INTEGERS | PTX_REAL,
    LOGICAL = INTEGERS | PTX_PREDICATE,
    LONGEST_MNEMONIC = 80
};

typedef struct {
    const char *stem; /* without types, spaces and idle modifiers */
    ptx_operation operation;
    int kinds;
    int variant;
    int flops; /* if its type is f64 */
} mnemonic;

// clang-format off
static const mnemonic MNEMONICS[] = {
    {"bra", PTX_BRANCH, 0, 0, 0},
    {"brx.idx", PTX_CASE, 0, 0, 0},
    {"bar.sync", PTX_BARRIER, 0, 0, 0},
    {"barrier.sync", PTX_BARRIER, 0, 0, 0},
    {"exit", PTX_EXIT, 0, 0, 0},
    {"trap", PTX_TRAP, 0, 0, 0},
    {"ld", PTX_LOAD, NUMBERS, 0, 0},
    {"ldu", PTX_LOAD, NUMBERS, 0, 0},
    {"st", PTX_STORE, NUMBERS, 0, 0},
    {"mov", PTX_MOVE, NUMBERS | PTX_PREDICATE, 0, 0},
    {"cvta", PTX_MOVE, INTEGERS, 0, 0},
    {"selp", PTX_SELECT, NUMBERS, 0, 0},
    {"setp.eq", PTX_COMPARE, NUMBERS, PTX_EQUAL, 0},
    {"setp.ne", PTX_COMPARE, NUMBERS, PTX_LESS | PTX_GREATER, 0},
    {"setp.lt", PTX_COMPARE, NUMBERS, PTX_LESS, 0},
    {"setp.le", PTX_COMPARE, NUMBERS, PTX_LESS | PTX_EQUAL, 0},
    {"setp.gt", PTX_COMPARE, NUMBERS, PTX_GREATER, 0},
    {"setp.ge", PTX_COMPARE, NUMBERS, PTX_GREATER | PTX_EQUAL, 0},
    {"setp.equ", PTX_COMPARE, PTX_REAL, PTX_UNORDERED | PTX_EQUAL, 0},
    {"setp.neu", PTX_COMPARE, PTX_REAL, PTX_UNORDERED | PTX_LESS | PTX_GREATER, 0},
    {"setp.ltu", PTX_COMPARE, PTX_REAL, PTX_UNORDERED | PTX_LESS, 0},
    {"setp.leu", PTX_COMPARE, PTX_REAL, PTX_UNORDERED | PTX_LESS | PTX_EQUAL, 0},
    {"setp.gtu", PTX_COMPARE, PTX_REAL, PTX_UNORDERED | PTX_GREATER, 0},
    {"setp.geu", PTX_COMPARE, PTX_REAL, PTX_UNORDERED | PTX_GREATER | PTX_EQUAL, 0},
    {"setp.nan", PTX_COMPARE, PTX_REAL, PTX_UNORDERED, 0},
    {"setp.num", PTX_COMPARE, PTX_REAL, PTX_LESS | PTX_EQUAL | PTX_GREATER, 0},
    {"cvt", PTX_CONVERT, NUMBERS, PTX_UNROUNDED, 0},
    {"cvt.rni", PTX_CONVERT, NUMBERS, PTX_TO_NEAREST, 0},
    {"cvt.rzi", PTX_CONVERT, NUMBERS, PTX_TO_ZERO, 0},
    {"cvt.rmi", PTX_CONVERT, NUMBERS, PTX_DOWN, 0},
    {"cvt.rpi", PTX_CONVERT, NUMBERS, PTX_UP, 0},
    {"add", PTX_ADD, NUMBERS, 0, 1},
    {"sub", PTX_SUBTRACT, NUMBERS, 0, 1},
    {"mul", PTX_MULTIPLY, PTX_REAL, 0, 1},
    {"mul.lo", PTX_MULTIPLY, INTEGERS, 0, 0},
    {"mul.wide", PTX_MULTIPLY_WIDE, INTEGERS, 0, 0},
    {"mul.hi", PTX_MULTIPLY_HIGH, INTEGERS, 0, 0},
    {"fma", PTX_MULTIPLY_ADD, PTX_REAL, 0, 2},
    {"mad.lo", PTX_MULTIPLY_ADD, INTEGERS, 0, 0},
    {"mad.wide", PTX_MULTIPLY_ADD_WIDE, INTEGERS, 0, 0},
    {"div", PTX_DIVIDE, NUMBERS, 0, 1},
    {"rem", PTX_REMAINDER, INTEGERS, 0, 0},
    {"min", PTX_MINIMUM, NUMBERS, 0, 0},
    {"max", PTX_MAXIMUM, NUMBERS, 0, 0},
    {"abs", PTX_ABSOLUTE, NUMBERS, 0, 0},
    {"neg", PTX_NEGATE, NUMBERS, 0, 0},
    {"and", PTX_AND, LOGICAL, 0, 0},
    {"or", PTX_OR, LOGICAL, 0, 0},
    {"xor", PTX_XOR, LOGICAL, 0, 0},
    {"not", PTX_NOT, LOGICAL, 0, 0},
    {"shl", PTX_SHIFT_LEFT, INTEGERS, 0, 0},
    {"shr", PTX_SHIFT_RIGHT, INTEGERS, 0, 0},
    {"bfe", PTX_EXTRACT, INTEGERS, 0, 0},
    {"bfi", PTX_INSERT, INTEGERS, 0, 0},
    {"prmt", PTX_PERMUTE, INTEGERS, 0, 0},
    {"popc", PTX_COUNT_ONES, INTEGERS, 0, 0},
    {"clz", PTX_LEADING_ZEROS, INTEGERS, 0, 0},
    {"sqrt", PTX_ROOT, PTX_REAL, 0, 1},
    {"rcp", PTX_RECIPROCAL, PTX_REAL, 0, 1},
    {"rsqrt", PTX_RECIPROCAL_ROOT, PTX_REAL, 0, 1},
    {"copysign", PTX_COPY_SIGN, PTX_REAL, 0, 0},
};
// clang-format on

/* Rounding to nearest is what the host does, and an approximation may as well be exact. */
static bool is_idle(const char *word) {
    static const char *const idle[] = {"rn", "approx", "ftz", "uni", "nc", "volatile", "to"};
    for (size_t i = 0; i < sizeof idle / sizeof *idle; i++) {
        if (strcmp(word, idle[i]) == 0) {
            return true;
        }
    }
    return false;
}

static ptx_space space_named(const char *word) {
    static const struct {
        const char *word;
        ptx_space space;
    } spaces[] = {{"global", PTX_GLOBAL},
                  {"shared", PTX_SHARED},
                  {"local", PTX_LOCAL},
                  {"const", PTX_CONSTANT},
                  {"param", PTX_CONSTANT}};
    for (size_t i = 0; i < sizeof spaces / sizeof *spaces; i++) {
        if (strcmp(word, spaces[i].word) == 0) {
            return spaces[i].space;
        }
    }
    return PTX_GENERIC;
}

ptx_type ptx_type_named(const char *word) {
    if (strcmp(word, "pred") == 0) {
        return (ptx_type){.kind = PTX_PREDICATE, .width = 1};
    }
    char *end = NULL;
    long width = *word ? strtol(word + 1, &end, 10) : 0;
    if ((width != 8 && width != 16 && width != 32 && width != 64) || *end) {
        return (ptx_type){0};
    }
    switch (*word) {
    case 'b':
    case 'u':
        return (ptx_type){.kind = PTX_UNSIGNED, .width = width};
    case 's':
        return (ptx_type){.kind = PTX_SIGNED, .width = width};
    case 'f':
        return (ptx_type){.kind = width >= 32 ? PTX_REAL : 0, .width = width};
    default:
        return (ptx_type){0};
    }
}

/* False if the word is none of the modifiers that all instructions share. */
static bool take_modifier(ptx_instruction *instruction, const char *word) {
    ptx_type type = ptx_type_named(word);
    if (type.kind) {
        *(instruction->type.kind ? &instruction->source_type : &instruction->type) = type;
    } else if (space_named(word) != PTX_GENERIC) {
        instruction->variant = space_named(word);
    } else if (strcmp(word, "v2") == 0 || strcmp(word, "v4") == 0) {
        instruction->elements = word[1] - '0';
    } else {
        return is_idle(word);
    }
    return true;
}

ptx_instruction ptx_read_mnemonic(const ptx_token *token) {
    ptx_instruction result = {.elements = 1, .weight = 1, .guard = PTX_NONE, .line = token->line};
    char words[LONGEST_MNEMONIC];
    char stem[LONGEST_MNEMONIC + 1] = "";
    (void)snprintf(words, sizeof words, "%s", token->word);
    for (char *rest = words, *end = stem; rest;) {
        const char *word = strsep(&rest, ".");
        if (!take_modifier(&result, word)) {
            end = stpcpy(stpcpy(end, end > stem ? "." : ""), word);
        }
    }

    for (size_t i = 0; i < sizeof MNEMONICS / sizeof *MNEMONICS; i++) {
        const mnemonic *known = &MNEMONICS[i];
        bool fits = known->kinds ? known->kinds & result.type.kind : !result.type.kind;
        if (fits && strcmp(known->stem, stem) == 0) {
            result.operation = known->operation;
            result.variant |= known->variant;
            result.flops =
                result.type.kind == PTX_REAL && result.type.width == 64 ? known->flops : 0;
            return result;
        }
    }
    ptx_fail("line %d: unknown instruction %s", token->line, token->word);
}
