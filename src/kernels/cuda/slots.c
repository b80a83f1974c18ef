/* What stays on the device from step to step: a problem's tables, and a space's plan and work. */
#include "kernels/cuda/device.h"

#include <stdlib.h>
#include <string.h>

/* The library's factorisation stops at a pivot that is not positive, where the CPU's goes on. */
static const double FIRST_DENSE_SHIFT = 1e-13;

enum { WORD = 8 };

/* Byte offsets in a slot's two regions. Each starts with the tables that the host sends. */
typedef struct {
    size_t lines, patches, knot_lines, fixed_tables, work, dense, fixed_size;
    size_t first_pairs, pairs, pair_tables, blocks, ranges, pairs_size;
} slot_map;

static slot_map map_of(const fk_planner *planner) {
    const fk_plan *plan = &planner->plan;
    size_t patches = (size_t)plan->patch_count;
    size_t dense = fk_may_factorise(plan) ? (size_t)fk_class_size(fk_size_class(plan->dofs)) : 0;
    slot_map map = {0};
    map.lines = fk_carve(&map.fixed_size, patches * plan->dimension * sizeof(fk_line), WORD);
    map.patches = fk_carve(&map.fixed_size, patches * sizeof(fk_patch), WORD);
    map.knot_lines = fk_carve(&map.fixed_size, plan->knot_count * sizeof(int), WORD);
    map.fixed_tables = map.fixed_size;
    map.work = fk_carve(&map.fixed_size, planner->work_size * sizeof(double), 128);
    map.dense = fk_carve(&map.fixed_size, dense * dense * sizeof(double), 128);
    map.first_pairs = fk_carve(&map.pairs_size, (patches + 1) * sizeof(int), WORD);
    map.pairs = fk_carve(&map.pairs_size, plan->pair_count * sizeof(fk_patch_pair), WORD);
    map.pair_tables = map.pairs_size;
    map.blocks = fk_carve(&map.pairs_size, plan->block_size * sizeof(double), 128);
    map.ranges = fk_carve(&map.pairs_size, planner->range_size * sizeof(int), WORD);
    return map;
}

static bool transfer(fk_device *device, void *target, const void *source, size_t size,
                     enum cudaMemcpyKind kind) {
    return size == 0 ||
           (fk_check_runtime(device, cudaMemcpyAsync(target, source, size, kind, device->transfers),
                             "cudaMemcpyAsync") &&
            fk_check_runtime(device, cudaStreamSynchronize(device->transfers), "a transfer"));
}

static void leave_resident(fk_device *device, fk_resident *resident) {
    if (resident && --resident->users == 0) {
        fk_resident **link = &device->residents;
        while (*link != resident) {
            link = &(*link)->next;
        }
        *link = resident->next;
        fk_region_release(&resident->region);
        free(resident);
    }
}

static fk_resident *find_resident(fk_device *device, const fk_form *form, const double *data) {
    for (fk_resident *resident = device->residents; resident; resident = resident->next) {
        if (resident->form == form) {
            resident->users++;
            return resident;
        }
    }
    fk_resident *resident = calloc(1, sizeof *resident);
    if (!resident) {
        return NULL;
    }
    *resident = (fk_resident){.next = device->residents, .form = form, .users = 1};
    device->residents = resident;
    size_t size = form->data_size * sizeof(double);
    if (!fk_region_take(device, sizeof *form + size, &resident->region) ||
        !transfer(device, resident->region.start, form, sizeof *form, cudaMemcpyHostToDevice) ||
        !transfer(device, resident->region.start + sizeof *form, data, size,
                  cudaMemcpyHostToDevice)) {
        leave_resident(device, resident);
        return NULL;
    }
    return resident;
}

void fk_device_detach(fk_backend *backend, fk_slot *slot) {
    leave_resident((fk_device *)backend, slot->resident);
    fk_region_release(&slot->fixed);
    fk_region_release(&slot->pairs);
    fk_planner_free(&slot->planner);
    free(slot);
}

fk_slot *fk_device_attach(fk_backend *backend, const fk_form *form, const double *data,
                          const fk_shape *shape) {
    fk_device *device = (fk_device *)backend;
    fk_slot *slot = fk_check_runtime(device, cudaSetDevice(device->ordinal), "cudaSetDevice")
                        ? calloc(1, sizeof *slot)
                        : NULL;
    if (!slot) {
        return NULL;
    }
    slot->dense_shift = FIRST_DENSE_SHIFT;
    slot->resident = find_resident(device, form, data);
    if (!slot->resident ||
        !fk_planner_create(&slot->planner, form, data, shape, 1, device->threads) ||
        !fk_region_take(device, map_of(&slot->planner).fixed_size, &slot->fixed)) {
        fk_device_detach(backend, slot);
        return NULL;
    }
    return slot;
}

