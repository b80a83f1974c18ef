/* The first module of the private namespace. That has a second C library, which is not told when a
 * thread ends or the process forks. So the shim stands before it, and hands what must know of
 * those to the process's own. */
#ifndef FK_MODULES_SHIM_H
#define FK_MODULES_SHIM_H

#include <pthread.h>
#include <stddef.h>

typedef struct {
    /* A second allocator would lose its cache with every thread. */
    void *(*allocate)(size_t size);
    void *(*allocate_zeroed)(size_t count, size_t size);
    void *(*allocate_aligned)(size_t alignment, size_t size);
    void *(*reallocate)(void *memory, size_t size);
    void (*release)(void *memory);

    /* Both libraries would number their keys from 0, in the one table that a thread has. */
    int (*create_key)(pthread_key_t *key, void (*destroy)(void *));
    int (*delete_key)(pthread_key_t key);
    void *(*get_specific)(pthread_key_t key);
    int (*set_specific)(pthread_key_t key, const void *value);
} fk_process_services;

typedef struct {
    /* Before anything else is loaded. The environment must last as long as the process. */
    void (*connect)(const fk_process_services *services, char **environment);
    /* Before a thread's first call into the namespace. */
    void (*adopt_thread)(void);
} fk_shim;

#endif
