/* Declarations, and the operands that refer to them. */
#include "decoder.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* No access is wider, so a variable that starts at a multiple of it suits them all. */
enum { WIDEST_ACCESS = 16 };

/* An integer, or the bits of a real such as 0d3FF0000000000000. */
static uint64_t read_number(ptx_decoder *decoder) {
    const ptx_token *token = decoder->next++;
    const char *word = token->word;
    bool real = word[0] == '0' && word[1] && strchr("dDfF", word[1]);
    char *end = NULL;
    uint64_t value = real ? strtoull(word + 2, &end, 16) : strtoull(word, &end, 0);
    if (end == word || (*end && strcmp(end, "U") != 0)) {
        ptx_fail("line %d: expected a number, found '%s'", token->line, word);
    }
    return value;
}

void ptx_add_symbol(ptx_decoder *decoder, ptx_symbol symbol) {
    decoder->symbols = ptx_grow(decoder->symbols, decoder->symbol_count, sizeof symbol);
    decoder->symbols[decoder->symbol_count++] = symbol;
}

void ptx_declare_registers(ptx_decoder *decoder) {
    decoder->next += 2; /* .reg, and a type that each instruction repeats */
    do {
        ptx_symbol symbol = {.name = decoder->next++->word,
                             .first = decoder->kernel.register_count,
                             .variable = PTX_NONE};
        if (ptx_accept(&decoder->next, "<")) {
            symbol.count = (int)read_number(decoder);
            ptx_expect(&decoder->next, ">");
        }
        decoder->kernel.register_count += symbol.count > 0 ? symbol.count : 1;
        ptx_add_symbol(decoder, symbol);
    } while (ptx_accept(&decoder->next, ","));
}

static size_t carve(size_t *used, size_t size) {
    size_t offset = *used;
    *used += (size + WIDEST_ACCESS - 1) / WIDEST_ACCESS * WIDEST_ACCESS;
    return offset;
}

static size_t find_room(ptx_decoder *decoder, const ptx_variable *variable) {
    ptx_kernel *kernel = &decoder->kernel;
    if (variable->space == PTX_SHARED) {
        return carve(&kernel->shared_bytes, variable->size);
    }
    if (variable->space == PTX_LOCAL) {
        size_t offset = carve(&decoder->frame_bytes, variable->size);
        if (decoder->frame_bytes > kernel->frame_bytes) {
            kernel->frame_bytes = decoder->frame_bytes;
        }
        return offset;
    }

    size_t offset = carve(&kernel->constant_bytes, variable->size);
    char *constants = ptx_allocate(kernel->constant_bytes, 1);
    if (kernel->constants) {
        memcpy(constants, kernel->constants, offset);
    }
    free(kernel->constants);
    kernel->constants = constants;
    return offset;
}

/* A variable that threads share is one and the same, however often its declaration is read. */
static int place(ptx_decoder *decoder, ptx_variable variable) {
    ptx_kernel *kernel = &decoder->kernel;
    for (int i = 0; variable.space != PTX_LOCAL && i < kernel->variable_count; i++) {
        if (kernel->variables[i].declaration == variable.declaration) {
            return i;
        }
    }
    if (variable.size >> PTX_VARIABLE_BITS || (kernel->variable_count + 1) >> PTX_VARIABLE_BITS) {
        ptx_fail("line %d: too large a variable, or too many", variable.declaration->line);
    }

    variable.offset = find_room(decoder, &variable);
    kernel->variables = ptx_grow(kernel->variables, kernel->variable_count, sizeof variable);
    kernel->variables[kernel->variable_count] = variable;
    return kernel->variable_count++;
}

static void read_initialiser(ptx_decoder *decoder, const ptx_variable *variable, size_t element) {
    bool list = ptx_accept(&decoder->next, "{");
    size_t used = 0;
    do {
        uint64_t value = read_number(decoder);
        if (variable->space != PTX_CONSTANT || used + element > variable->size) {
            ptx_fail("line %d: the initialiser does not fit", variable->declaration->line);
        }
        memcpy(decoder->kernel.constants + variable->offset + used, &value, element);
        used += element;
    } while (list && ptx_accept(&decoder->next, ","));
    if (list) {
        ptx_expect(&decoder->next, "}");
    }
}

