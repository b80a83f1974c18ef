/* The launches of a step, in their order. An empty list is not launched, and after a failure
 * nothing is. */
#include "kernels/cuda/device.h"

#include "kernels/math/portable.h"

typedef struct {
    fk_device *device;
    const fk_queue *queue;
    int round;
} launcher;

static bool is_sound(const launcher *self) { return !*self->device->base.failure; }

static void launch(const launcher *self, const void *kernel, fk_list_name name) {
    const fk_queue *queue = self->queue;
    const fk_work_list *list = &queue->lists[name];
    if (list->units == 0 || !is_sound(self)) {
        return;
    }

    /* Lone threads are spread over more multiprocessors in small blocks. */
    bool by_warps = name == FK_WARP_TILES || name == FK_LONE_JOBS;
    int threads = fk_min(by_warps ? FK_WARP_THREADS : FK_BLOCK_THREADS, self->device->threads);
    size_t blocks = name >= FK_FIRST_LIST_OF_BLOCKS ? list->units : (list->units - 1) / threads + 1;

    fk_launch argument = {.jobs = (const fk_device_job *)queue->upload.device,
                          .starts = (const int *)(queue->upload.device + list->starts),
                          .count = queue->count,

                          .round = self->round};
    dim3 grid = {(unsigned)blocks, 1, 1};
    dim3 block = {(unsigned)threads, 1, 1};
    fk_check_runtime(
        self->device,
        cudaLaunchKernel(kernel, grid, block, (void *[]){&argument}, list->shared, queue->stream),
        "a kernel launch");
}

static void launch_on_tiles(const launcher *self, const void *kernel) {
    launch(self, kernel, FK_WARP_TILES);
    launch(self, kernel, FK_BLOCK_TILES);
}

static void mark(const launcher *self, fk_phase phase) {
    if (self->queue->timed && is_sound(self)) {
        fk_check_runtime(self->device,
                         cudaEventRecord(self->queue->marks[phase], self->queue->stream),
                         "cudaEventRecord");
    }
}

static void assemble(const launcher *self) {
    launch(self, fk_knot_kernel(FK_DELIVER), FK_DELIVERED_WORDS);
    launch(self, fk_knot_kernel(FK_TAKE_KNOTS), FK_KNOT_ITEMS);
    launch(self, fk_knot_kernel(FK_PREPARE_KNOTS), FK_KNOT_ITEMS);
    for (int degree = 0; degree < FK_ASSEMBLY_KERNELS; degree++) {
        launch(self, fk_assembly_kernel(FK_CELLS, degree), FK_LOAD_ITEMS + degree);
        launch(self, fk_assembly_kernel(FK_LOADS, degree), FK_LOAD_ITEMS + degree);
        launch(self, fk_assembly_kernel(FK_BLOCKS, degree), FK_BLOCK_ITEMS + degree);
    }
    launch(self, fk_contact_kernel(), FK_CONTACT_ITEMS);
}

static void factor(const launcher *self, fk_queue *queue) {
    launch(self, fk_line_kernel(FK_FORM_LINES), FK_LONE_ROWS);
    launch_on_tiles(self, fk_system_kernel(FK_FORM_TILES));
    launch(self, fk_system_kernel(FK_POSE_MODES), FK_RENEWED_LINES);
    launch(self, fk_system_kernel(FK_FILL_DENSE), FK_DENSE_ROWS);
    if (is_sound(self)) {
        fk_libraries_launch(self->device, queue);
    }

    launch(self, fk_system_kernel(FK_TAKE_MODES), FK_RENEWED_LINES);
    launch(self, fk_system_kernel(FK_FACTOR_BANDS), FK_RENEWED_TUPLES);
    launch(self, fk_chain_kernel(FK_FACTOR_CHAINS), FK_RENEWED_CHAINS);
}

/* A step, or in round 0 the start, and then the direction of the next. */
static void iterate(launcher *self) {
    launch_on_tiles(self, fk_solve_kernel(FK_STEP));
    self->round = self->queue->round;

    launch(self, fk_solve_kernel(FK_SOLVE_BANDS), FK_SPLIT_TUPLES);
    launch(self, fk_chain_kernel(FK_SOLVE_CHAINS), FK_CHAINS);
    launch(self, fk_solve_kernel(FK_LEAVE_MODES), FK_SPLIT_TILES);
    launch(self, fk_solve_kernel(FK_SOLVE_DENSE), FK_DENSE_JOBS);
    launch_on_tiles(self, fk_solve_kernel(FK_FIND_DIRECTION));
}

bool fk_launch_start(fk_device *device, fk_queue *queue) {
    launcher self = {.device = device, .queue = queue};
    mark(&self, FK_PHASE_ASSEMBLE);
    assemble(&self);
    mark(&self, FK_PHASE_FACTOR);
    factor(&self, queue);

    mark(&self, FK_PHASE_SOLVE);
    launch(&self, fk_line_kernel(FK_SOLVE_LINES), FK_LONE_JOBS);
    launch(&self, fk_line_kernel(FK_WEIGH_LINES), FK_LONE_KNOTS);
    launch(&self, fk_line_kernel(FK_JUDGE_LINES), FK_LONE_JOBS);
    if (queue->has_warm_starts) {
        launch_on_tiles(&self, fk_solve_kernel(FK_WARM_START));
    }
    iterate(&self);
    return is_sound(&self);
}

bool fk_launch_round(fk_device *device, fk_queue *queue) {
    launcher self = {.device = device, .queue = queue, .round = queue->round};
    for (int i = 0; i < queue->iterations; i++) {
        iterate(&self);
    }

    mark(&self, FK_PHASE_GRADIENT);
    launch_on_tiles(&self, fk_gradient_kernel(FK_WEIGH_TILES));
    launch(&self, fk_gradient_kernel(FK_FINISH), FK_FINISHERS);
    mark(&self, FK_PHASES);
    return is_sound(&self);
}
