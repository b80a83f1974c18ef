/* The band of a long 1D patch, which one thread would take far too long over. It is cut into
 * chunks, with `degree` rows between neighbours as separators. Threads eliminate the chunks side by
 * side, which leaves a short band for the separators alone. Both kernels take a block for each
 * patch. */
#include "kernels/cuda/tile.h"

#include "kernels/math/patch_solve.h"

/* Its long arrays lie [row of a chunk][chunk], so that neighbouring threads read together. */
typedef struct {
    int n;
    int p;
    int pitch; /* rows of a chunk and the separator after it */
    int chunks;
    double *band;    /* as for fk_band_factor; entries that involve a separator stay as they are */
    double *x;       /* the right side, and then each chunk's solution */
    double *spikes;  /* [left, right][p]: in each chunk, its inverse times a separator's column */
    double *reduced; /* the separators' band, of 2 p diagonals */
    double *values;  /* of the separators */
} chain;

/* The pitch evens out the work of a chunk and that of the separators. */
FK_INLINE chain chain_of(const fk_device_job *job, int patch) {
    chain c;
    c.n = fk_extent(&job->plan, patch, 0);
    c.p = fk_line_of(&job->plan, patch, 0)->degree;
    int longest = fk_max(8 * (c.p + 1), (int)sqrt((double)c.n * (c.p + 1)));
    c.chunks = (c.n + longest - 1) / longest;
    c.pitch = (c.n + c.chunks - 1) / c.chunks;

    size_t width = (size_t)FK_CHAIN_WIDTH(job->tiling.most_degree);
    size_t size = (size_t)c.pitch * c.chunks;
    c.band = job->tiling.chains + width * job->plan.patches[patch].first_dof;
    c.x = c.band + (c.p + 1) * size;
    c.spikes = c.x + size;
    c.reduced = c.spikes + 2 * c.p * size;
    c.values = c.reduced + (size_t)2 * c.p * c.p * (c.chunks - 1);
    return c;
}

FK_INLINE int place_of(const chain *c, int row) {
    return row % c->pitch * c->chunks + row / c->pitch;
}

/* The last few places have none: their row is n or more. */
FK_INLINE int row_at(const chain *c, int place) {
    return place % c->chunks * c->pitch + place / c->chunks;
}

FK_INLINE double *band_at(const chain *c, int row, int distance) {
    return c->band + (size_t)(row % c->pitch * (c->p + 1) + distance) * c->chunks + row / c->pitch;
}

FK_INLINE fk_span chunk_of(const chain *c, int chunk) {
    int first = chunk * c->pitch;
    fk_span rows = {.first = first,
                    .count = chunk + 1 < c->chunks ? c->pitch - c->p : c->n - first};
    return rows;
}

FK_INLINE int separator_count(const chain *c) { return (c->chunks - 1) * c->p; }

/* Row m of the separator after a chunk. */
FK_INLINE int separator_row(const chain *c, int chunk, int m) {
    return (chunk + 1) * c->pitch - c->p + m;
}

FK_INLINE double *spike_of(const chain *c, int side, int m) {
    return c->spikes + (size_t)(side * c->p + m) * c->pitch * c->chunks;
}

/* Of the matrix, where one of the two is in a separator. */
FK_INLINE double entry_of(const chain *c, int row, int column) {
    int lower = fk_max(row, column);
    int distance = lower - fk_min(row, column);
    return distance <= c->p ? *band_at(c, lower, distance) : 0;
}

/* A separator's row times x, over the rows of a chunk beside it. */
FK_INLINE double couple(const chain *c, int row, int chunk, const double *x) {
    fk_span rows = chunk_of(c, chunk);
    int end = fk_min(row + c->p + 1, rows.first + rows.count);
    double sum = 0;
    for (int i = fk_max(row - c->p, rows.first); i < end; i++) {
        sum += entry_of(c, row, i) * x[place_of(c, i)];
    }
    return sum;
}

FK_INLINE void solve_chunk(const chain *c, int chunk, double *x) {
    fk_band_solve(c->band + chunk, x + chunk, (size_t)c->chunks, chunk_of(c, chunk).count, c->p);
}

/* In a chunk, that of row m of the separator on one side of it, if there is one. */
FK_FUNCTION void find_spike(const chain *c, int chunk, int side, int m) {
    int before = chunk - 1 + side;
    if (before < 0 || before + 1 == c->chunks) {
        return;
    }

    fk_span rows = chunk_of(c, chunk);
    double *spike = spike_of(c, side, m);
    for (int i = 0; i < rows.count; i++) {
        spike[i * c->chunks + chunk] = entry_of(c, separator_row(c, before, m), rows.first + i);
    }
    solve_chunk(c, chunk, spike);
}

