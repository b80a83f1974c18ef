/* Finds the hardware, and opens back ends on it. The CUDA module is loaded only if there is a
 * driver, because its libraries take almost half a second to load. */
#ifndef FK_DEVICES_DEVICES_H
#define FK_DEVICES_DEVICES_H

#include "host/base/error.h"
#include "kernels/backend.h"

enum { FK_MOST_GPUS = 64 };

/* It owns nothing, and needs no freeing. */
typedef struct {
    const fk_device_module *module;    /* NULL for the CPU */
    int count;                         /* of GPUs, or 1 for the CPU */
    int ordinals[FK_MOST_GPUS];        /* [count]: the driver's number for each */
    char why_not[FK_MESSAGE_SIZE / 2]; /* why some GPUs, or all, were not taken */
} fk_devices;

/* Whether there is a module and a driver. It does not load the module. */
bool fk_may_have_gpus(void);
/* `name` is auto, cpu or cuda. It lists all the GPUs that the driver sees. Without any, auto
 * takes the CPU and cuda fails with FK_BACKEND_ERROR. */
fk_status fk_find_devices(const char *name, fk_devices *devices);
/* `device` is below the count, and `sharers` back ends will share it. The caller closes the back
 * end, which is NULL after a failure. */
fk_status fk_open_backend(const fk_devices *devices, int device, int sharers, fk_backend **backend);

/* The cores that this process may use. */
int fk_core_count(void);

#endif
