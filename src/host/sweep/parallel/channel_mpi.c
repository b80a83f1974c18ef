/* MPI's default handler ends the whole job on an error of its own, so no call here can fail. The
 * store is safe even then. */
#include "host/base/number.h"
#include "host/sweep/parallel/channel.h"

#include <mpi.h>
#include <stdlib.h>
#include <string.h>

static MPI_Comm communicator(const fk_channel *channel) { return MPI_Comm_f2c(channel->handle); }

const char *fk_channel_library(char *text, size_t size) {
    char version[MPI_MAX_LIBRARY_VERSION_STRING] = "";
    int length = 0;
    MPI_Get_library_version(version, &length);
    fk_format(text, size, "%.*s", (int)strcspn(version, ",\n"), version);
    return text;
}

fk_status fk_channel_open(fk_channel *channel) {
    int started = 0;
    int ended = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (ended) {
        return FK_REFUSE("MPI has ended; to run several jobs, initialise it before the first");
    }
    if (!started) {
        int provided = 0;
        MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
    }
    MPI_Comm all = MPI_COMM_NULL;
    MPI_Comm local = MPI_COMM_NULL;
    MPI_Comm_dup(MPI_COMM_WORLD, &all);
    MPI_Comm_split_type(all, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &local);
    *channel = (fk_channel){.finalise = !started, .handle = MPI_Comm_c2f(all)};
    MPI_Comm_rank(all, &channel->rank);
    MPI_Comm_size(all, &channel->size);
    MPI_Comm_rank(local, &channel->local_rank);
    MPI_Comm_size(local, &channel->local_size);
    MPI_Comm_free(&local);
    return FK_OK;
}

fk_status fk_channel_agree(const fk_channel *channel, fk_status status) {
    int own = status == FK_OK ? channel->size : channel->rank;
    int first = channel->size;
    if (channel->size > 1) {
        MPI_Allreduce(&own, &first, 1, MPI_INT, MPI_MIN, communicator(channel));
    }
    if (first == channel->size) {
        return status;
    }
    char message[FK_MESSAGE_SIZE] = {(char)status};
    fk_format(message + 1, sizeof message - 1, "%s", fk_last_error());
    MPI_Bcast(message, sizeof message, MPI_CHAR, first, communicator(channel));
    return first == 0 ? FK_FAIL(message[0], "%s", message + 1)
                      : FK_FAIL(message[0], "rank %d: %s", first, message + 1);
}

void fk_channel_send(const fk_channel *channel, int rank, const fk_buffer *message) {
    MPI_Send(message->bytes, (int)message->size, MPI_BYTE, rank, 0, communicator(channel));
}

int fk_channel_receive(const fk_channel *channel, fk_buffer *message) {
    int waiting = 0;
    int size = 0;
    MPI_Status status;
    MPI_Iprobe(MPI_ANY_SOURCE, 0, communicator(channel), &waiting, &status);
    if (!waiting) {
        return -1;
    }
    MPI_Get_count(&status, MPI_BYTE, &size);
    fk_buffer_free(message);
    *message = (fk_buffer){malloc((size_t)size + 1), (size_t)size, (size_t)size + 1, false};
    if (!message->bytes) {
        *message = (fk_buffer){0};
        return -1; /* it stays waiting until there is room */
    }
    MPI_Recv(message->bytes, size, MPI_BYTE, status.MPI_SOURCE, 0, communicator(channel),
             MPI_STATUS_IGNORE);
    return status.MPI_SOURCE;
}

void fk_channel_close(fk_channel *channel) {
    if (channel->size > 0) {
        MPI_Comm all = communicator(channel);
        MPI_Comm_free(&all);
    }
    if (channel->finalise) {
        MPI_Finalize();
    }
}
