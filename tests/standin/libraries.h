/* The faults that tests can give the stand-in's cuBLAS, cuSOLVER and cuSPARSE. */
#ifndef STANDIN_LIBRARIES_H
#define STANDIN_LIBRARIES_H

#include <stdbool.h>

typedef enum {
    STANDIN_PRODUCTS,
    STANDIN_JACOBI,
    STANDIN_LARGE_EIGENSOLVER,
    STANDIN_CHOLESKY,
    STANDIN_BANDS,
    STANDIN_ROUTINES
} standin_routine;

typedef enum {
    STANDIN_SOUND,
    STANDIN_NAN,           /* in each problem's vectors, factor or solution, with a status of 0 */
    STANDIN_NAN_IN_VALUES, /* likewise in its eigenvalues */
    STANDIN_NO_MEMORY,
    STANDIN_BITS_BY_COUNT /* the last bit depends on the call's count, as that of products always
                             does */
} standin_fault;

/* Tests find it in the module as `standin_libraries`. */
typedef struct {
    standin_routine routine;
    standin_fault fault; /* of the routine's calls from `first` to before `end`, counted from 0 */
    int first;
    int end;
    _Atomic int calls[STANDIN_ROUTINES];
} standin_library_controls;

extern standin_library_controls standin_libraries;

#endif
