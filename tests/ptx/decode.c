/* Turns the statements of a kernel, and of the functions that it calls, into instructions. */
#include "decoder.h"

#include <stdlib.h>
#include <string.h>

/* Calls are copied in, so recursion would never end. */
enum { DEEPEST_CALL = 32, MOST_PARAMETERS = 64 };

static const char RETURN_LABEL[] = "(return)";

typedef struct {
    const char *name;
    int place;
    const ptx_token *targets; /* if it names the list of an indexed branch */
} label;

typedef struct {
    label *items;
    int count;
} labels;

/* One copy of a function's body. */
typedef struct {
    labels defined;
    labels used;
    int depth;
} body;

static void read_body(ptx_decoder *decoder, int depth);

static void add_label(labels *list, label item) {
    list->items = ptx_grow(list->items, list->count, sizeof item);
    list->items[list->count++] = item;
}

static void emit(ptx_kernel *kernel, ptx_instruction instruction) {
    kernel->code = ptx_grow(kernel->code, kernel->length, sizeof instruction);
    kernel->code[kernel->length++] = instruction;
}

static void emit_branch(ptx_kernel *kernel, body *function, ptx_instruction branch,
                        const char *target) {
    add_label(&function->used, (label){.name = target, .place = kernel->length});
    emit(kernel, branch);
}

static void skip_to(ptx_decoder *decoder, const char *word) {
    while (!ptx_accept(&decoder->next, word)) {
        decoder->next++;
    }
    decoder->next--;
}

/* An indexed branch becomes one test for each of its targets, and a trap for any other index. */
static void read_cases(ptx_decoder *decoder, body *function, ptx_instruction branch) {
    branch.operands[0] = ptx_read_operand(decoder, branch.type);
    ptx_expect(&decoder->next, ",");
    const ptx_token *target = NULL;
    for (int i = 0; i < function->defined.count; i++) {
        if (ptx_is(decoder->next, function->defined.items[i].name)) {
            target = function->defined.items[i].targets;
        }
    }
    if (!target) {
        ptx_fail("line %d: unknown targets %s", branch.line, decoder->next->word);
    }
    decoder->next++;

    do {
        emit_branch(&decoder->kernel, function, branch, target++->word);
        branch.offset++;
        branch.weight = 0;
    } while (ptx_accept(&target, ","));
    branch.operation = PTX_TRAP;
    emit(&decoder->kernel, branch);
}

/* Reads "(a, b)", if it is there, onto the end of the symbols. Returns their new count. */
static int read_arguments(ptx_decoder *decoder, ptx_symbol *arguments, int count) {
    if (ptx_accept(&decoder->next, "(")) {
        while (!ptx_accept(&decoder->next, ")") && count < MOST_PARAMETERS) {
            arguments[count++] = ptx_read_symbol(decoder);
            ptx_accept(&decoder->next, ",");
        }
    }
    ptx_accept(&decoder->next, ",");
    return count;
}

/* The callee's results and parameters become other names for the caller's variables. */
static void read_call(ptx_decoder *decoder, const body *caller) {
    ptx_symbol arguments[MOST_PARAMETERS];
    int count = read_arguments(decoder, arguments, 0);
    const ptx_token *name = decoder->next++;
    const ptx_item *callee = ptx_find_item(decoder->text, name->word);
    if (!callee || caller->depth == DEEPEST_CALL) {
        ptx_fail("line %d: the call of %s is indirect, external or recursive", name->line,
                 name->word);
    }
    ptx_accept(&decoder->next, ",");
    count = read_arguments(decoder, arguments, count);

    const ptx_token *after = decoder->next;
    int outer_symbols = decoder->symbol_count;
    int bound = 0;
    for (decoder->next = callee->start; !ptx_is(decoder->next, "{"); decoder->next++) {
        if (ptx_is_name(decoder->next) && !ptx_is(decoder->next, name->word) && bound < count) {
            arguments[bound].name = decoder->next->word;
            ptx_add_symbol(decoder, arguments[bound++]);
        }
    }
    read_body(decoder, caller->depth + 1);
    decoder->symbol_count = outer_symbols;
    decoder->next = after;
}

static void read_operands(ptx_decoder *decoder, ptx_instruction *instruction) {
    bool access = instruction->operation == PTX_LOAD || instruction->operation == PTX_STORE;
    int count = access;
    while (!ptx_is(decoder->next, ";")) {
        if (ptx_accept(&decoder->next, "{") && !access) {
            instruction->operation = count == 0 ? PTX_UNPACK : PTX_PACK;
        }
        if (access && ptx_is(decoder->next, "[")) {
            ptx_read_address(decoder, instruction);
        } else if (count < PTX_MOST_OPERANDS) {
            instruction->operands[count++] = ptx_read_operand(decoder, instruction->type);
        } else {
            ptx_fail("line %d: too many operands", instruction->line);
        }
        ptx_accept(&decoder->next, "}");
        ptx_accept(&decoder->next, ",");
    }

    bool halves = instruction->operation == PTX_PACK || instruction->operation == PTX_UNPACK;
    if ((halves && count != 3) || (instruction->operation == PTX_BARRIER && count != 1)) {
        ptx_fail("line %d: unknown instruction: this form has %d operands", instruction->line,
                 count);
    }
}

