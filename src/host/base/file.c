#include "host/base/file.h"

#include "host/base/buffer.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static fk_status fail_to_write(const char *path) {
    return FK_FAIL(FK_IO_ERROR, "%s: cannot write it: %s", path, strerror(errno));
}

static void name_temporary(const char *path, fk_buffer *name) {
    static atomic_uint next_serial;
    unsigned serial = atomic_fetch_add(&next_serial, 1);

    struct timespec now; /* processes on two machines may share a directory and a process id */
    clock_gettime(CLOCK_REALTIME, &now);
    fk_print(name, "%s.%d-%u-%ld.tmp", path, (int)getpid(), serial, now.tv_nsec);
}

/* A failure shows in ferror. */
static void write_to_file(const char *text, void *file) { (void)fputs(text, file); }

static fk_status write_through(const char *temporary, const char *path, fk_producer *produce,
                               const void *source) {
    FILE *file = fopen(temporary, "wxe");
    if (!file) {
        return fail_to_write(path);
    }

    fk_status status = produce(source, write_to_file, file);
    bool written = !ferror(file);
    bool closed = fclose(file) == 0;
    if (status == FK_OK && (!written || !closed || rename(temporary, path) != 0)) {
        status = fail_to_write(path);
    }

    if (status != FK_OK) {
        (void)remove(temporary);
    }
    return status;
}

fk_status fk_write_file(const char *path, fk_producer *produce, const void *source) {
    fk_buffer temporary = {0};
    name_temporary(path, &temporary);

    fk_status status = fk_buffer_status(&temporary);
    if (status == FK_OK) {
        status = write_through(temporary.bytes, path, produce, source);
    }

    fk_buffer_free(&temporary);
    return status;
}
