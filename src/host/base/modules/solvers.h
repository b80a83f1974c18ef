/* The module that links BLAS, LAPACK and Ipopt: a table of all that is used of them. */
#ifndef FK_MODULES_SOLVERS_H
#define FK_MODULES_SOLVERS_H

#include <IpStdCInterface.h>
#include <cblas.h>
#include <lapacke.h>

#define FK_SOLVER_FUNCTIONS(X)                                                                     \
    X(cblas_dgemm)                                                                                 \
    X(cblas_dgemv)                                                                                 \
    X(LAPACKE_dgeqrf_work)                                                                         \
    X(LAPACKE_dorgqr_work)                                                                         \
    X(LAPACKE_dgesdd_work)                                                                         \
    X(LAPACKE_dgesvd_work)                                                                         \
    X(LAPACKE_dgetrf_work)                                                                         \
    X(LAPACKE_dgetri_work)                                                                         \
    X(CreateIpoptProblem)                                                                          \
    X(FreeIpoptProblem)                                                                            \
    X(AddIpoptStrOption)                                                                           \
    X(AddIpoptIntOption)                                                                           \
    X(AddIpoptNumOption)                                                                           \
    X(IpoptSolve)

#define FK_SOLVER_MEMBER(name) __typeof__(name) *(name);

typedef struct {
    const char *version; /* of freeknot; it stays first, whatever follows */
    FK_SOLVER_FUNCTIONS(FK_SOLVER_MEMBER)
} fk_solver_table;

#endif
