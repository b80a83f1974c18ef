/* The interpreter as a card of the stand-in. The module also links the kernels compiled as C, but
 * only for their addresses, whose names lead to the entries in the PTX. */
#include "../standin/device_side.h"
#include "../standin/standin.h"
#include "kernels/backend.h"
#include "launch.h"
#include "symbols.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_NAME = 256 };

static const char *const PATHS[] = {PTX_FILES};
enum { FILE_COUNT = sizeof PATHS / sizeof *PATHS };

typedef struct known_kernel {
    struct known_kernel *next;
    const void *address;
    const char *name;
    ptx_kernel decoded;
} known_kernel;

/* The kernels in C refer to these, and never run. */
_Thread_local standin_index threadIdx, blockIdx, blockDim;
_Thread_local void *standin_dynamic_shared;
void standin_barrier(void) { abort(); }

void ptx_fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)fputs("PTX: ", stderr);
    (void)vfprintf(stderr, format, arguments);
    (void)fputc('\n', stderr);
    va_end(arguments);
    abort();
}

static ptx_kernel decode_named(const char *name) {
    static ptx_text texts[FILE_COUNT];
    char mangled[LONGEST_NAME];
    (void)snprintf(mangled, sizeof mangled, "_Z%zu%s9fk_launch", strlen(name), name);

    const ptx_text *home = NULL;
    for (int i = 0; i < FILE_COUNT; i++) {
        if (!texts[i].tokens) {
            char *source = ptx_read_file(PATHS[i]);
            texts[i] = ptx_read_text(source);
            free(source);
        }
        if (ptx_find_item(&texts[i], mangled)) {
            if (home) {
                ptx_fail("two files have a kernel named %s", name);
            }
            home = &texts[i];
        }
    }
    if (!home) {
        ptx_fail("no file has the entry %s", mangled);
    }
    return ptx_decode(home, ptx_find_item(home, mangled));
}

static known_kernel *find_kernel(const void *address) {
    static known_kernel *known;
    for (known_kernel *kernel = known; kernel; kernel = kernel->next) {
        if (kernel->address == address) {
            return kernel;
        }
    }
    const char *name = ptx_function_name(address);
    known_kernel *kernel = ptx_allocate(1, sizeof *kernel);
    *kernel = (known_kernel){
        .next = known, .address = address, .name = name, .decoded = decode_named(name)};
    known = kernel;
    return kernel;
}

/* Appends a line to the file that FREEKNOT_PTX_COUNTS names, if it names one. */
static void record(const char *kind, const char *name, ptx_launch launch, ptx_counts counts) {
    const char *path = getenv("FREEKNOT_PTX_COUNTS");
    if (!path) {
        return;
    }
    FILE *file = fopen(path, "a");
    if (!file) {
        ptx_fail("cannot open %s", path);
    }
    static bool started; /* a pipe cannot tell whether it has a header */
    if (!started && ftell(file) <= 0) {
        (void)fputs("kind,name,blocks,threads,shared_bytes,path,wave_path,warp_path,barriers,"
                    "warp_instructions,lane_instructions,global_requests,sectors,"
                    "shared_requests,bank_conflicts,flops\n",
                    file);
    }
    started = true;

    const uint64_t columns[] = {launch.blocks,
                                launch.threads,
                                launch.shared_bytes,
                                counts.path,
                                counts.wave_path,
                                counts.warp_path,
                                counts.barriers,
                                counts.warp_instructions,
                                counts.lane_instructions,
                                counts.global_requests,
                                counts.sectors,
                                counts.shared_requests,
                                counts.bank_conflicts,
                                counts.flops};
    (void)fprintf(file, "%s,%s", kind, name);
    for (size_t i = 0; i < sizeof columns / sizeof *columns; i++) {
        (void)fprintf(file, ",%" PRIu64, columns[i]);
    }
    (void)fputc('\n', file);
    if (fclose(file) != 0) {
        ptx_fail("cannot write %s", path);
    }
}

static void run_grid(const standin_grid *grid) {
    known_kernel *kernel = find_kernel(grid->kernel);
    ptx_launch launch = {.blocks = grid->blocks,
                         .threads = grid->threads,
                         .shared_bytes = grid->shared_bytes,
                         .argument = &grid->argument,
                         .argument_size = sizeof grid->argument,
                         .find_global = standin_find_device};
    ptx_counts counts = ptx_run(&kernel->decoded, &launch);
    launch.shared_bytes += kernel->decoded.shared_bytes;
    record("kernel", kernel->name, launch, counts);
}

static void note_library_call(void (*run)(const void *)) {
    const void *address = NULL;
    memcpy((void *)&address, (const void *)&run, sizeof address);
    record("library", ptx_function_name(address), (ptx_launch){0}, (ptx_counts){0});
}

static void note_wait(void) { record("wait", "", (ptx_launch){0}, (ptx_counts){0}); }

/* The linker puts these between the host and the back end, since a step may wait for its stream
 * more than once. A step's line has the number of its evaluations in the place of the blocks. */
// NOLINTBEGIN(bugprone-reserved-identifier)
bool __real_fk_device_submit(fk_backend *backend, int queue, fk_evaluation *const *evaluations,
                             int count);
bool __real_fk_device_wait(fk_backend *backend, int queue);

static _Thread_local struct {
    unsigned evaluations;
    bool exact;
} submitted[FK_QUEUES];

bool __wrap_fk_device_submit(fk_backend *backend, int queue, fk_evaluation *const *evaluations,
                             int count) {
    submitted[queue].evaluations = count;
    submitted[queue].exact = false;
    for (int i = 0; i < count; i++) {
        submitted[queue].exact |= evaluations[i]->slack <= 0;
    }
    return __real_fk_device_submit(backend, queue, evaluations, count);
}

bool __wrap_fk_device_wait(fk_backend *backend, int queue) {
    bool sound = __real_fk_device_wait(backend, queue);
    record("step", submitted[queue].exact ? "exact" : "inexact",
           (ptx_launch){.blocks = submitted[queue].evaluations}, (ptx_counts){0});
    return sound;
}
// NOLINTEND(bugprone-reserved-identifier)

/* A fifth of an A100's memory, since the host must hold what is used of it. */
const standin_card standin_this_card = {.name = "PTX interpreter",
                                        .multiprocessors = PTX_MULTIPROCESSORS,
                                        .block_threads = STANDIN_MOST_THREADS,
                                        .memory = (size_t)8 << 30,
                                        .run_grid = run_grid,
                                        .note_library_call = note_library_call,
                                        .note_wait = note_wait};
