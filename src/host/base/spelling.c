#include "host/base/spelling.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>

/* Letters that are compared: more than any key has, and few enough for a table on the stack. */
enum { LONGEST = 48 };

static int least(int a, int b) { return a < b ? a : b; }

static bool same_letter(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

int fk_edit_distance(const char *a, const char *b) {
    int m = (int)strnlen(a, LONGEST);
    int n = (int)strnlen(b, LONGEST);

    /* cost[i][k] turns the first i letters of a into the first k of b. */
    int cost[LONGEST + 1][LONGEST + 1] = {{0}};
    for (int i = 0; i <= m; i++) {
        cost[i][0] = i;
    }
    for (int k = 0; k <= n; k++) {
        cost[0][k] = k;
    }

    for (int i = 1; i <= m; i++) {
        for (int k = 1; k <= n; k++) {
            int drop_or_add = least(cost[i - 1][k], cost[i][k - 1]) + 1;
            int replace = cost[i - 1][k - 1] + (same_letter(a[i - 1], b[k - 1]) ? 0 : 1);
            cost[i][k] = least(drop_or_add, replace);

            bool swapped = i > 1 && k > 1 && a[i - 1] == b[k - 2] && a[i - 2] == b[k - 1];
            if (swapped) {
                cost[i][k] = least(cost[i][k], cost[i - 2][k - 2] + 1);
            }
        }
    }
    return cost[m][n];
}

const char *fk_nearest_name(const char *word, const char *const *names) {
    const char *nearest = names[0];
    for (const char *const *name = names; *name; name++) {
        if (fk_edit_distance(word, *name) < fk_edit_distance(word, nearest)) {
            nearest = *name;
        }
    }
    return nearest;
}
