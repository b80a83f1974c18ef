#include "host/base/namespace.h"

#include "host/base/module.h"
#include "host/base/modules/shim.h"
#include "host/base/number.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <stdlib.h>
#include <string.h>

static const char SHIM[] = "libfreeknot-shim.so";
static const char SOLVERS[] = "libfreeknot-solvers.so";

/* All that the namespace sees of the environment. Nothing in it can then find an MPI launcher. */
static const char *const PASSED_ON[] = {"OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "PATH", "HOME",
                                        "TMPDIR"};
enum { PASSED_COUNT = sizeof PASSED_ON / sizeof *PASSED_ON };

static const fk_shim *shim;
static const fk_solver_table *solvers; /* NULL if they do not load */
static bool has_real_mpi;
static char why_not[FK_MESSAGE_SIZE];

/* OpenBLAS reads it as it loads, and then starts no threads at all. */
static char **make_environment(void) {
    static char texts[PASSED_COUNT][PATH_MAX];
    static char *entries[PASSED_COUNT + 3] = {"OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1"};

    char **next = entries;
    while (*next) {
        next++;
    }
    for (int i = 0; i < PASSED_COUNT; i++) {
        const char *value = secure_getenv(PASSED_ON[i]);
        if (value && fk_format(texts[i], PATH_MAX, "%s=%s", PASSED_ON[i], value) < PATH_MAX) {
            *next++ = texts[i];
        }
    }
    return entries;
}

static fk_status fail_to_load(const char *name) {
    return FK_FAIL(FK_BACKEND_ERROR, "%s, a part of this library, does not load: %s", name,
                   dlerror());
}

/* ISO C has no cast from what dlsym returns to a function. */
static bool find_function(void *library, const char *name, void *function) {
    void *address = dlsym(library, name);
    memcpy(function, (const void *)&address, sizeof address);
    return address != NULL;
}

/* The allocator is the C library's, even where the program has another: a leak checker does not
 * look into the namespace, and would take all that is held there for lost. */
static fk_status connect_shim(void) {
    fk_process_services services = {.create_key = pthread_key_create,
                                    .delete_key = pthread_key_delete,
                                    .get_specific = pthread_getspecific,
                                    .set_specific = pthread_setspecific};
    void *libc = dlopen(LIBC_SO, RTLD_LAZY | RTLD_NOLOAD);
    if (!libc || !find_function(libc, "malloc", (void *)&services.allocate) ||
        !find_function(libc, "calloc", (void *)&services.allocate_zeroed) ||
        !find_function(libc, "memalign", (void *)&services.allocate_aligned) ||
        !find_function(libc, "realloc", (void *)&services.reallocate) ||
        !find_function(libc, "free", (void *)&services.release)) {
        return fail_to_load(SHIM);
    }

    shim->connect(&services, make_environment());
    shim->adopt_thread();
    return FK_OK;
}

/* A program that has the library's objects linked in finds the modules by its run path. */
static void *open_module(Lmid_t space, const char *name) {
    char path[PATH_MAX];
    return dlmopen(space, fk_find_module(name, path) ? path : name, RTLD_NOW | RTLD_LOCAL);
}

static fk_status load(void) {
    void *first = open_module(LM_ID_NEWLM, SHIM);
    shim = first ? dlsym(first, "fk_shim_module") : NULL;
    Lmid_t space = 0;
    if (!shim || dlinfo(first, RTLD_DI_LMID, &space) != 0) {
        return fail_to_load(SHIM);
    }
    FK_TRY(connect_shim());

    void *second = open_module(space, SOLVERS);
    const fk_solver_table *table = second ? dlsym(second, "fk_solvers_module") : NULL;
    if (!table) {
        return fail_to_load(SOLVERS);
    }
    if (strcmp(table->version, FK_VERSION) != 0) {
        return FK_FAIL(FK_BACKEND_ERROR, "%s is of version %s, and the library of %s", SOLVERS,
                       table->version, FK_VERSION);
    }

    has_real_mpi = dlsym(second, "PMPI_Comm_dup") != NULL;
    solvers = table;
    return FK_OK;
}

static void load_or_note_why_not(void) {
    if (load() != FK_OK) {
        fk_format(why_not, sizeof why_not, "%s", fk_last_error());
    }
}

fk_status fk_load_solvers(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_or_note_why_not);
    return solvers ? FK_OK : FK_FAIL(FK_BACKEND_ERROR, "%s", why_not);
}

const fk_solver_table *fk_solvers(void) {
    static _Thread_local bool adopted;
    if (!adopted && fk_load_solvers() == FK_OK) {
        shim->adopt_thread();
        adopted = true;
    }
    return solvers;
}

bool fk_is_mumps_parallel(void) { return fk_load_solvers() == FK_OK && has_real_mpi; }
