/* What the parts of the decoder share. */
#ifndef PTX_DECODER_H
#define PTX_DECODER_H

#include "kernel.h"

typedef struct {
    const char *name;
    int count;    /* of the registers name0, name1, ..., or 0 if the name stands alone */
    int first;    /* register, or PTX_NONE */
    int variable; /* or PTX_NONE */
} ptx_symbol;

typedef struct {
    const ptx_text *text;
    const ptx_token *next;
    ptx_kernel kernel;
    ptx_symbol *symbols; /* those in scope, the innermost last */
    int symbol_count;
    size_t frame_bytes; /* in scope */
} ptx_decoder;

/* mnemonics.c. The type of a word such as "f64" has kind 0 if it is none. */
ptx_type ptx_type_named(const char *word);
ptx_instruction ptx_read_mnemonic(const ptx_token *token);

/* names.c. The readers step over what they read. */
void ptx_add_symbol(ptx_decoder *decoder, ptx_symbol symbol);
ptx_symbol ptx_read_symbol(ptx_decoder *decoder);
void ptx_declare_registers(ptx_decoder *decoder);
/* From its state space on, up to the sign that ends it. */
void ptx_declare_variable(ptx_decoder *decoder, ptx_space space);
int ptx_read_operand(ptx_decoder *decoder, ptx_type type);
void ptx_read_address(ptx_decoder *decoder, ptx_instruction *access);

/* rejoin.c. Sets `rejoin` in each instruction; the kernel's length stands for its end. */
void ptx_find_rejoins(ptx_kernel *kernel);

#endif
