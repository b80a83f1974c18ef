/* Guesses at what a misspelt word was meant to be. */
#ifndef FK_BASE_SPELLING_H
#define FK_BASE_SPELLING_H

/* Edits between two words, with a swap of neighbours as one and case ignored. Of very long words
 * only the start counts. */
int fk_edit_distance(const char *a, const char *b);

/* The name nearest to the word, and the first of them in a tie. The names end with NULL. */
const char *fk_nearest_name(const char *word, const char *const *names);

#endif
