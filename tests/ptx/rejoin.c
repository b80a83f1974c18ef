/* Finds where the lanes that part at a branch meet again: at its immediate post-dominator, the
 * first instruction on every way from it to the end. The order of the text would not do, since nvcc
 * moves rare blocks behind the place where they rejoin. */
#include "decoder.h"

#include <stdlib.h>

/* Edge 2 i + k is way k out of instruction i. It leads to PTX_NONE if there is no such way. */
static int follow(const ptx_kernel *kernel, int edge) {
    const ptx_instruction *from = &kernel->code[edge / 2];
    bool leaves =
        from->operation == PTX_BRANCH || from->operation == PTX_EXIT || from->operation == PTX_TRAP;
    if (edge % 2 == 0) {
        return leaves && from->guard == PTX_NONE ? PTX_NONE : edge / 2 + 1;
    }
    if (from->operation == PTX_BRANCH || from->operation == PTX_CASE) {
        return from->target;
    }
    return from->operation == PTX_EXIT ? kernel->length : PTX_NONE;
}

/* Lists the instructions in the post-order of a search backwards from the end, which comes last.
 * Returns their count. */
static int search_backwards(const ptx_kernel *kernel, int *order) {
    int end = kernel->length;
    int *first_edge = ptx_allocate(end + 1, sizeof(int)); /* into each instruction, plus one */
    int *next_edge = ptx_allocate(2 * (size_t)end, sizeof(int));
    for (int edge = 0; edge < 2 * end; edge++) {
        int to = follow(kernel, edge);
        if (to != PTX_NONE) {
            next_edge[edge] = first_edge[to];
            first_edge[to] = edge + 1;
        }
    }

    bool *seen = ptx_allocate(end + 1, sizeof(bool));
    int *stack = ptx_allocate(end + 1, sizeof(int));
    int count = 0;
    stack[0] = end;
    for (int top = 0; top >= 0;) {
        int edge = first_edge[stack[top]] - 1;
        if (edge < 0) {
            order[count++] = stack[top--];
            continue;
        }
        first_edge[stack[top]] = next_edge[edge];
        if (!seen[edge / 2]) {
            seen[edge / 2] = true;
            stack[++top] = edge / 2;
        }
    }

    free(first_edge);
    free(next_edge);
    free(seen);
    free(stack);
    return count;
}

static int meet(const ptx_kernel *kernel, const int *rank, int a, int b) {
    while (a != b) {
        if (rank[a] < rank[b]) {
            a = kernel->code[a].rejoin;
        } else {
            b = kernel->code[b].rejoin;
        }
    }
    return a;
}

static int meet_successors(const ptx_kernel *kernel, const int *rank, int place) {
    int rejoin = PTX_NONE;
    for (int way = 0; way < 2; way++) {
        int to = follow(kernel, 2 * place + way);
        if (to == kernel->length || (to != PTX_NONE && kernel->code[to].rejoin != PTX_NONE)) {
            rejoin = rejoin == PTX_NONE ? to : meet(kernel, rank, rejoin, to);
        }
    }
    return rejoin;
}

/* The iteration of Cooper, Harvey and Kennedy. What never reaches the end keeps PTX_NONE. */
void ptx_find_rejoins(ptx_kernel *kernel) {
    int *order = ptx_allocate(kernel->length + 1, sizeof(int));
    int *rank = ptx_allocate(kernel->length + 1, sizeof(int));
    int count = search_backwards(kernel, order);
    for (int i = 0; i < count; i++) {
        rank[order[i]] = i;
    }
    for (int i = 0; i < kernel->length; i++) {
        kernel->code[i].rejoin = PTX_NONE;
    }

    for (bool changed = true; changed;) {
        changed = false;
        for (int i = count - 2; i >= 0; i--) {
            int rejoin = meet_successors(kernel, rank, order[i]);
            changed = changed || rejoin != kernel->code[order[i]].rejoin;
            kernel->code[order[i]].rejoin = rejoin;
        }
    }
    free(order);
    free(rank);
}
