#include "host/devices/devices.h"

#include "host/base/dense.h"
#include "host/base/number.h"

#include <dlfcn.h>
#include <limits.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char MODULE[] = "libfreeknot-cuda.so";

/* The module lies beside this library in a build, and in a folder of its own once installed. */
static bool find_module(char path[PATH_MAX]) {
    Dl_info info;
    const char *slash = dladdr(MODULE, &info) ? strrchr(info.dli_fname, '/') : NULL;
    for (int installed = 0; slash && installed < 2; installed++) {
        fk_format(path, PATH_MAX, "%.*s/%s%s", (int)(slash - info.dli_fname), info.dli_fname,
                  installed ? "freeknot/" : "", MODULE);
        if (access(path, R_OK) == 0) {
            return true;
        }
    }
    return false;
}

/* Libraries stay loaded: the CUDA runtime does not survive being unloaded. */
static fk_status load_module(fk_devices *devices) {
    char path[PATH_MAX];
    const char *chosen = secure_getenv("FREEKNOT_CUDA_MODULE");
    if (!chosen && !find_module(path)) {
        return FK_FAIL(FK_BACKEND_ERROR, "this build has no CUDA module; to get it, run "
                                         "'scripts/build build' with nvcc on the PATH");
    }
    if (!chosen && !dlopen("libcuda.so.1", RTLD_LAZY | RTLD_LOCAL)) {
        return FK_FAIL(FK_BACKEND_ERROR, "there is no NVIDIA driver on this machine");
    }
    void *library = dlopen(chosen ? chosen : path, RTLD_NOW | RTLD_LOCAL);
    const fk_device_module *module = library ? dlsym(library, "fk_cuda_module") : NULL;
    if (!module) {
        return FK_FAIL(FK_BACKEND_ERROR, "the CUDA module does not load: %s", dlerror());
    }
    if (strcmp(module->version, FK_VERSION) != 0) {
        return FK_FAIL(FK_BACKEND_ERROR, "the CUDA module is of version %s, and the library of %s",
                       module->version, FK_VERSION);
    }
    char note[FK_NOTE_SIZE] = "";
    int count = module->device_count(note);
    if (count <= 0) {
        return FK_FAIL(FK_BACKEND_ERROR, "there is no usable GPU: %s", note);
    }
    devices->module = module;
    devices->count = count;
    return FK_OK;
}

fk_status fk_find_devices(const char *name, fk_devices *devices) {
    *devices = (fk_devices){.count = 1};
    fk_use_serial_blas();
    bool required = strcmp(name, "cuda") == 0;
    if (!required && strcmp(name, "auto") != 0) {
        return strcmp(name, "cpu") == 0
                   ? FK_OK
                   : FK_REFUSE("the back end '%s' is none of auto, cpu and cuda", name);
    }
    if (load_module(devices) != FK_OK) {
        fk_format(devices->why_not, sizeof devices->why_not, "%s", fk_last_error());
        return required ? FK_FAIL(FK_BACKEND_ERROR, "the cuda back end cannot be used: %s",
                                  devices->why_not)
                        : FK_OK;
    }
    return FK_OK;
}

fk_status fk_open_backend(const fk_devices *devices, int device, int sharers,
                          fk_backend **backend) {
    char note[FK_NOTE_SIZE] = "";
    if (devices->module) {
        *backend = devices->module->open(device, sharers, note);
        return *backend ? FK_OK
                        : FK_FAIL(FK_BACKEND_ERROR, "GPU %d cannot be used: %s", device, note);
    }
    const char *instructions = secure_getenv("FREEKNOT_INSTRUCTIONS");
    *backend = fk_cpu_open(instructions);
    if (!*backend && instructions) {
        return FK_FAIL(FK_BACKEND_ERROR,
                       "FREEKNOT_INSTRUCTIONS=%s: it must be avx512, avx2 or baseline, and one "
                       "that this processor has",
                       instructions);
    }
    return *backend ? FK_OK : fk_out_of_memory();
}

int fk_core_count(void) {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores)
                                                           : (int)sysconf(_SC_NPROCESSORS_ONLN);
}
