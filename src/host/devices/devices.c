#include "host/devices/devices.h"

#include "host/base/module.h"
#include "host/base/namespace.h"
#include "host/base/number.h"

#include <dlfcn.h>
#include <limits.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char MODULE[] = "libfreeknot-cuda.so";

/* Libraries stay loaded: the CUDA runtime does not survive being unloaded. */
static fk_status open_module(const char *path, const fk_device_module **result) {
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    const fk_device_module *module = library ? dlsym(library, "fk_cuda_module") : NULL;
    if (!module) {
        return FK_FAIL(FK_BACKEND_ERROR, "the CUDA module does not load: %s", dlerror());
    }
    if (strcmp(module->version, FK_VERSION) != 0) {
        return FK_FAIL(FK_BACKEND_ERROR, "the CUDA module is of version %s, and the library of %s",
                       module->version, FK_VERSION);
    }

    *result = module;
    return FK_OK;
}

/* A search for a library that is not there tries dozens of files, so it is made once. */
static bool has_driver(void) {
    static atomic_bool missing;
    if (!missing && !dlopen("libcuda.so.1", RTLD_LAZY | RTLD_LOCAL)) {
        missing = true;
    }
    return !missing;
}

static fk_status locate_module(char path[PATH_MAX]) {
    const char *chosen = secure_getenv("FREEKNOT_CUDA_MODULE");
    if (chosen) {
        fk_format(path, PATH_MAX, "%s", chosen);
        return FK_OK;
    }

    if (!fk_find_module(MODULE, path)) {
        return FK_FAIL(FK_BACKEND_ERROR,
                       "this build has no CUDA module; 'scripts/build build' with nvcc adds it");
    }
    if (!has_driver()) {
        return FK_FAIL(FK_BACKEND_ERROR, "there is no NVIDIA driver on this machine");
    }
    return FK_OK;
}

bool fk_may_have_gpus(void) {
    char path[PATH_MAX];
    return locate_module(path) == FK_OK;
}

static fk_status find_gpus(fk_devices *devices) {
    char path[PATH_MAX];
    const fk_device_module *module = NULL;
    FK_TRY(locate_module(path));
    FK_TRY(open_module(path, &module));

    char note[FK_NOTE_SIZE] = "";
    int count = module->device_count(note);
    if (count <= 0) {
        return FK_FAIL(FK_BACKEND_ERROR, "there is no usable GPU: %s", note);
    }

    devices->module = module;
    devices->count = count < FK_MOST_GPUS ? count : FK_MOST_GPUS;
    for (int i = 0; i < devices->count; i++) {
        devices->ordinals[i] = i;
    }
    return FK_OK;
}

fk_status fk_find_devices(const char *name, fk_devices *devices) {
    *devices = (fk_devices){.count = 1};
    if (fk_load_solvers() != FK_OK) {
        fk_format(devices->why_not, sizeof devices->why_not, "%s", fk_last_error());
        return FK_BACKEND_ERROR;
    }
    if (strcmp(name, "cpu") == 0) {
        return FK_OK;
    }

    bool required = strcmp(name, "cuda") == 0;
    if (!required && strcmp(name, "auto") != 0) {
        return FK_REFUSE("the back end '%s' is none of auto, cpu and cuda", name);
    }
    if (find_gpus(devices) == FK_OK) {
        return FK_OK;
    }

    fk_format(devices->why_not, sizeof devices->why_not, "%s", fk_last_error());
    if (required) {
        return FK_FAIL(FK_BACKEND_ERROR, "the cuda back end cannot be used: %s", devices->why_not);
    }
    return FK_OK;
}

static fk_status open_gpu(const fk_device_module *module, int device, int sharers,
                          fk_backend **backend) {
    char note[FK_NOTE_SIZE] = "";
    *backend = module->open(device, sharers, note);
    if (!*backend) {
        return FK_FAIL(FK_BACKEND_ERROR, "GPU %d cannot be used: %s", device, note);
    }
    return FK_OK;
}

static fk_status open_cpu(fk_backend **backend) {
    const char *instructions = secure_getenv("FREEKNOT_INSTRUCTIONS");
    *backend = fk_cpu_open(instructions);
    if (*backend) {
        return FK_OK;
    }

    if (instructions) {
        return FK_FAIL(FK_BACKEND_ERROR,
                       "FREEKNOT_INSTRUCTIONS=%s: it must be avx512, avx2 or baseline, and one "
                       "that this processor has",
                       instructions);
    }
    return fk_out_of_memory();
}

fk_status fk_open_backend(const fk_devices *devices, int device, int sharers,
                          fk_backend **backend) {
    if (devices->module) {
        return open_gpu(devices->module, devices->ordinals[device], sharers, backend);
    }
    return open_cpu(backend);
}

int fk_core_count(void) {
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) == 0) {
        return CPU_COUNT(&cores);
    }
    return (int)sysconf(_SC_NPROCESSORS_ONLN);
}
