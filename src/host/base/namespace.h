/* Private copies of BLAS, LAPACK and Ipopt, in a namespace of the dynamic linker. The program sees
 * none of their symbols, nor they any of its own. So the stubs of MPI in Ipopt's MUMPS never meet a
 * real MPI, and our BLAS stays on the calling thread whatever the program does with its own: the
 * parallelism is across runs, and sums must not depend on a thread count.
 *
 * RTLD_DEEPBIND would not do. It shares a library that the program has loaded, and the sanitizers
 * refuse it. */
#ifndef FK_BASE_NAMESPACE_H
#define FK_BASE_NAMESPACE_H

#include "host/base/error.h"
#include "host/base/modules/solvers.h"

#include <stdbool.h>

/* Only the first call loads them. They stay for as long as the process. */
fk_status fk_load_solvers(void);

/* For use on this thread, where fk_load_solvers does not fail. */
const fk_solver_table *fk_solvers(void);

/* If so, Ipopt must not be called: a real MPI does not start in the namespace, and MUMPS would
 * abort for the lack of it. */
bool fk_is_mumps_parallel(void);

#endif
