/* MPI's default handler ends the whole job on an error of its own, so no call here can fail. The
 * store is safe even then.
 *
 * The calls go by MPI's second set of names. A program that links a sequential MUMPS, as with
 * Ipopt, has stubs under some of the first. */
#include "host/base/number.h"
#include "host/sweep/parallel/channel.h"

#include <mpi.h>
#include <stdlib.h>
#include <string.h>

/* The channel has a communicator of its own, so one tag serves all messages. */
enum { TAG = 0 };

static MPI_Comm communicator(const fk_channel *channel) { return PMPI_Comm_f2c(channel->handle); }

const char *fk_channel_library(char *text, size_t size) {
    char version[MPI_MAX_LIBRARY_VERSION_STRING] = "";
    int length = 0;
    PMPI_Get_library_version(version, &length);

    fk_format(text, size, "%.*s", (int)strcspn(version, ",\n"), version);
    return text;
}

/* Every rank calls it, and frees the result. */
static MPI_Comm ranks_of_machine(const fk_channel *channel) {
    MPI_Comm local = MPI_COMM_NULL;
    PMPI_Comm_split_type(communicator(channel), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &local);
    return local;
}

static void find_place_on_machine(fk_channel *channel) {
    MPI_Comm local = ranks_of_machine(channel);
    PMPI_Comm_rank(local, &channel->local_rank);
    PMPI_Comm_size(local, &channel->local_size);
    PMPI_Comm_free(&local);
}

fk_status fk_channel_open(fk_channel *channel) {
    int ended = 0;
    PMPI_Finalized(&ended);
    if (ended) {
        return FK_REFUSE("MPI has ended; to run several jobs, initialise it before the first");
    }

    int started = 0;
    PMPI_Initialized(&started);
    if (!started) {
        int provided = 0;
        PMPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
    }

    MPI_Comm all = MPI_COMM_NULL;
    PMPI_Comm_dup(MPI_COMM_WORLD, &all);
    *channel = (fk_channel){.finalise = !started, .handle = PMPI_Comm_c2f(all)};
    PMPI_Comm_rank(all, &channel->rank);
    PMPI_Comm_size(all, &channel->size);
    find_place_on_machine(channel);
    return FK_OK;
}

void fk_channel_close(fk_channel *channel) {
    if (channel->size > 0) {
        MPI_Comm all = communicator(channel);
        PMPI_Comm_free(&all);
    }
    if (channel->finalise) {
        PMPI_Finalize();
    }
}

fk_status fk_channel_agree(const fk_channel *channel, fk_status status) {
    if (channel->size <= 1) {
        return status;
    }

    int nobody = channel->size;
    int own = status == FK_OK ? nobody : channel->rank;
    int first_failed = nobody;
    PMPI_Allreduce(&own, &first_failed, 1, MPI_INT, MPI_MIN, communicator(channel));
    if (first_failed == nobody) {
        return FK_OK;
    }

    struct {
        fk_status status;
        char message[FK_MESSAGE_SIZE];
    } failure = {.status = status};
    fk_format(failure.message, sizeof failure.message, "%s", fk_last_error());
    PMPI_Bcast(&failure, sizeof failure, MPI_BYTE, first_failed, communicator(channel));

    if (first_failed == 0) {
        return FK_FAIL(failure.status, "%s", failure.message);
    }
    return FK_FAIL(failure.status, "rank %d: %s", first_failed, failure.message);
}

/* The ranks speak in turn, which needs no memory and so cannot fail on one of them alone. */
int fk_channel_count_alike(const fk_channel *channel, const char key[FK_CHANNEL_KEY_SIZE]) {
    if (channel->size <= 1) {
        return 1;
    }

    MPI_Comm local = ranks_of_machine(channel);
    int count = 0;
    for (int rank = 0; rank < channel->local_size; rank++) {
        char other[FK_CHANNEL_KEY_SIZE];
        memcpy(other, key, sizeof other);
        PMPI_Bcast(other, sizeof other, MPI_BYTE, rank, local);
        count += memcmp(other, key, sizeof other) == 0;
    }
    PMPI_Comm_free(&local);
    return count;
}

void fk_channel_send(const fk_channel *channel, int rank, const fk_buffer *message) {
    PMPI_Send(message->bytes, (int)message->size, MPI_BYTE, rank, TAG, communicator(channel));
}

int fk_channel_receive(const fk_channel *channel, fk_buffer *message) {
    int waiting = 0;
    MPI_Status probe;
    PMPI_Iprobe(MPI_ANY_SOURCE, TAG, communicator(channel), &waiting, &probe);
    if (!waiting) {
        return FK_NO_MESSAGE;
    }

    int size = 0;
    PMPI_Get_count(&probe, MPI_BYTE, &size);
    fk_buffer_free(message);
    char *bytes = malloc((size_t)size + 1);
    if (!bytes) {
        return FK_NO_MESSAGE; /* it stays waiting until there is room */
    }

    PMPI_Recv(bytes, size, MPI_BYTE, probe.MPI_SOURCE, TAG, communicator(channel),
              MPI_STATUS_IGNORE);
    bytes[size] = '\0';
    *message = (fk_buffer){.bytes = bytes, .size = (size_t)size, .capacity = (size_t)size + 1};
    return probe.MPI_SOURCE;
}
