#include "host/base/modules/shim.h"

#include <dlfcn.h>
#include <errno.h>
#include <locale.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FK_EXPORT __attribute__((visibility("default")))

static fk_process_services process;

static void connect_to_process(const fk_process_services *services, char **environment) {
    process = *services;
    environ = environment;
}

/* The tables behind isalpha and tolower are set for each thread by the library that starts it, and
 * by this call. */
static void adopt_thread(void) { uselocale(LC_GLOBAL_LOCALE); }

FK_EXPORT const fk_shim fk_shim_module = {.connect = connect_to_process,
                                          .adopt_thread = adopt_thread};

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
FK_EXPORT void *malloc(size_t size) { return process.allocate(size); }

FK_EXPORT void *calloc(size_t count, size_t size) { return process.allocate_zeroed(count, size); }

FK_EXPORT void *realloc(void *memory, size_t size) { return process.reallocate(memory, size); }

FK_EXPORT void free(void *memory) { process.release(memory); }

FK_EXPORT void *memalign(size_t alignment, size_t size) {
    return process.allocate_aligned(alignment, size);
}

FK_EXPORT void *aligned_alloc(size_t alignment, size_t size) {
    return process.allocate_aligned(alignment, size);
}

FK_EXPORT void *valloc(size_t size) {
    return process.allocate_aligned((size_t)sysconf(_SC_PAGESIZE), size);
}

FK_EXPORT int posix_memalign(void **result, size_t alignment, size_t size) {
    void *memory = process.allocate_aligned(alignment, size);
    if (!memory) {
        return ENOMEM;
    }
    *result = memory;
    return 0;
}

/* glibc crashes on RTLD_GLOBAL outside the first namespace, and libraries with plug-ins ask for it.
 */
FK_EXPORT void *dlopen(const char *file, int mode) {
    void *(*next)(const char *, int) = NULL;
    void *address = dlsym(RTLD_NEXT, "dlopen");
    memcpy((void *)&next, (const void *)&address, sizeof address);

    return next(file, mode & ~RTLD_GLOBAL);
}

FK_EXPORT int pthread_key_create(pthread_key_t *key, void (*destroy)(void *)) {
    return process.create_key(key, destroy);
}

FK_EXPORT int pthread_key_delete(pthread_key_t key) { return process.delete_key(key); }

FK_EXPORT void *pthread_getspecific(pthread_key_t key) { return process.get_specific(key); }

FK_EXPORT int pthread_setspecific(pthread_key_t key, const void *value) {
    return process.set_specific(key, value);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
