#include "host/sweep/ranks.h"

#include "host/base/number.h"

#include <string.h>
#include <time.h>

enum { ROOT = 0 };

/* The longest wait between two reports, and so about how soon a rank hears that it is to stop. */
static const double REPORT_SECONDS = 0.1;

/* Sleeping between looks for an answer leaves the core to the workers, where a blocking receive
 * would spin. */
static const struct timespec ANSWER_PAUSE = {.tv_nsec = 500000};

/* ---- The messages. Structs are cleared with memset, since their padding is sent too. ---- */

/* A report is this header, and then packed results, or after a failure its message. */
typedef struct {
    int wanted; /* runs */
    bool leaving;
    fk_status status;
} report_header;

/* An answer is tickets, each followed by int offsets[count] of its runs, and then an order. */
typedef struct {
    size_t first;
    int count;
    char id[FK_ID_SIZE]; /* of the first of the runs, to prove that both ranks mean the same */
    uint64_t outputs;    /* their hash, likewise, since the id leaves them out */
} ticket;

typedef enum { CARRY_ON, NO_MORE, STOP } order;

/* It needs no memory, so it works when nothing else does. */
static void send_bytes(const fk_channel *channel, int rank, void *bytes, size_t size) {
    fk_buffer message = {.bytes = bytes, .size = size};
    fk_channel_send(channel, rank, &message);
}

static const char *first_id(const fk_task *task) {
    return fk_result_string(task->results[0], FK_COLUMN_ID);
}

/* ---- Rank 0 ---- */

static fk_status write_ticket(fk_task *task, void *message) {
    ticket entry;
    memset(&entry, 0, sizeof entry);
    entry.first = task->first;
    entry.count = task->group.count;
    entry.outputs = task->cohort->shared->outputs.hash;
    fk_format(entry.id, sizeof entry.id, "%s", first_id(task));

    fk_append(message, &entry, sizeof entry);
    fk_append(message, task->offsets, (size_t)entry.count * sizeof(int));
    fk_task_destroy(task);
    return fk_buffer_status(message);
}

static fk_status read_report(fk_writer *writer, int rank, const fk_buffer *message,
                             report_header *header) {
    fk_reader in = {.bytes = message->bytes, .size = message->size};
    fk_take(&in, header, sizeof *header);
    if (header->status != FK_OK) {
        return FK_FAIL(header->status, "rank %d: %.*s", rank, (int)in.size, in.bytes);
    }

    while (in.size > 0) {
        fk_result *result = fk_unpack_result(&in);
        if (!result) {
            return fk_out_of_memory();
        }
        FK_TRY(fk_writer_add_result(writer, result));
    }
    return FK_OK;
}

static void send_stop(const fk_channel *channel, int rank) {
    order stop = STOP;
    send_bytes(channel, rank, &stop, sizeof stop);
}

/* On failure it sends nothing. */
static fk_status send_tasks(const fk_channel *channel, fk_schedule *schedule, int rank,
                            int wanted) {
    fk_buffer message = {0};
    fk_status status = fk_schedule_deal(schedule, wanted, write_ticket, &message);
    order next = fk_schedule_exhausted(schedule) ? NO_MORE : CARRY_ON;
    fk_append(&message, &next, sizeof next);

    if (status == FK_OK && !message.failed) {
        fk_channel_send(channel, rank, &message);
    }
    return fk_buffer_close(&message, status);
}

static fk_status serve_rank(const fk_channel *channel, fk_schedule *schedule, int rank,
                            const fk_buffer *report, int *active) {
    report_header header = {0};
    fk_status status = read_report(schedule->writer, rank, report, &header);
    if (header.leaving) {
        (*active)--;
        return status;
    }

    if (status == FK_OK) {
        status = send_tasks(channel, schedule, rank, header.wanted);
    }
    if (status != FK_OK) {
        send_stop(channel, rank);
    }
    return status;
}

/* It takes no more reports than there are ranks, so that its own workers are not kept waiting. */
fk_status fk_serve_ranks(const fk_channel *channel, fk_schedule *schedule, int *active) {
    fk_buffer report = {0};
    fk_status status = FK_OK;
    for (int turns = *active; turns > 0; turns--) {
        int rank = fk_channel_receive(channel, &report);
        if (rank == FK_NO_MESSAGE) {
            break;
        }
        status = serve_rank(channel, schedule, rank, &report, active);
        if (status != FK_OK) {
            break;
        }
    }
    return fk_buffer_close(&report, status);
}

void fk_dismiss_ranks(const fk_channel *channel, fk_schedule *schedule, int active) {
    fk_buffer report = {0};
    while (active > 0) {
        int rank = fk_channel_receive(channel, &report);
        if (rank == FK_NO_MESSAGE) {
            continue;
        }

        report_header header = {0};
        (void)read_report(schedule->writer, rank, &report, &header);
        if (header.leaving) {
            active--;
        } else {
            send_stop(channel, rank);
        }
    }
    fk_buffer_free(&report);
}

/* ---- The other ranks ---- */

