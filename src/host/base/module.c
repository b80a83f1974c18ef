#include "host/base/module.h"

#include "host/base/number.h"

#include <dlfcn.h>
#include <link.h>
#include <string.h>
#include <unistd.h>

static const char *const FOLDERS[] = {"", "freeknot/"};

static bool find_own_directory(char directory[PATH_MAX]) {
    Dl_info info;
    struct link_map *library = NULL;
    if (!dladdr1((const void *)FOLDERS, &info, (void **)&library, RTLD_DL_LINKMAP)) {
        return false;
    }

    /* The linker made this absolute on loading, so it holds after a change of directory. */
    if (*library->l_name) {
        return dlinfo(library, RTLD_DI_ORIGIN, directory) == 0;
    }

    /* The objects are linked into the program itself. */
    const char *slash = strrchr(info.dli_fname, '/');
    if (slash) {
        fk_format(directory, PATH_MAX, "%.*s", (int)(slash - info.dli_fname), info.dli_fname);
    }
    return slash != NULL;
}

bool fk_find_module(const char *name, char path[PATH_MAX]) {
    char directory[PATH_MAX];
    if (!find_own_directory(directory)) {
        return false;
    }

    for (size_t i = 0; i < sizeof FOLDERS / sizeof *FOLDERS; i++) {
        fk_format(path, PATH_MAX, "%s/%s%s", directory, FOLDERS[i], name);
        if (access(path, R_OK) == 0) {
            return true;
        }
    }
    return false;
}
