/* Finds the hardware, and opens back ends on it. The CUDA module is loaded only if there is a
 * driver, because its libraries take almost half a second to load. */
#ifndef FK_DEVICES_DEVICES_H
#define FK_DEVICES_DEVICES_H

#include "host/base/error.h"
#include "kernels/backend.h"

/* It owns nothing, and needs no freeing. */
typedef struct {
    const fk_device_module *module;    /* NULL for the CPU */
    int count;                         /* of GPUs, or 1 for the CPU */
    char why_not[FK_MESSAGE_SIZE / 2]; /* why "auto" took no GPU */
} fk_devices;

/* `name` is auto, cpu or cuda. Without a usable GPU, auto takes the CPU and cuda fails with
 * FK_BACKEND_ERROR. */
fk_status fk_find_devices(const char *name, fk_devices *devices);
/* `device` is below the count, and `sharers` back ends will share it. The caller closes the back
 * end, which is NULL after a failure. */
fk_status fk_open_backend(const fk_devices *devices, int device, int sharers, fk_backend **backend);

/* The cores that this process may use. */
int fk_core_count(void);

#endif
