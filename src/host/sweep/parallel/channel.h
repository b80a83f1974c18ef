/* Messages between ranks: all that the sweep needs of MPI. */
#ifndef FK_PARALLEL_CHANNEL_H
#define FK_PARALLEL_CHANNEL_H

#include "host/base/buffer.h"

/* Zeroed, it is a single process. */
typedef struct {
    int rank;
    int size;
    int local_rank; /* among the ranks of this machine */
    int local_size;
    bool finalise; /* MPI was started here, and is to end here */
    int handle;
} fk_channel;

/* The library's name and version, or NULL in a build without it. */
const char *fk_channel_library(char *text, size_t size);

fk_status fk_channel_open(fk_channel *channel);
/* Every rank calls it. All get the status and message of the first that failed. */
fk_status fk_channel_agree(const fk_channel *channel, fk_status status);
void fk_channel_send(const fk_channel *channel, int rank, const fk_buffer *message);
/* Replaces the buffer by a message from any rank, and returns that rank; -1 if none is waiting. */
int fk_channel_receive(const fk_channel *channel, fk_buffer *message);
void fk_channel_close(fk_channel *channel);

#endif