static void read_instruction(ptx_decoder *decoder, body *function) {
    int guard = PTX_NONE;
    bool negated = false;
    if (ptx_accept(&decoder->next, "@")) {
        negated = ptx_accept(&decoder->next, "!");
        guard = ptx_read_symbol(decoder).first;
    }

    /* A call and a return each cost a branch. */
    ptx_token mnemonic = *decoder->next++;
    bool call = guard == PTX_NONE && (ptx_is(&mnemonic, "call") || ptx_is(&mnemonic, "call.uni"));
    bool leave = ptx_is(&mnemonic, "ret");
    mnemonic.word = call || leave ? "bra" : mnemonic.word;
    ptx_instruction instruction = ptx_read_mnemonic(&mnemonic);
    instruction.guard = guard;
    instruction.negated = negated;

    if (call) {
        instruction.target = decoder->kernel.length + 1;
        emit(&decoder->kernel, instruction);
        read_call(decoder, function);
    } else if (instruction.operation == PTX_BRANCH) {
        emit_branch(&decoder->kernel, function, instruction,
                    leave ? RETURN_LABEL : decoder->next++->word);
    } else if (instruction.operation == PTX_CASE) {
        read_cases(decoder, function, instruction);
    } else {
        read_operands(decoder, &instruction);
        emit(&decoder->kernel, instruction);
    }
}

static void read_statement(ptx_decoder *decoder, body *function) {
    const ptx_token *first = decoder->next;
    if (ptx_is(first + 1, ":")) {
        label item = {.name = first->word, .place = decoder->kernel.length};
        decoder->next += 2;
        item.targets = ptx_accept(&decoder->next, ".branchtargets") ? decoder->next : NULL;
        add_label(&function->defined, item);
        if (!item.targets) {
            return;
        }
        skip_to(decoder, ";");
    } else if (ptx_is(first, ".reg")) {
        ptx_declare_registers(decoder);
    } else if (ptx_is(first, ".shared")) {
        ptx_declare_variable(decoder, PTX_SHARED);
    } else if (ptx_is(first, ".local") || ptx_is(first, ".param")) {
        ptx_declare_variable(decoder, PTX_LOCAL);
    } else if (ptx_is(first, ".pragma")) {
        skip_to(decoder, ";");
    } else {
        read_instruction(decoder, function);
    }
    ptx_expect(&decoder->next, ";");
}

static void read_scope(ptx_decoder *decoder, body *function) {
    int outer_symbols = decoder->symbol_count;
    size_t outer_frame = decoder->frame_bytes;
    ptx_expect(&decoder->next, "{");
    while (!ptx_accept(&decoder->next, "}")) {
        if (ptx_is(decoder->next, "{")) {
            read_scope(decoder, function);
        } else {
            read_statement(decoder, function);
        }
    }
    decoder->symbol_count = outer_symbols;
    decoder->frame_bytes = outer_frame;
}

static int compare_labels(const void *a, const void *b) {
    return strcmp(((const label *)a)->name, ((const label *)b)->name);
}

static void read_body(ptx_decoder *decoder, int depth) {
    body function = {.depth = depth};
    read_scope(decoder, &function);
    add_label(&function.defined, (label){.name = RETURN_LABEL, .place = decoder->kernel.length});

    qsort(function.defined.items, function.defined.count, sizeof(label), compare_labels);
    for (int i = 0; i < function.used.count; i++) {
        const label *use = &function.used.items[i];
        ptx_instruction *branch = &decoder->kernel.code[use->place];
        const label *found = bsearch(use, function.defined.items, function.defined.count,
                                     sizeof(label), compare_labels);
        if (!found) {
            ptx_fail("line %d: unknown label %s", branch->line, use->name);
        }
        branch->target = found->place;
    }
    free(function.defined.items);
    free(function.used.items);
}

ptx_kernel ptx_decode(const ptx_text *text, const ptx_item *entry) {
    static const char *const specials[PTX_SPECIAL_REGISTERS] = {[PTX_THREAD] = "%tid.x",
                                                                [PTX_THREADS] = "%ntid.x",
                                                                [PTX_BLOCK] = "%ctaid.x",
                                                                [PTX_BLOCKS] = "%nctaid.x",
                                                                [PTX_SINK] = "_"};
    ptx_decoder decoder = {
        .text = text,
        .next = entry->start + 2,
        .kernel = {.name = entry->name, .register_count = PTX_SPECIAL_REGISTERS}};
    for (int i = 0; i < PTX_SPECIAL_REGISTERS; i++) {
        ptx_add_symbol(&decoder,
                       (ptx_symbol){.name = specials[i], .first = i, .variable = PTX_NONE});
    }

    ptx_expect(&decoder.next, "(");
    ptx_declare_variable(&decoder, PTX_CONSTANT);
    ptx_expect(&decoder.next, ")");
    for (; !ptx_is(decoder.next, "{"); decoder.next++) {
        if (ptx_is(decoder.next, ".maxntid")) {
            decoder.kernel.most_threads = strtoul(decoder.next[1].word, NULL, 10);
        }
    }

    read_body(&decoder, 0);
    ptx_find_rejoins(&decoder.kernel);
    free(decoder.symbols);
    return decoder.kernel;
}

void ptx_free_kernel(ptx_kernel *kernel) {
    free(kernel->code);
    free(kernel->literals);
    free(kernel->variables);
    free(kernel->constants);
}