bool fk_slot_update(fk_device *device, fk_slot *slot, const double *knots) {
    if (slot->pairs.start && fk_pairs_hold(&slot->planner, knots)) {
        return true;
    }
    slot->pairs_sent = false;
    if (!fk_list_pairs(&slot->planner, knots)) {
        return false;
    }
    size_t size = map_of(&slot->planner).pairs_size;
    if (size <= slot->pairs.size) {
        return true;
    }
    size += slot->pairs.start ? size / 2 : 0;
    fk_region_release(&slot->pairs);
    return fk_region_take(device, size, &slot->pairs);
}

/* Reserves room in the upload, and returns it unless this is only the count. */
static char *post(const fk_staging *upload, size_t *used, const fk_region *target, size_t size,
                  fk_delivery *delivery) {
    size_t offset = fk_carve(used, size, WORD);
    if (!upload) {
        return NULL;
    }
    *delivery = (fk_delivery){(const int *)(upload->device + offset), (int *)target->start,
                              size / sizeof(int)};
    return upload->host + offset;
}

void fk_slot_describe(fk_slot *slot, const fk_staging *upload, size_t *used, fk_device_job *job) {
    const fk_plan *own = &slot->planner.plan;
    slot_map map = map_of(&slot->planner);
    size_t patches = (size_t)own->patch_count;
    *job = (fk_device_job){.plan = *own, .dense_shift = slot->dense_shift};
    char *parcel = slot->fixed_sent
                       ? NULL
                       : post(upload, used, &slot->fixed, map.fixed_tables, &job->deliveries[0]);
    if (parcel) {
        memcpy(parcel + map.lines, own->lines, patches * own->dimension * sizeof(fk_line));
        memcpy(parcel + map.patches, own->patches, patches * sizeof(fk_patch));
        memcpy(parcel + map.knot_lines, own->knot_lines, own->knot_count * sizeof(int));
        job->fresh_work = slot->planner.work_size;
        slot->fixed_sent = true;
    }
    parcel = slot->pairs_sent
                 ? NULL
                 : post(upload, used, &slot->pairs, map.pair_tables, &job->deliveries[1]);
    if (parcel) {
        memcpy(parcel + map.first_pairs, own->first_pairs, (patches + 1) * sizeof(int));
        memcpy(parcel + map.pairs, own->pairs, own->pair_count * sizeof(fk_patch_pair));
        slot->pairs_sent = true;
    }
    fk_plan *plan = &job->plan;
    plan->form = (const fk_form *)slot->resident->region.start;
    plan->data = (const double *)(plan->form + 1);
    plan->lines = (fk_line *)(slot->fixed.start + map.lines);
    plan->patches = (fk_patch *)(slot->fixed.start + map.patches);
    plan->knot_lines = (int *)(slot->fixed.start + map.knot_lines);
    plan->work = (double *)(slot->fixed.start + map.work);
    plan->first_pairs = (int *)(slot->pairs.start + map.first_pairs);
    plan->pairs = (fk_patch_pair *)(slot->pairs.start + map.pairs);
    plan->blocks = (double *)(slot->pairs.start + map.blocks);
    plan->ranges = (int *)(slot->pairs.start + map.ranges);
    job->dense = own->strategy.preconditioner == FK_BY_CHOLESKY
                     ? (double *)(slot->fixed.start + map.dense)
                     : NULL;
}

/* An exact solve is what callers fetch, and its coefficients come back with the step. */
bool fk_device_fetch(fk_backend *backend, fk_slot *slot, double *coefficients) {
    fk_device *device = (fk_device *)backend;
    const fk_plan *plan = &slot->planner.plan;
    size_t size = (size_t)plan->dofs * sizeof(double);
    if (slot->coefficients && slot->queue->submission == slot->submission) {
        memcpy(coefficients, slot->coefficients, size);
        return true;
    }
    const double *work = (const double *)(slot->fixed.start + map_of(&slot->planner).work);
    return fk_check_runtime(device, cudaSetDevice(device->ordinal), "cudaSetDevice") &&
           transfer(device, coefficients,
                    work + plan->vectors + (size_t)FK_COEFFICIENTS * plan->dofs, size,
                    cudaMemcpyDeviceToHost);
}
