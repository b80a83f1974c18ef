/* Splits PTX into tokens, and finds its kernels, functions and variables. */
#include "text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

void *ptx_allocate(size_t count, size_t size) {
    void *memory = calloc(count + 1, size);
    if (!memory) {
        ptx_fail("the host is out of memory");
    }
    return memory;
}

/* The capacity is the next power of two, so that it need not be stored. */
void *ptx_grow(void *array, int count, size_t size) {
    if ((count & (count - 1)) == 0) {
        array = realloc(array, (count > 0 ? 2 * (size_t)count : 1) * size);
    }
    if (!array) {
        ptx_fail("the host is out of memory");
    }
    return array;
}

bool ptx_is(const ptx_token *token, const char *word) { return strcmp(token->word, word) == 0; }

bool ptx_is_name(const ptx_token *token) {
    char first = token->word[0];
    return isalpha(first) || first == '_' || first == '$' || first == '%';
}

bool ptx_accept(const ptx_token **next, const char *word) {
    if (!*(*next)->word) {
        ptx_fail("line %d: the text ends too early", (*next)->line);
    }
    bool found = ptx_is(*next, word);
    *next += found;
    return found;
}

void ptx_expect(const ptx_token **next, const char *word) {
    if (!ptx_accept(next, word)) {
        ptx_fail("line %d: expected '%s', found '%s'", (*next)->line, word, (*next)->word);
    }
}

static size_t word_length(const char *start) {
    size_t length = *start == '-';
    while (isalnum(start[length]) || (start[length] && strchr("_$%.", start[length]))) {
        length++;
    }
    return length > 0 ? length : 1;
}

static void split(ptx_text *text, const char *source) {
    char *word = text->words = ptx_allocate(strlen(source), 2);
    int count = 0;
    int line = 1;
    while (*source) {
        if (isspace(*source)) {
            line += *source++ == '\n';
        } else if (source[0] == '/' && source[1] == '/') {
            source += strcspn(source, "\n");
        } else {
            size_t length = word_length(source);
            text->tokens = ptx_grow(text->tokens, count, sizeof *text->tokens);
            text->tokens[count++] = (ptx_token){.word = memcpy(word, source, length), .line = line};
            word += length + 1;
            source += length;
        }
    }
    text->tokens = ptx_grow(text->tokens, count, sizeof *text->tokens);
    text->tokens[count] = (ptx_token){.word = "", .line = line};
}

static bool starts_item(const ptx_token *token) {
    return ptx_is(token, ".entry") || ptx_is(token, ".func") || ptx_is(token, ".shared") ||
           ptx_is(token, ".const") || ptx_is(token, ".global");
}

static void list_items(ptx_text *text) {
    ptx_item item = {0};
    int depth = 0;
    for (const ptx_token *token = text->tokens; *token->word; token++) {
        char sign = token->word[0];
        if (depth == 0 && starts_item(token)) {
            item = (ptx_item){.start = token};
        } else if (depth == 0 && item.start && !item.name && ptx_is_name(token)) {
            item.name = token->word;
        } else if (depth == 0 && item.name && (sign == '{' || sign == ';')) {
            bool prototype = sign == ';' && ptx_is(item.start, ".func");
            if (!prototype) {
                text->items = ptx_grow(text->items, text->item_count, sizeof item);
                text->items[text->item_count++] = item;
            }
            item = (ptx_item){0};
        }
        depth += (sign == '{' || sign == '(') - (sign == '}' || sign == ')');
    }
}

ptx_text ptx_read_text(const char *source) {
    ptx_text text = {0};
    split(&text, source);
    list_items(&text);
    return text;
}

void ptx_free_text(ptx_text *text) {
    free(text->words);
    free(text->tokens);
    free(text->items);
}

const ptx_item *ptx_find_item(const ptx_text *text, const char *name) {
    for (int i = 0; i < text->item_count; i++) {
        if (strcmp(text->items[i].name, name) == 0) {
            return &text->items[i];
        }
    }
    return NULL;
}
