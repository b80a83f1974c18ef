/* The channel of a build without MPI: it refuses to open, so nothing is ever sent. */
#include "host/sweep/parallel/channel.h"

const char *fk_channel_library(char *text, size_t size) { // NOLINT(readability-non-const-parameter)
    (void)text;
    (void)size;
    return NULL;
}

fk_status fk_channel_open(fk_channel *channel, const int *ranks) {
    (void)ranks;
    (void)channel;
    return FK_FAIL(FK_BACKEND_ERROR,
                   "this build has no MPI; install it and build again, or give each process "
                   "--no-mpi and a --shard");
}

fk_status fk_channel_agree(const fk_channel *channel, fk_status status) {
    (void)channel;
    return status;
}

void fk_channel_broadcast(const fk_channel *channel, void *bytes, size_t size) {
    (void)channel;
    (void)bytes;
    (void)size;
}

int fk_channel_count_alike(const fk_channel *channel, const char key[FK_CHANNEL_KEY_SIZE]) {
    (void)channel;
    (void)key;
    return 1;
}

void fk_channel_send(const fk_channel *channel, int rank, const fk_buffer *message) {
    (void)channel;
    (void)rank;
    (void)message;
}

int fk_channel_receive(const fk_channel *channel, fk_buffer *message) {
    (void)channel;
    (void)message;
    return FK_NO_MESSAGE;
}

void fk_channel_close(fk_channel *channel) { (void)channel; }
