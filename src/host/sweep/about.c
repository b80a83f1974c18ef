/* What this build is and has. */
#include "host/base/guest.h"
#include "host/config/options.h"
#include "host/devices/devices.h"
#include "host/sweep/parallel/channel.h"

const char *fk_version(void) { return FK_VERSION; }

static void describe_device(fk_buffer *text, const char *name, const fk_devices *devices,
                            int device) {
    fk_backend *backend = NULL;
    if (fk_open_backend(devices, device, 1, &backend) != FK_OK) {
        fk_print(text, "%-9s unavailable: %s\n", name, fk_last_error());
        return;
    }
    fk_print(text, "%-9s %s\n", name, backend->hardware);
    backend->close(backend);
}

static void describe_backend(fk_buffer *text, const char *name) {
    fk_devices devices;
    if (fk_find_devices(name, &devices) != FK_OK) {
        fk_print(text, "%-9s unavailable: %s\n", name, devices.why_not);
        return;
    }
    for (int device = 0; device < devices.count; device++) {
        describe_device(text, name, &devices, device);
    }
}

fk_status fk_describe_build(fk_text_callback *write, void *context) {
    FK_IN_OWN_STATE;
    char library[FK_NOTE_SIZE];
    const char *mpi = fk_channel_library(library, sizeof library);

    fk_buffer text = {0};
    fk_print(&text, "freeknot  %s\n", FK_VERSION);
    describe_backend(&text, "cpu");
    fk_print(&text, "cores     %d\n", fk_core_count());
    describe_backend(&text, "cuda");
    fk_print(&text, "mpi       %s\n", mpi ? mpi : "not in this build");
    fk_print(&text, "ipopt     %s%s\n", fk_ipopt_version(),
             fk_can_call_ipopt() ? "" : "; never called, since its MUMPS is parallel");
    fk_print(&text, "degrees   0 to %d, in 1 to %d dimensions\n", FK_MAX_DEGREE, FK_AXES);

    fk_buffer_flush(&text, 0, write, context);
    return fk_buffer_close(&text, FK_OK);
}

fk_status fk_describe_keys(fk_text_callback *write, void *context) {
    FK_IN_OWN_STATE;
    fk_buffer text = {0};
    fk_tabulate_options(&text);
    fk_buffer_flush(&text, 0, write, context);
    return fk_buffer_close(&text, FK_OK);
}
