/* What stays on the device from step to step: a problem's tables, and a space's plan and work. */
#include "kernels/cuda/device.h"

#include <stdlib.h>
#include <string.h>

/* The library's factorisation stops at a pivot that is not positive, where the CPU's goes on. */
static const double FIRST_DENSE_SHIFT = 1e-13;

/* The library factorises the full matrix, where the CPU has an envelope. */
static const double DENSE_FACTOR_COST = 2;

enum { WORD = 8, CACHE_LINE = 128 };

/* Byte offsets in a slot's two regions. Each starts with the tables that the host sends. */
typedef struct {
    size_t lines, patches, knot_lines, tiles, first_tiles, fixed_tables;
    size_t work, states, sums, correction, spill, modal, knot_sums, chains, fixed_size;
    size_t first_pairs, pairs, first_contacts, contacts, link_order, pair_tables, blocks, ranges,
        pairs_size;
} slot_map;

static size_t carve_doubles(size_t *used, size_t count) {
    return fk_carve(used, count * sizeof(double), CACHE_LINE);
}

static void map_tiles(const fk_slot *slot, slot_map *map) {
    const fk_plan *plan = &slot->planner.plan;
    const fk_tiling *tiling = &slot->tiler.tiling;
    size_t tiles = (size_t)tiling->count;
    size_t *used = &map->fixed_size;
    map->states = fk_carve(used, FK_ITERATION_STATES * sizeof(fk_iteration), WORD);
    map->sums = carve_doubles(used, FK_SUMS * tiles);
    map->correction = carve_doubles(used, (size_t)plan->dofs);
    map->spill = carve_doubles(used, slot->tiler.spill);
    if (!tiling->split) {
        return;
    }

    map->modal = carve_doubles(used, (size_t)plan->dofs);
    if (plan->dimension > 1) {
        map->knot_sums = carve_doubles(used, tiles * 2 * tiling->most_knots);
    } else {
        map->chains = carve_doubles(used, (size_t)plan->dofs * FK_CHAIN_WIDTH(tiling->most_degree));
    }
}

static slot_map map_of(const fk_slot *slot) {
    const fk_planner *planner = &slot->planner;
    const fk_plan *plan = &planner->plan;
    size_t patches = (size_t)plan->patch_count;
    slot_map map = {0};
    map.lines = fk_carve(&map.fixed_size, patches * plan->dimension * sizeof(fk_line), WORD);
    map.patches = fk_carve(&map.fixed_size, patches * sizeof(fk_patch), WORD);
    map.knot_lines = fk_carve(&map.fixed_size, plan->knot_count * sizeof(int), WORD);
    map.tiles = fk_carve(&map.fixed_size, slot->tiler.tiling.count * sizeof(fk_tile), WORD);
    map.first_tiles = fk_carve(&map.fixed_size, (patches + 1) * sizeof(int), WORD);
    map.fixed_tables = map.fixed_size;
    map.work = carve_doubles(&map.fixed_size, planner->work_size);
    map_tiles(slot, &map);

    map.first_pairs = fk_carve(&map.pairs_size, (patches + 1) * sizeof(int), WORD);
    map.pairs = fk_carve(&map.pairs_size, plan->pair_count * sizeof(fk_patch_pair), WORD);
    map.first_contacts = fk_carve(&map.pairs_size, (patches + 1) * sizeof(int), WORD);
    map.contacts = fk_carve(&map.pairs_size, plan->contact_count * sizeof(fk_contact), WORD);
    map.link_order =
        fk_carve(&map.pairs_size, (size_t)plan->pair_count * plan->dimension * sizeof(int), WORD);
    map.pair_tables = map.pairs_size;
    map.blocks = carve_doubles(&map.pairs_size, plan->block_size);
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
    fk_tiler_free(&slot->tiler);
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
    if (!slot->resident || !fk_planner_create(&slot->planner, form, data, shape, 1) ||
        !fk_tiler_create(&slot->tiler, &slot->planner.plan) ||
        !fk_region_take(device, map_of(slot).fixed_size, &slot->fixed)) {
        fk_device_detach(backend, slot);
        return NULL;
    }
    slot->history = fk_no_history(&slot->planner.plan, DENSE_FACTOR_COST);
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
    size_t size = map_of(slot).pairs_size;
    if (size <= slot->pairs.size) {
        return true;
    }
    size += slot->pairs.start ? size / 2 : 0;
    fk_region_release(&slot->pairs);
    return fk_region_take(device, size, &slot->pairs);
}

/* Reserves room in the upload, and returns it. */
static char *post(const fk_staging *upload, size_t *used, const fk_region *target, size_t size,
                  fk_delivery *delivery) {
    size_t offset = fk_carve(used, size, WORD);
    *delivery = (fk_delivery){.source = (const int *)(upload->device + offset),
                              .target = (int *)target->start,
                              .count = size / sizeof(int)};
    return upload->host + offset;
}

