/* Names the functions of this module, static ones too, by its own ELF symbol table. */
#ifndef PTX_SYMBOLS_H
#define PTX_SYMBOLS_H

/* The name lasts as long as the process. Fails if no function starts there. */
const char *ptx_function_name(const void *address);

/* A whole file with a zero after it, which the caller frees. Fails if it cannot be read. */
char *ptx_read_file(const char *path);

#endif
