#include "host/sweep/cluster.h"

#include "host/base/number.h"

#include <string.h>
#include <time.h>

static const double REPORT_SECONDS = 0.1;

/* Packed results follow, or after a failure its message. */
typedef struct {
    int wanted;
    bool leaving;
    fk_status status;
} report;

typedef enum { CARRY_ON, NO_MORE, STOP } order;

/* The offsets of its runs follow. */
typedef struct {
    size_t first;
    int count;
    char id[FK_ID_SIZE]; /* of the first of them */
} ticket;

static fk_status write_ticket(fk_task *task, void *message) {
    ticket note;
    memset(&note, 0, sizeof note);
    note.first = task->first;
    note.count = task->group.count;
    fk_format(note.id, sizeof note.id, "%s", fk_result_string(task->results[0], FK_COLUMN_ID));
    fk_append(message, &note, sizeof note);
    fk_append(message, task->offsets, (size_t)note.count * sizeof(int));
    fk_task_destroy(task);
    return fk_buffer_status(message);
}

static fk_status read_report(fk_ledger *ledger, int rank, const fk_buffer *message,
                             report *header) {
    fk_reader in = {message->bytes, message->size, false};
    fk_take(&in, header, sizeof *header);
    if (header->status != FK_OK) {
        return FK_FAIL(header->status, "rank %d: %.*s", rank, (int)in.size, in.bytes);
    }
    while (in.size > 0) {
        fk_result *result = fk_unpack_result(&in);
        FK_TRY(result ? fk_ledger_enter(ledger, result) : fk_out_of_memory());
    }
    return FK_OK;
}

/* Tickets, and then the order. */
static fk_status answer(const fk_channel *channel, fk_ledger *ledger, int rank, int wanted,
                        bool stop) {
    fk_buffer message = {0};
    fk_status status = stop ? FK_OK : fk_ledger_deal(ledger, wanted, write_ticket, &message);
    order next = fk_ledger_exhausted(ledger) ? NO_MORE : CARRY_ON;
    fk_append(&message, &next, sizeof next);
    next = STOP;
    bool sound = !stop && status == FK_OK && !message.failed;
    fk_channel_send(channel, rank,
                    sound ? &message : &(fk_buffer){.bytes = (char *)&next, .size = sizeof next});
    return fk_buffer_close(&message, status);
}

fk_status fk_serve_ranks(const fk_channel *channel, fk_ledger *ledger, bool stop, int *active) {
    fk_buffer message = {0};
    fk_status status = FK_OK;
    for (int turns = *active, rank = 0;
         status == FK_OK && turns > 0 && (rank = fk_channel_receive(channel, &message)) >= 0;
         turns--) {
        report header = {0};
        status = read_report(ledger, rank, &message, &header);
        *active -= header.leaving;
        fk_status answered =
            header.leaving ? FK_OK
                           : answer(channel, ledger, rank, header.wanted, stop || status != FK_OK);
        status = status == FK_OK ? answered : status;
    }
    return fk_buffer_close(&message, status);
}

static fk_status pack_result(void *message, fk_result *result) {
    fk_pack_result(result, message);
    fk_status status = result->bytes.failed ? fk_out_of_memory() : fk_buffer_status(message);
    fk_result_destroy(result);
    return status;
}

static fk_status send_report(const fk_channel *channel, fk_task *finished, int wanted,
                             bool leaving) {
    fk_buffer message = {0};
    report header;
    memset(&header, 0, sizeof header);
    header.wanted = wanted;
    header.leaving = leaving;
    fk_append(&message, &header, sizeof header);
    fk_status status = fk_unload_tasks(finished, true, pack_result, &message);
    if (status == FK_OK && !message.failed) {
        fk_channel_send(channel, 0, &message);
    }
    return fk_buffer_close(&message, status);
}

static fk_status take_ticket(fk_ledger *ledger, fk_reader *in, fk_workers *workers) {
    ticket note;
    fk_task *task = NULL;
    fk_take(in, &note, sizeof note);
    FK_TRY(note.first < ledger->total ? fk_task_create(&ledger->workshop, note.first, true, &task)
                                      : FK_REFUSE("its config differs from that of rank 0"));
    for (int run = 0; run < note.count; run++) {
        int offset = 0;
        fk_take(in, &offset, sizeof offset);
        while (run < task->group.count && task->offsets[run] != offset) {
            fk_task_drop_run(task, run);
        }
    }
    while (task->group.count > note.count) {
        fk_task_drop_run(task, note.count);
    }
    if (task->group.count < note.count ||
        strcmp(note.id, fk_result_string(task->results[0], FK_COLUMN_ID)) != 0) {
        fk_task_destroy(task);
        return FK_REFUSE("its config or data differs from that of rank 0");
    }
    fk_workers_add(workers, task);
    return FK_OK;
}

/* Sleeping between looks leaves the core to the workers, where a blocking receive would spin. */
static fk_status read_answer(const fk_channel *channel, fk_ledger *ledger, fk_workers *workers,
                             order *next) {
    fk_buffer message = {0};
    while (fk_channel_receive(channel, &message) < 0) {
        nanosleep(&(struct timespec){0, 500000}, NULL);
    }
    fk_reader in = {message.bytes, message.size, false};
    fk_status status = FK_OK;
    while (status == FK_OK && in.size > sizeof *next) {
        status = take_ticket(ledger, &in, workers);
    }
    fk_take(&in, next, sizeof *next);
    return fk_buffer_close(&message, status);
}

static fk_status work(const fk_channel *channel, fk_ledger *ledger, fk_workers *workers) {
    fk_task *finished = NULL;
    for (order next = CARRY_ON;;) {
        FK_TRY(send_report(channel, finished, next == CARRY_ON ? fk_workers_wanted(workers) : 0,
                           false));
        FK_TRY(read_answer(channel, ledger, workers, &next));
        if (next == STOP || (next == NO_MORE && fk_workers_idle(workers))) {
            return FK_OK;
        }
        if (ledger->job->cancelled) {
            return FK_FAIL(FK_CANCELLED, "interrupted");
        }
        fk_status status = fk_workers_wait(workers, REPORT_SECONDS, next == NO_MORE, &finished);
        if (status != FK_OK) {
            fk_unload_tasks(finished, false, NULL, NULL);
            return status;
        }
    }
}

fk_status fk_work_for_root(const fk_channel *channel, fk_ledger *ledger, fk_workers *workers) {
    fk_status status = work(channel, ledger, workers);
    fk_task *finished = fk_workers_stop(workers);
    status = status == FK_OK ? send_report(channel, finished, 0, true)
                             : (fk_unload_tasks(finished, false, NULL, NULL), status);
    if (status != FK_OK) {
        struct {
            report header;
            char text[FK_MESSAGE_SIZE];
        } last;
        memset(&last, 0, sizeof last);
        last.header.leaving = true;
        last.header.status = status;
        fk_format(last.text, sizeof last.text, "%s", fk_last_error());
        fk_channel_send(channel, 0, &(fk_buffer){.bytes = (char *)&last, .size = sizeof last});
    }
    return status;
}
