/* MPI's default handler ends the whole job on an error of its own, so no call here can fail. The
 * store is safe even then.
 *
 * The calls go by MPI's second set of names. A program that links a sequential MUMPS, as with
 * Ipopt, has stubs under some of the first. */
#include "host/base/number.h"
#include "host/sweep/parallel/channel.h"

#include <mpi.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The channel has a communicator of its own, so one tag serves all messages. */
enum { TAG = 0 };

/* Six thirds must make two cores. */
static const double SHARE_ROUNDING = 1e-9;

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

/* An allocation or a launcher confines each rank to some cores. Each core is divided among the
 * ranks that may run on it. */
static int share_cores(MPI_Comm local, int local_size) {
    cpu_set_t own;
    bool known = sched_getaffinity(0, sizeof own, &own) == 0;
    int users[CPU_SETSIZE];
    for (int core = 0; core < CPU_SETSIZE; core++) {
        users[core] = known && CPU_ISSET(core, &own);
    }
    PMPI_Allreduce(MPI_IN_PLACE, users, CPU_SETSIZE, MPI_INT, MPI_SUM, local);

    double share = known ? 0 : (double)sysconf(_SC_NPROCESSORS_ONLN) / local_size;
    for (int core = 0; known && core < CPU_SETSIZE; core++) {
        if (CPU_ISSET(core, &own)) {
            share += 1.0 / users[core];
        }
    }
    return share < 1 ? 1 : (int)(share + SHARE_ROUNDING);
}

static void find_place_on_machine(fk_channel *channel) {
    MPI_Comm local = ranks_of_machine(channel);
    PMPI_Comm_rank(local, &channel->local_rank);
    PMPI_Comm_size(local, &channel->local_size);
    channel->cores = share_cores(local, channel->local_size);
    PMPI_Comm_free(&local);
}

static long number_in_environment(const char *name) {
    const char *text = getenv(name);
    return text ? strtol(text, NULL, 10) : 0;
}

/* Under the launcher of another MPI each process finds itself alone, and would do all the work. */
static fk_status start_mpi(void) {
    bool several = number_in_environment("OMPI_COMM_WORLD_SIZE") > 1 ||
                   number_in_environment("PMI_SIZE") > 1 || number_in_environment("PMIX_RANK") > 0;
    int level = 0;
    PMPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &level);

    int size = 0;
    PMPI_Comm_size(MPI_COMM_WORLD, &size);
    if (several && size == 1) {
        PMPI_Finalize();
        char library[MPI_MAX_LIBRARY_VERSION_STRING];
        return FK_FAIL(FK_BACKEND_ERROR,
                       "the launcher started several processes, but %s finds this one alone; use "
                       "that MPI's launcher, or give each process --no-mpi and a --shard",
                       fk_channel_library(library, sizeof library));
    }
    return FK_OK;
}

/* Only the thread that runs the job calls MPI. */
static fk_status check_thread(int *level) {
    int is_main = 0;
    PMPI_Query_thread(level);
    PMPI_Is_thread_main(&is_main);
    if (!is_main && *level < MPI_THREAD_SERIALIZED) {
        return FK_REFUSE("MPI was initialised for calls from its main thread alone; run the job "
                         "there, or ask for MPI_THREAD_SERIALIZED");
    }
    return FK_OK;
}

/* What is no handle becomes the null communicator, or in Open MPI a null pointer. */
static fk_status find_ranks(const int *handle, MPI_Comm *ranks) {
    *ranks = handle ? PMPI_Comm_f2c(*handle) : MPI_COMM_WORLD;
    if (*ranks == MPI_COMM_NULL || !*ranks) {
        return FK_REFUSE("communicator: this process is in none with that handle");
    }
    return FK_OK;
}

fk_status fk_channel_open(fk_channel *channel, const int *ranks) {
    int ended = 0;
    PMPI_Finalized(&ended);
    if (ended) {
        return FK_REFUSE("MPI has ended; to run several jobs, initialise it before the first");
    }

    int started = 0;
    PMPI_Initialized(&started);
    if (!started && ranks) {
        return FK_REFUSE("communicator: the program has not initialised MPI");
    }
    if (!started) {
        FK_TRY(start_mpi());
    }

    int level = 0;
    MPI_Comm given = MPI_COMM_NULL;
    FK_TRY(check_thread(&level));
    FK_TRY(find_ranks(ranks, &given));

    /* A copy inherits the program's handler, which may let errors pass. */
    MPI_Comm all = MPI_COMM_NULL;
    PMPI_Comm_dup(given, &all);
    PMPI_Comm_set_errhandler(all, MPI_ERRORS_ARE_FATAL);
    *channel = (fk_channel){
        .single = level == MPI_THREAD_SINGLE, .finalise = !started, .handle = PMPI_Comm_c2f(all)};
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

void fk_channel_broadcast(const fk_channel *channel, void *bytes, size_t size) {
    if (channel->size > 1) {
        PMPI_Bcast(bytes, (int)size, MPI_BYTE, 0, communicator(channel));
    }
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