void ptx_declare_variable(ptx_decoder *decoder, ptx_space space) {
    ptx_variable variable = {.declaration = decoder->next++, .space = space};
    size_t element = 0;
    for (; *decoder->next->word && !ptx_is_name(decoder->next); decoder->next++) {
        ptx_type type = ptx_type_named(decoder->next->word + 1);
        element = type.kind ? type.width / 8 : element;
    }
    const char *name = decoder->next++->word;

    variable.size = element;
    if (ptx_accept(&decoder->next, "[")) {
        variable.dynamic = space == PTX_SHARED && ptx_is(decoder->next, "]");
        variable.size *= variable.dynamic ? 0 : read_number(decoder);
        ptx_expect(&decoder->next, "]");
    }
    int index = place(decoder, variable);
    if (ptx_accept(&decoder->next, "=")) {
        read_initialiser(decoder, &decoder->kernel.variables[index], element);
    }
    ptx_add_symbol(decoder, (ptx_symbol){.name = name, .first = PTX_NONE, .variable = index});
}

/* The number of the word among the symbol's names, or PTX_NONE. */
static int match(const ptx_symbol *symbol, const char *word) {
    size_t length = strlen(symbol->name);
    if (strncmp(symbol->name, word, length) != 0) {
        return PTX_NONE;
    }
    if (symbol->count == 0) {
        return word[length] ? PTX_NONE : 0;
    }
    char *end = NULL;
    long number = strtol(word + length, &end, 10);
    return isdigit(word[length]) && !*end && number < symbol->count ? (int)number : PTX_NONE;
}

/* The file's variables are declared on first use, so that a kernel holds only its own. */
ptx_symbol ptx_read_symbol(ptx_decoder *decoder) {
    const ptx_token *token = decoder->next++;
    for (int i = decoder->symbol_count - 1; i >= 0; i--) {
        ptx_symbol symbol = decoder->symbols[i];
        int number = match(&symbol, token->word);
        if (number != PTX_NONE) {
            symbol.first += number;
            return symbol;
        }
    }

    const ptx_item *item = ptx_find_item(decoder->text, token->word);
    if (!item || ptx_is(item->start, ".func") || ptx_is(item->start, ".entry")) {
        ptx_fail("line %d: unknown operand %s", token->line, token->word);
    }
    decoder->next = item->start;
    ptx_declare_variable(decoder, ptx_is(item->start, ".shared") ? PTX_SHARED : PTX_CONSTANT);
    decoder->next = token + 1;
    return decoder->symbols[decoder->symbol_count - 1];
}

static int literal(ptx_kernel *kernel, uint64_t value) {
    for (int i = 0; i < kernel->literal_count; i++) {
        if (kernel->literals[i].bits[0] == value) {
            return ~i;
        }
    }
    kernel->literals = ptx_grow(kernel->literals, kernel->literal_count, sizeof(ptx_row));
    for (int lane = 0; lane < PTX_LANES; lane++) {
        kernel->literals[kernel->literal_count].bits[lane] = value;
    }
    return ~kernel->literal_count++;
}

int ptx_read_operand(ptx_decoder *decoder, ptx_type type) {
    if (!ptx_is_name(decoder->next)) {
        uint64_t value = read_number(decoder);
        return literal(&decoder->kernel, type.kind == PTX_PREDICATE && value ? UINT64_MAX : value);
    }
    ptx_symbol symbol = ptx_read_symbol(decoder);
    if (symbol.variable == PTX_NONE) {
        return symbol.first;
    }
    uint64_t offset = ptx_accept(&decoder->next, "+") ? read_number(decoder) : 0;
    return literal(&decoder->kernel,
                   ((uint64_t)(symbol.variable + 1) << PTX_VARIABLE_BITS) + offset);
}

void ptx_read_address(ptx_decoder *decoder, ptx_instruction *access) {
    ptx_expect(&decoder->next, "[");
    const ptx_token *base = decoder->next;
    if (ptx_is_name(base)) {
        /* The parameters of a call are a thread's own, unlike those of the kernel. */
        int variable = ptx_read_symbol(decoder).variable;
        if (variable != PTX_NONE) {
            access->variant = decoder->kernel.variables[variable].space;
        }
        decoder->next = base;
    }
    access->operands[0] = ptx_read_operand(decoder, access->type);
    access->offset = ptx_accept(&decoder->next, "+") ? (int)read_number(decoder) : 0;
    ptx_expect(&decoder->next, "]");
}
