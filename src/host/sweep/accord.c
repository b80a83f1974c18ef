#include "host/sweep/accord.h"

#include <limits.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

enum { SHARD, DIRECTORY, RUNS, RETRY, DRY_RUN, TERMS };

static const char *const NAMES[TERMS] = {
    [SHARD] = "shard",        [DIRECTORY] = "directory",    [RUNS] = "config or data",
    [RETRY] = "retry option", [DRY_RUN] = "dry-run option",
};

/* Slashes and "." do not count. */
static uint64_t hash_path(const char *path, uint64_t hash) {
    while (*path) {
        size_t length = strcspn(path, "/");
        if (length > 1 || (length == 1 && *path != '.')) {
            hash = XXH64(path, length, hash);
        }
        path += length + strspn(path + length, "/");
    }
    return hash;
}

/* By its name from the root, since it need not exist yet, nor at all on another machine. */
static uint64_t hash_directory(const char *directory) {
    if (!directory) {
        return 0;
    }
    char working[PATH_MAX];
    bool relative = *directory != '/' && getcwd(working, sizeof working);
    return hash_path(directory, hash_path(relative ? working : "", 1));
}

static fk_status compare(const uint64_t own[TERMS], const uint64_t roots[TERMS]) {
    for (int term = 0; term < TERMS; term++) {
        if (own[term] != roots[term]) {
            return FK_REFUSE("its %s differs from that of rank 0, but ranks share one job; to run "
                             "them apart, give each --no-mpi",
                             NAMES[term]);
        }
    }
    return FK_OK;
}

fk_status fk_check_accord(const fk_channel *channel, const fk_job *job, uint64_t digest) {
    if (channel->size <= 1) {
        return FK_OK;
    }

    const uint64_t own[TERMS] = {[SHARD] =
                                     (uint64_t)job->shard_count * INT_MAX + (uint64_t)job->shard,
                                 [DIRECTORY] = hash_directory(job->directory),
                                 [RUNS] = digest,
                                 [RETRY] = job->retry,
                                 [DRY_RUN] = job->dry_run};
    uint64_t roots[TERMS];
    memcpy(roots, own, sizeof roots);
    fk_channel_broadcast(channel, roots, sizeof roots);
    return fk_channel_agree(channel, compare(own, roots));
}
