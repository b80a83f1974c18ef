/* Loads and stores: their checks, and what they would cost a card. */
#include "warp.h"

#include <string.h>

enum { SECTOR_BYTES = 32, BANKS = 32, BANK_BYTES = 4 };

static bool holds(const ptx_window *window, uint64_t address, size_t size) {
    uint64_t offset = address - window->start;
    return offset < window->size && size <= window->size - offset;
}

static ptx_window variable_window(const ptx_warp *warp, uint64_t number) {
    const ptx_kernel *kernel = warp->kernel;
    if (number < 1 || number > (uint64_t)kernel->variable_count) {
        return (ptx_window){0};
    }
    const ptx_variable *variable = &kernel->variables[number - 1];
    ptx_window window = {
        .start = number << PTX_VARIABLE_BITS, .size = variable->size, .space = variable->space};
    if (variable->dynamic) {
        window.memory = warp->shared + kernel->shared_bytes;
        window.size = warp->launch->shared_bytes;
    } else if (variable->space == PTX_SHARED) {
        window.memory = warp->shared + variable->offset;
    } else if (variable->space == PTX_LOCAL) {
        window.memory = warp->frames + variable->offset;
        window.lane_stride = kernel->frame_bytes;
    } else {
        window.memory = kernel->constants + variable->offset;
    }
    return window;
}

static ptx_window global_window(ptx_warp *warp, uint64_t address) {
    const char *start = NULL;
    size_t size = 0;
    if (!holds(&warp->allocation, address, 1) &&
        // NOLINTNEXTLINE(performance-no-int-to-ptr): a register holds the host's address
        warp->launch->find_global((const void *)address, &start, &size)) {
        warp->allocation = (ptx_window){
            .start = (uint64_t)start, .size = size, .memory = (char *)start, .space = PTX_GLOBAL};
    }
    return warp->allocation;
}

static ptx_window find_window(ptx_warp *warp, const ptx_instruction *access, unsigned lane,
                              uint64_t address, size_t size) {
    ptx_window window = address > UINT32_MAX ? global_window(warp, address)
                                             : variable_window(warp, address >> PTX_VARIABLE_BITS);
    if (!holds(&window, address, size)) {
        ptx_fault(warp, access, lane, "access out of bounds");
    }

    /* nvcc puts constant tables in global memory. */
    bool constant = window.space == PTX_CONSTANT;
    bool fits = access->variant == PTX_GENERIC || access->variant == window.space ||
                (constant && access->variant == PTX_GLOBAL);
    if (!fits || (constant && access->operation == PTX_STORE)) {
        ptx_fault(warp, access, lane, "access to the wrong kind of memory");
    }
    return window;
}

/* The distinct values of a request. Most come in rising order, and need no search. */
typedef struct {
    uint64_t items[PTX_LANES];
    uint64_t greatest;
    int count;
} set;

static bool insert(set *values, uint64_t value) {
    if (value > values->greatest) {
        values->greatest = value;
    } else {
        for (int i = values->count - 1; i >= 0; i--) {
            if (values->items[i] == value) {
                return false;
            }
        }
    }
    values->items[values->count++] = value;
    return true;
}

static int count_sectors(const uint64_t *addresses, ptx_mask mask) {
    set sectors;
    sectors.greatest = sectors.count = 0;
    PTX_EACH_LANE(lane, mask) { insert(&sectors, addresses[lane] / SECTOR_BYTES); }
    return sectors.count;
}

/* A pass serves one word from each bank, to any number of lanes. Accesses of 8 or 16 bytes are
 * served to half or a quarter of the warp at a time. */
