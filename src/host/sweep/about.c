/* What this build is and has. */
#include "host/sweep/job.h"
#include "host/sweep/parallel/channel.h"

const char *fk_version(void) { return FK_VERSION; }

static void describe_devices(fk_buffer *text, const char *name) {
    fk_devices devices;
    fk_status status = fk_find_devices(name, &devices);
    for (int device = 0; status == FK_OK && device < devices.count; device++) {
        fk_backend *backend = NULL;
        status = fk_open_backend(&devices, device, 1, &backend);
        if (status == FK_OK) {
            fk_print(text, "%-9s %s\n", name, backend->hardware);
            backend->close(backend);
        }
    }
    if (status != FK_OK) {
        fk_print(text, "%-9s unavailable: %s\n", name,
                 *devices.why_not ? devices.why_not : fk_last_error());
    }
}

fk_status fk_describe_build(fk_text_callback *write, void *context) {
    fk_buffer text = {0};
    char library[FK_NOTE_SIZE];
    const char *mpi = fk_channel_library(library, sizeof library);
    fk_print(&text, "freeknot  %s\n", FK_VERSION);
    describe_devices(&text, "cpu");
    fk_print(&text, "cores     %d\n", fk_core_count());
    describe_devices(&text, "cuda");
    fk_print(&text, "mpi       %s\nipopt     %s\ndegrees   0 to %d, in 1 to %d dimensions\n",
             mpi ? mpi : "not in this build", fk_ipopt_version(), FK_MAX_DEGREE, FK_AXES);
    fk_buffer_flush(&text, 0, write, context);
    return fk_buffer_close(&text, FK_OK);
}

fk_status fk_describe_keys(fk_text_callback *write, void *context) {
    fk_buffer text = {0};
    fk_tabulate_options(&text);
    fk_buffer_flush(&text, 0, write, context);
    return fk_buffer_close(&text, FK_OK);
}
