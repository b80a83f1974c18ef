/* Which jobs of a batch a launch covers, and with how many threads or blocks each. */
#ifndef FK_CUDA_LISTS_H
#define FK_CUDA_LISTS_H

#include "kernels/cuda/kernels.h"

enum {
    FK_ASSEMBLY_KERNELS = FK_SPECIAL_DEGREES + 1,
    FK_MOST_UNITS = 1 << 30 /* of a list, since kernels count them in an int */
};

typedef enum {
    /* Of threads. The first two are one list for each degree of assembly. */
    FK_LOAD_ITEMS,
    FK_BLOCK_ITEMS = FK_LOAD_ITEMS + FK_ASSEMBLY_KERNELS,
    FK_DELIVERED_WORDS = FK_BLOCK_ITEMS + FK_ASSEMBLY_KERNELS,
    FK_KNOT_ITEMS,
    FK_CONTACT_ITEMS,
    FK_LONE_JOBS,
    FK_LONE_ROWS,
    FK_LONE_KNOTS,
    FK_DENSE_ROWS,
    FK_RENEWED_TUPLES,
    FK_SPLIT_TUPLES,
    FK_FINISHERS,

    /* Of blocks. */
    FK_WARP_TILES,
    FK_FIRST_LIST_OF_BLOCKS = FK_WARP_TILES,
    FK_BLOCK_TILES,
    FK_SPLIT_TILES,
    FK_RENEWED_LINES,
    FK_RENEWED_CHAINS,
    FK_CHAINS,
    FK_DENSE_JOBS,
    FK_LISTS
} fk_list_name;

typedef struct {
    size_t units;  /* of all jobs; 0 for a list that is not launched */
    size_t shared; /* bytes that the most demanding block needs */
    size_t starts; /* where fk_launch.starts lies in the upload */
} fk_work_list;

/* Fills units[FK_LISTS] with a slot's share of each list, for its plan's strategy. */
void fk_count_units(const fk_slot *slot, size_t *units);

#endif
