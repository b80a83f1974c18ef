/* A decoded kernel. The functions that it calls are copied into it at each call. */
#ifndef PTX_KERNEL_H
#define PTX_KERNEL_H

#include "text.h"

#include <stdint.h>

enum { PTX_LANES = 32, PTX_MOST_OPERANDS = 5, PTX_NONE = -1 };

/* One register of a warp. The bits above a value's width mean nothing. A predicate is a mask of
 * lanes, kept in lane 0. */
typedef union {
    uint64_t bits[PTX_LANES];
    double reals[PTX_LANES];
} ptx_row;

/* The first registers of every kernel. The last takes results that are thrown away. */
enum { PTX_THREAD, PTX_THREADS, PTX_BLOCK, PTX_BLOCKS, PTX_SINK, PTX_SPECIAL_REGISTERS };

// clang-format off
typedef enum {
    PTX_BRANCH, PTX_CASE, PTX_BARRIER, PTX_EXIT, PTX_TRAP, PTX_LOAD, PTX_STORE,
    PTX_MOVE, PTX_PACK, PTX_UNPACK, PTX_SELECT, PTX_COMPARE, PTX_CONVERT,
    PTX_ADD, PTX_SUBTRACT, PTX_MULTIPLY, PTX_MULTIPLY_WIDE, PTX_MULTIPLY_HIGH,
    PTX_MULTIPLY_ADD, PTX_MULTIPLY_ADD_WIDE, PTX_DIVIDE, PTX_REMAINDER,
    PTX_MINIMUM, PTX_MAXIMUM, PTX_ABSOLUTE, PTX_NEGATE,
    PTX_AND, PTX_OR, PTX_XOR, PTX_NOT, PTX_SHIFT_LEFT, PTX_SHIFT_RIGHT,
    PTX_EXTRACT, PTX_INSERT, PTX_PERMUTE, PTX_COUNT_ONES, PTX_LEADING_ZEROS,
    PTX_ROOT, PTX_RECIPROCAL, PTX_RECIPROCAL_ROOT, PTX_COPY_SIGN
} ptx_operation;
// clang-format on

/* A comparison is the set of outcomes for which it holds. */
enum { PTX_LESS = 1, PTX_EQUAL = 2, PTX_GREATER = 4, PTX_UNORDERED = 8 };
enum { PTX_UNROUNDED, PTX_TO_NEAREST, PTX_TO_ZERO, PTX_DOWN, PTX_UP };

typedef enum { PTX_UNSIGNED = 1, PTX_SIGNED = 2, PTX_REAL = 4, PTX_PREDICATE = 8 } ptx_kind;
typedef enum { PTX_GENERIC, PTX_GLOBAL, PTX_SHARED, PTX_LOCAL, PTX_CONSTANT } ptx_space;

typedef struct {
    uint8_t kind; /* a ptx_kind, or 0 for no type */
    uint8_t width;
} ptx_type;

typedef struct {
    uint8_t operation;
    uint8_t variant;  /* the comparison, the rounding to an integer, or the space of an access */
    uint8_t elements; /* of a vector access */
    uint8_t weight;   /* 0 for the later cases of an indexed branch, which is one instruction */
    uint8_t flops;
    bool negated; /* the guard */
    ptx_type type;
    ptx_type source_type; /* of a conversion */
    int guard;            /* a register, or PTX_NONE */
    /* Registers, or the complements of literals' numbers. An access has its address first, and
     * every other instruction its results. */
    int operands[PTX_MOST_OPERANDS];
    int offset; /* added to an address, or the index for which a case is taken */
    int target;
    int rejoin; /* where lanes that part at this branch meet again */
    int line;
} ptx_instruction;

/* Variable i has the address (i + 1) << PTX_VARIABLE_BITS in every space. That is below any address
 * of the host's, and leaves a gap in which an overrun is seen. */
enum { PTX_VARIABLE_BITS = 16 };

typedef struct {
    const ptx_token *declaration;
    ptx_space space;
    bool dynamic; /* the launch gives its size */
    size_t size;
    size_t offset; /* in the block's shared memory, a thread's frame, or the constants */
} ptx_variable;

typedef struct {
    const char *name;
    ptx_instruction *code;
    int length;
    int register_count;
    ptx_row *literals;
    int literal_count;
    ptx_variable *variables; /* the first is the kernel's argument */
    int variable_count;
    char *constants;
    size_t constant_bytes;
    size_t shared_bytes; /* static */
    size_t frame_bytes;
    unsigned most_threads; /* its launch bound, or 0 */
} ptx_kernel;

/* Decodes an .entry with one parameter. The text must outlive the kernel. */
ptx_kernel ptx_decode(const ptx_text *text, const ptx_item *entry);
void ptx_free_kernel(ptx_kernel *kernel);

#endif