static fk_status pack_result(fk_result *result, void *message) {
    fk_status status = fk_buffer_status(&result->bytes);
    fk_pack_result(result, message);
    fk_result_destroy(result);

    FK_TRY(status);
    return fk_buffer_status(message);
}

/* It destroys the finished tasks. On failure it sends nothing. */
static fk_status send_report(const fk_channel *channel, report_header news, fk_group *finished) {
    report_header header;
    memset(&header, 0, sizeof header);
    header.wanted = news.wanted;
    header.leaving = news.leaving;

    fk_buffer message = {0};
    fk_append(&message, &header, sizeof header);
    fk_receiver packer = {.take = pack_result, .context = &message, .wants_lifting = true};
    fk_status status = fk_deliver_results(finished, &packer);

    if (status == FK_OK && !message.failed) {
        fk_channel_send(channel, ROOT, &message);
    }
    return fk_buffer_close(&message, status);
}

static void send_failure(const fk_channel *channel, fk_status status) {
    struct {
        report_header header;
        char text[FK_MESSAGE_SIZE];
    } report;
    memset(&report, 0, sizeof report);
    report.header.leaving = true;
    report.header.status = status;
    fk_format(report.text, sizeof report.text, "%s", fk_last_error());

    send_bytes(channel, ROOT, &report, sizeof report);
}

/* Reads `count` ascending offsets, and drops every other run of the task. */
static void keep_listed_runs(fk_task *task, fk_reader *in, int count) {
    for (int run = 0; run < count; run++) {
        int offset = 0;
        fk_take(in, &offset, sizeof offset);
        while (run < task->group.count && task->offsets[run] != offset) {
            fk_task_drop_run(task, run);
        }
    }

    while (task->group.count > count) {
        fk_task_drop_run(task, count);
    }
}

static fk_status take_ticket(const fk_schedule *schedule, fk_reader *in, fk_workers *workers) {
    ticket entry;
    fk_take(in, &entry, sizeof entry);
    if (entry.first >= schedule->total) {
        return FK_REFUSE("its config differs from that of rank 0");
    }

    fk_task *task = NULL;
    FK_TRY(fk_task_create(schedule->maker, entry.first, FK_TASK_TO_RUN, &task));
    keep_listed_runs(task, in, entry.count);
    if (task->group.count < entry.count || strcmp(entry.id, first_id(task)) != 0 ||
        entry.outputs != task->cohort->shared->outputs.hash) {
        fk_task_destroy(task);
        return FK_REFUSE("its config or data differs from that of rank 0");
    }

    fk_workers_add(workers, &task->group);
    return FK_OK;
}

static fk_status await_answer(const fk_channel *channel, const fk_schedule *schedule,
                              fk_workers *workers, order *next) {
    fk_buffer message = {0};
    while (fk_channel_receive(channel, &message) == FK_NO_MESSAGE) {
        nanosleep(&ANSWER_PAUSE, NULL);
    }

    fk_reader in = {.bytes = message.bytes, .size = message.size};
    fk_status status = FK_OK;
    while (status == FK_OK && in.size > sizeof *next) {
        status = take_ticket(schedule, &in, workers);
    }
    fk_take(&in, next, sizeof *next);
    return fk_buffer_close(&message, status);
}

static fk_status work(const fk_channel *channel, const fk_schedule *schedule, fk_workers *workers) {
    fk_group *finished = NULL;
    order next = CARRY_ON;
    while (true) {
        int wanted = next == CARRY_ON ? fk_workers_wanted(workers) : 0;
        FK_TRY(send_report(channel, (report_header){.wanted = wanted}, finished));
        FK_TRY(await_answer(channel, schedule, workers, &next));

        if (next == STOP || (next == NO_MORE && fk_workers_idle(workers))) {
            return FK_OK;
        }
        FK_TRY(fk_check_cancelled(schedule->job));

        if (next == NO_MORE) {
            fk_workers_expect_no_more(workers);
        }
        fk_status status = fk_workers_wait(workers, REPORT_SECONDS, &finished);
        if (status != FK_OK) {
            fk_destroy_tasks(finished);
            return status;
        }
    }
}

/* A report that wants no runs gets none. */
static fk_status send_last_results(const fk_channel *channel, const fk_schedule *schedule,
                                   fk_group *finished) {
    order next = STOP;
    FK_TRY(send_report(channel, (report_header){.wanted = 0}, finished));
    FK_TRY(await_answer(channel, schedule, NULL, &next));
    return fk_check_cancelled(schedule->job);
}

fk_status fk_work_for_root(const fk_channel *channel, const fk_schedule *schedule,
                           fk_workers *workers) {
    fk_status status = work(channel, schedule, workers);

    fk_group *finished = fk_workers_stop(workers);
    if (status == FK_OK) {
        status = send_report(channel, (report_header){.leaving = true}, finished);
    } else if (status == FK_CANCELLED) {
        status = send_last_results(channel, schedule, finished);
    } else {
        fk_destroy_tasks(finished);
    }

    if (status != FK_OK) {
        send_failure(channel, status);
    }
    return status;
}