static fk_tiling tiling_on_device(const fk_slot *slot, const slot_map *map) {
    char *start = slot->fixed.start;
    fk_tiling tiling = slot->tiler.tiling;
    tiling.tiles = (const fk_tile *)(start + map->tiles);
    tiling.first_tiles = (const int *)(start + map->first_tiles);
    tiling.states = (fk_iteration *)(start + map->states);
    tiling.sums = (double *)(start + map->sums);
    tiling.correction = (double *)(start + map->correction);
    tiling.spill = slot->tiler.spill > 0 ? (double *)(start + map->spill) : NULL;
    tiling.modal = (double *)(start + map->modal);
    tiling.knot_sums = (double *)(start + map->knot_sums);
    tiling.chains = (double *)(start + map->chains);
    return tiling;
}

static void send_fixed_tables(fk_slot *slot, const slot_map *map, char *parcel) {
    const fk_plan *plan = &slot->planner.plan;
    size_t patches = (size_t)plan->patch_count;
    memcpy(parcel + map->lines, plan->lines, patches * plan->dimension * sizeof(fk_line));
    memcpy(parcel + map->patches, plan->patches, patches * sizeof(fk_patch));
    memcpy(parcel + map->knot_lines, plan->knot_lines, plan->knot_count * sizeof(int));
    memcpy(parcel + map->tiles, slot->tiler.tiles, slot->tiler.tiling.count * sizeof(fk_tile));
    memcpy(parcel + map->first_tiles, slot->tiler.first_tiles, (patches + 1) * sizeof(int));
    slot->fixed_sent = true;
}

static void send_pairs(fk_slot *slot, const slot_map *map, const double *knots, char *parcel) {
    const fk_plan *plan = &slot->planner.plan;
    memcpy(parcel + map->first_pairs, plan->first_pairs,
           ((size_t)plan->patch_count + 1) * sizeof(int));
    memcpy(parcel + map->pairs, plan->pairs, plan->pair_count * sizeof(fk_patch_pair));
    memcpy(parcel + map->first_contacts, plan->first_contacts,
           ((size_t)plan->patch_count + 1) * sizeof(int));
    if (plan->contact_count > 0) {
        memcpy(parcel + map->contacts, plan->contacts, plan->contact_count * sizeof(fk_contact));
    }
    fk_order_links(plan, knots, (int *)(parcel + map->link_order));
    slot->pairs_sent = true;
}

static fk_plan plan_on_device(const fk_slot *slot, const slot_map *map) {
    fk_plan plan = slot->planner.plan;
    plan.form = (const fk_form *)slot->resident->region.start;
    plan.data = (const double *)(plan.form + 1);
    plan.lines = (fk_line *)(slot->fixed.start + map->lines);
    plan.patches = (fk_patch *)(slot->fixed.start + map->patches);
    plan.knot_lines = (int *)(slot->fixed.start + map->knot_lines);
    plan.work = (double *)(slot->fixed.start + map->work);

    plan.first_pairs = (int *)(slot->pairs.start + map->first_pairs);
    plan.pairs = (fk_patch_pair *)(slot->pairs.start + map->pairs);
    plan.first_contacts = (int *)(slot->pairs.start + map->first_contacts);
    plan.contacts = (fk_contact *)(slot->pairs.start + map->contacts);
    plan.blocks = (double *)(slot->pairs.start + map->blocks);
    plan.ranges = (int *)(slot->pairs.start + map->ranges);
    return plan;
}

void fk_slot_count_upload(const fk_slot *slot, size_t *used) {
    if (!slot->fixed_sent) {
        fk_carve(used, map_of(slot).fixed_tables, WORD);
    }
    if (!slot->pairs_sent) {
        fk_carve(used, map_of(slot).pair_tables, WORD);
    }
}

void fk_slot_describe(fk_slot *slot, const double *knots, const fk_staging *upload, size_t *used,
                      fk_device_job *job) {
    slot_map map = map_of(slot);
    *job = (fk_device_job){.plan = plan_on_device(slot, &map),
                           .tiling = tiling_on_device(slot, &map),
                           .link_order = (const int *)(slot->pairs.start + map.link_order),
                           .dense_shift = slot->dense_shift};

    if (!slot->fixed_sent) {
        char *parcel = post(upload, used, &slot->fixed, map.fixed_tables, &job->deliveries[0]);
        send_fixed_tables(slot, &map, parcel);
        job->fresh_work = slot->planner.work_size;
    }
    if (!slot->pairs_sent) {
        char *parcel = post(upload, used, &slot->pairs, map.pair_tables, &job->deliveries[1]);
        send_pairs(slot, &map, knots, parcel);
    }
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
    const double *work = (const double *)(slot->fixed.start + map_of(slot).work);
    return fk_check_runtime(device, cudaSetDevice(device->ordinal), "cudaSetDevice") &&
           transfer(device, coefficients,
                    work + plan->vectors + (size_t)FK_COEFFICIENTS * plan->dofs, size,
                    cudaMemcpyDeviceToHost);
}