static int count_conflicts(const uint64_t *addresses, ptx_mask mask, size_t size) {
    int shift = __builtin_ctz(size > BANK_BYTES ? size : BANK_BYTES);
    int group = BANKS * BANK_BYTES >> shift;
    int conflicts = 0;
    for (int first = 0; first < PTX_LANES; first += group) {
        set words;
        words.greatest = words.count = 0;
        uint8_t load[BANKS] = {0};
        int passes = 1;
        PTX_EACH_LANE(lane, mask & (UINT32_MAX >> (PTX_LANES - group) << first)) {
            uint64_t word = addresses[lane] >> shift;
            if (insert(&words, word) && ++load[word & (group - 1)] > passes) {
                passes++;
            }
        }
        conflicts += passes - 1;
    }
    return conflicts;
}

/* Inlined for each size, so that the copies are single moves. */
static inline __attribute__((always_inline)) void move(const ptx_instruction *access,
                                                       ptx_window window, const uint64_t *addresses,
                                                       ptx_mask mask, uint64_t *values,
                                                       size_t size) {
    ptx_type type = {.kind = access->type.kind, .width = 8 * size};
    bool store = access->operation == PTX_STORE;
    PTX_EACH_LANE(lane, mask) {
        char *place = window.memory + (addresses[lane] - window.start) + lane * window.lane_stride;
        if (store) {
            memcpy(place, &values[lane], size);
        } else {
            uint64_t value = 0;
            memcpy(&value, place, size);
            values[lane] = ptx_extend(value, type);
        }
    }
}

static void transfer(const ptx_warp *warp, const ptx_instruction *access, ptx_window window,
                     const uint64_t *addresses, ptx_mask mask) {
    size_t size = access->type.width / 8;
    for (int element = 0; element < access->elements; element++, window.memory += size) {
        uint64_t *values = ptx_operand(warp, access, 1 + element)->bits;
        if (size == 8) {
            move(access, window, addresses, mask, values, 8);
        } else if (size == 4) {
            move(access, window, addresses, mask, values, 4);
        } else {
            move(access, window, addresses, mask, values, size);
        }
    }
}

void ptx_access(ptx_warp *warp, const ptx_instruction *access, ptx_mask mask) {
    const uint64_t *bases = ptx_operand(warp, access, 0)->bits;
    uint64_t address_bits = access->variant == PTX_SHARED ? UINT32_MAX : UINT64_MAX;
    size_t size = (size_t)access->elements * access->type.width / 8;
    uint64_t addresses[PTX_LANES];
    uint64_t misaligned = 0;
    uint64_t apart = 0;
    uint64_t first_base = bases[__builtin_ctz(mask)];
    for (uint64_t lane = 0; lane < PTX_LANES; lane++) {
        addresses[lane] = (bases[lane] + access->offset) & address_bits;
        misaligned |= (uint64_t)((addresses[lane] & (size - 1)) != 0) << lane;
        apart |= (uint64_t)(bases[lane] != first_base) << lane;
    }
    if (misaligned & mask) {
        ptx_fault(warp, access, __builtin_ctz(misaligned & mask), "misaligned access");
    }

    /* The lanes of a generic access may point into several kinds of memory. */
    ptx_mask by_space[PTX_CONSTANT + 1] = {0};
    for (ptx_mask left = mask; left;) {
        unsigned first = __builtin_ctz(left);
        ptx_window window = find_window(warp, access, first, addresses[first], size);
        uint64_t inside = 0;
        for (uint64_t lane = 0; lane < PTX_LANES; lane++) {
            inside |= (uint64_t)(addresses[lane] - window.start <= window.size - size) << lane;
        }
        transfer(warp, access, window, addresses, left & inside);
        by_space[window.space] |= left & inside;
        left &= ~inside;
    }

    /* Often all lanes have one address, which needs no counting. */
    ptx_counts *counts = warp->counts;
    if (by_space[PTX_GLOBAL]) {
        counts->global_requests++;
        counts->sectors += apart & mask ? count_sectors(addresses, by_space[PTX_GLOBAL]) : 1;
    }
    if (by_space[PTX_SHARED]) {
        counts->shared_requests++;
        counts->bank_conflicts +=
            apart & mask ? count_conflicts(addresses, by_space[PTX_SHARED], size) : 0;
    }
}
