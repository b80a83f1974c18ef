/* A file of PTX as tokens, and what it declares outside any function. */
#ifndef PTX_TEXT_H
#define PTX_TEXT_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    const char *word; /* a name, a number, a directive or one sign; empty after the last token */
    int line;
} ptx_token;

/* A kernel, a function with a body, or a variable. */
typedef struct {
    const char *name;
    const ptx_token *start; /* .entry, .func, or the variable's state space */
} ptx_item;

typedef struct {
    char *words;
    ptx_token *tokens;
    ptx_item *items;
    int item_count;
} ptx_text;

/* Every fault ends here. The program that links the interpreter defines it. */
_Noreturn void ptx_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Zeroed memory, and room for one more element after `count`. Neither returns NULL. */
void *ptx_allocate(size_t count, size_t size);
void *ptx_grow(void *array, int count, size_t size);

/* The text keeps no pointer into `source`. */
ptx_text ptx_read_text(const char *source);
void ptx_free_text(ptx_text *text);
/* NULL if there is none. */
const ptx_item *ptx_find_item(const ptx_text *text, const char *name);

bool ptx_is(const ptx_token *token, const char *word);
bool ptx_is_name(const ptx_token *token);
/* These step over the word if it is next. */
bool ptx_accept(const ptx_token **next, const char *word);
void ptx_expect(const ptx_token **next, const char *word);

#endif
