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
    int cores;     /* its share of those that the ranks of this machine may run on */
    bool single;   /* the program has told MPI that it has only one thread */
    bool finalise; /* MPI was started here, and is to end here */
    int handle;    /* the communicator, in a form that needs no MPI header */
} fk_channel;

enum { FK_NO_MESSAGE = -1, FK_CHANNEL_KEY_SIZE = 16 };

/* Writes the library's name and version to text[size], and returns it. NULL in a build without MPI.
 */
const char *fk_channel_library(char *text, size_t size);

/* Starts MPI unless the program has. `ranks` is the Fortran handle of a communicator, or NULL for
 * all ranks. On failure the channel is left as it was. */
fk_status fk_channel_open(fk_channel *channel, const int *ranks);
/* It accepts a zeroed channel. */
void fk_channel_close(fk_channel *channel);

/* Every rank calls it. All get the status and message of the first that failed. */
fk_status fk_channel_agree(const fk_channel *channel, fk_status status);

/* Every rank calls it. Replaces bytes[size] by those of rank 0. */
void fk_channel_broadcast(const fk_channel *channel, void *bytes, size_t size);

/* Every rank calls it. The ranks of this machine, this one included, that give the same key. */
int fk_channel_count_alike(const fk_channel *channel, const char key[FK_CHANNEL_KEY_SIZE]);

/* It may wait until the rank receives. The caller keeps the message. */
void fk_channel_send(const fk_channel *channel, int rank, const fk_buffer *message);
/* Replaces the buffer by a message from any rank, and returns that rank. It never waits, and
 * returns FK_NO_MESSAGE if there is none, or no memory for it yet. */
int fk_channel_receive(const fk_channel *channel, fk_buffer *message);

#endif