/* One row of the Schur complement. */
FK_FUNCTION void reduce_row(const chain *c, int index) {
    int chunk = index / c->p;
    int m = index % c->p;
    int row = separator_row(c, chunk, m);
    double *entries = c->reduced + (size_t)index * 2 * c->p;
    for (int distance = 0; distance < 2 * c->p; distance++) {
        int other = m - distance;
        entries[distance] = 0;
        if (other >= 0) {
            entries[distance] = entry_of(c, row, row - distance) -
                                couple(c, row, chunk, spike_of(c, 1, other)) -
                                couple(c, row, chunk + 1, spike_of(c, 0, other));
        } else if (chunk > 0 && other + c->p >= 0) {
            entries[distance] = -couple(c, row, chunk, spike_of(c, 0, other + c->p));
        }
    }
}

FK_KERNEL factor_chains(fk_launch launch) {
    fk_share share = fk_block_share(launch);
    fk_team team = fk_block_team();
    chain c = chain_of(share.job, share.units.rank);
    const fk_link *link = fk_own_link(&share.job->plan, share.units.rank, 0);
    FK_EACH(team, row, c.n) {
        for (int k = 0; k <= fk_min(row, c.p); k++) {
            *band_at(&c, row, k) = fk_band_entry(&share.job->plan, link, row, row - k);
        }
    }
    fk_sync(team);

    FK_EACH(team, chunk, c.chunks) {
        fk_band_factor(c.band + chunk, (size_t)c.chunks, chunk_of(&c, chunk).count, c.p);
    }
    fk_sync(team);
    FK_EACH(team, item, 2 * c.p * c.chunks) {
        find_spike(&c, item % c.chunks, item / c.chunks % 2, item / c.chunks / 2);
    }
    fk_sync(team);
    FK_EACH(team, index, separator_count(&c)) {
        reduce_row(&c, index);
    }
    fk_sync(team);

    if (team.rank == 0 && c.p > 0) {
        fk_band_factor(c.reduced, 1, separator_count(&c), 2 * c.p - 1);
    }
}

/* With the separators' values taken in. */
FK_INLINE double solution_at(const chain *c, int place) {
    int chunk = place % c->chunks;
    int beyond = place / c->chunks - chunk_of(c, chunk).count;
    if (beyond >= 0) {
        return c->values[chunk * c->p + beyond];
    }

    double value = c->x[place];
    for (int m = 0; m < c->p; m++) {
        if (chunk > 0) {
            value -= spike_of(c, 0, m)[place] * c->values[(chunk - 1) * c->p + m];
        }
        if (chunk + 1 < c->chunks) {
            value -= spike_of(c, 1, m)[place] * c->values[chunk * c->p + m];
        }
    }
    return value;
}

FK_KERNEL solve_chains(fk_launch launch) {
    fk_share share = fk_block_share(launch);
    if (!fk_needs_correction(share.job)) {
        return;
    }
    fk_team team = fk_block_team();
    chain c = chain_of(share.job, share.units.rank);
    double *given = share.job->tiling.modal + share.job->plan.patches[share.units.rank].first_dof;
    double *x = c.x;
    FK_EACH(team, row, c.n) {
        x[place_of(&c, row)] = given[row];
    }
    fk_sync(team);

    FK_EACH(team, chunk, c.chunks) {
        solve_chunk(&c, chunk, x);
    }
    fk_sync(team);
    FK_EACH(team, index, separator_count(&c)) {
        int chunk = index / c.p;
        int row = separator_row(&c, chunk, index % c.p);
        c.values[index] =
            x[place_of(&c, row)] - couple(&c, row, chunk, x) - couple(&c, row, chunk + 1, x);
    }
    fk_sync(team);
    if (team.rank == 0 && c.p > 0) {
        fk_band_solve(c.reduced, c.values, 1, separator_count(&c), 2 * c.p - 1);
    }
    fk_sync(team);

    FK_EACH(team, place, c.pitch * c.chunks) {
        if (row_at(&c, place) < c.n) {
            given[row_at(&c, place)] = solution_at(&c, place);
        }
    }
}

const void *fk_chain_kernel(fk_chain_kernel_name name) {
    return name == FK_FACTOR_CHAINS ? (const void *)factor_chains : (const void *)solve_chains;
}
