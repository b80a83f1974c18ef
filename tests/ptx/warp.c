/* The flow of control in a warp. Lanes that part at a branch take turns until they rejoin. */
#include "warp.h"

typedef struct {
    int place;
    int rejoin;
    ptx_mask mask;
} strand;

/* A branch leaves two strands behind, and goes on with fewer lanes. */
typedef struct {
    strand items[2 * PTX_LANES];
    int count;
    ptx_mask stopped; /* lanes that have exited or wait */
    ptx_mask waiting;
} strands;

static ptx_mask guarded(const ptx_warp *warp, const ptx_instruction *instruction, ptx_mask mask) {
    if (instruction->guard == PTX_NONE) {
        return mask;
    }
    ptx_mask holds = warp->registers[instruction->guard].bits[0];
    return mask & (instruction->negated ? ~holds : holds);
}

static ptx_mask in_case(const ptx_warp *warp, const ptx_instruction *branch, ptx_mask mask) {
    ptx_mask taken = 0;
    PTX_EACH_LANE(lane, mask) {
        taken |= (ptx_mask)((int)ptx_operand(warp, branch, 0)->bits[lane] == branch->offset)
                 << lane;
    }
    return taken;
}

static void part(strands *pending, strand whole, const ptx_instruction *branch, ptx_mask taken) {
    strand *top = &pending->items[pending->count];
    top[0] = (strand){.place = branch->rejoin, .rejoin = whole.rejoin, .mask = whole.mask};
    top[1] = (strand){.place = branch->target, .rejoin = branch->rejoin, .mask = taken};
    top[2] = (strand){.place = whole.place, .rejoin = branch->rejoin, .mask = whole.mask & ~taken};
    pending->count += 3;
}

static void wait_at_barrier(ptx_warp *warp, strands *pending, int resume, ptx_mask mask) {
    if (pending->waiting && warp->resume != resume) {
        ptx_fault(warp, &warp->kernel->code[resume - 1], __builtin_ctz(mask),
                  "divergent barrier: other threads wait at another");
    }
    warp->resume = resume;
    pending->waiting |= mask;
}

/* Runs lanes until they part, rejoin others, or stop. Returns the instructions issued. */
static uint64_t run_strand(ptx_warp *warp, strands *pending, strand self) {
    const ptx_kernel *kernel = warp->kernel;
    uint64_t issued = 0;
    while (self.place != self.rejoin && self.place != kernel->length) {
        const ptx_instruction *instruction = &kernel->code[self.place++];
        ptx_mask mask = guarded(warp, instruction, self.mask);
        issued += instruction->weight;
        if (instruction->operation == PTX_CASE) {
            mask = in_case(warp, instruction, mask);
        }
        if (!mask) {
            continue;
        }

        switch (instruction->operation) {
        case PTX_BRANCH:
        case PTX_CASE:
            if (mask != self.mask) {
                part(pending, self, instruction, mask);
                return issued;
            }
            self.place = instruction->target;
            break;
        case PTX_BARRIER:
        case PTX_EXIT:
            if (instruction->operation == PTX_BARRIER) {
                wait_at_barrier(warp, pending, self.place, mask);
            }
            pending->stopped |= mask;
            pending->items[pending->count++] = self;
            return issued;
        case PTX_TRAP:
            ptx_fault(warp, instruction, __builtin_ctz(mask), "trap");
        case PTX_LOAD:
        case PTX_STORE:
            ptx_access(warp, instruction, mask);
            break;
        default:
            warp->counts->flops += (uint64_t)instruction->flops * __builtin_popcount(mask);
            ptx_compute(warp, instruction, mask);
        }
    }
    return issued;
}

ptx_interval ptx_run_warp(ptx_warp *warp) {
    strands pending = {.count = 1};
    pending.items[0] = (strand){.place = warp->resume, .rejoin = PTX_NONE, .mask = warp->lanes};
    ptx_interval interval = {0};
    uint64_t executed[PTX_LANES] = {0};
    while (pending.count > 0) {
        strand next = pending.items[--pending.count];
        next.mask &= ~pending.stopped;
        if (next.mask && next.place != next.rejoin) {
            uint64_t issued = run_strand(warp, &pending, next);
            interval.issued += issued;
            PTX_EACH_LANE(lane, next.mask) { executed[lane] += issued; }
        }
    }

    interval.waiting = pending.waiting;
    warp->counts->warp_instructions += interval.issued;
    for (int lane = 0; lane < PTX_LANES; lane++) {
        warp->counts->lane_instructions += executed[lane];
        if (executed[lane] > interval.slowest_thread) {
            interval.slowest_thread = executed[lane];
        }
    }
    return interval;
}
