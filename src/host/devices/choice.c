#include "host/devices/choice.h"

#include "host/base/number.h"
#include "host/devices/agreement.h"

#include <string.h>

/* With less free memory, the libraries' handles are assumed to leave too little for any batch. */
enum { LEAST_FREE_MEGABYTES = 512, MEGABYTE = 1 << 20 };

static bool is_automatic(const fk_demand *demand) { return strcmp(demand->backend, "auto") == 0; }

static void add_reason(fk_devices *devices, const char *reason) {
    size_t length = strlen(devices->why_not);
    fk_format(devices->why_not + length, sizeof devices->why_not - length, "%s%s",
              length > 0 ? "; " : "", reason);
}

void fk_fall_back(fk_devices *devices, const char *reason) {
    devices->module = NULL;
    devices->count = 1;
    add_reason(devices, reason);
}

/* Takes the CPU, and returns true, if "auto" expects it to be quicker than so many cards. */
static bool prefer_cpu(const fk_demand *demand, int cards, fk_devices *devices) {
    if (!is_automatic(demand) || !demand->work) {
        return false;
    }
    double seconds = fk_cpu_seconds(demand->work, demand->threads);
    if (fk_gpu_seconds(demand->work, cards) < seconds) {
        return false;
    }

    char reason[FK_NOTE_SIZE];
    fk_format(reason, sizeof reason,
              "a GPU is not expected to be quicker for a job of this size, a guessed %.0f s; "
              "--backend cuda takes one anyway",
              ceil(seconds));
    fk_fall_back(devices, reason);
    return true;
}

static fk_status try_card(const fk_demand *demand, const fk_devices *all, int device,
                          fk_card *card) {
    int ordinal = all->ordinals[device];
    char note[FK_NOTE_SIZE] = "";
    if (!all->module->inspect(ordinal, card, note)) {
        return FK_FAIL(FK_BACKEND_ERROR, "GPU %d cannot be used: %s", ordinal, note);
    }
    if (is_automatic(demand) && card->free_bytes / MEGABYTE < LEAST_FREE_MEGABYTES) {
        return FK_FAIL(FK_BACKEND_ERROR, "GPU %d is full, with %zu MB free", ordinal,
                       card->free_bytes / MEGABYTE);
    }

    fk_backend *backend = NULL;
    FK_TRY(fk_open_backend(all, device, 1, &backend));
    fk_status status = fk_check_agreement(backend, false, NULL, NULL);
    backend->close(backend);
    if (status == FK_OK) {
        return FK_OK;
    }

    fk_format(note, sizeof note, "%s", fk_last_error());
    return FK_FAIL(FK_BACKEND_ERROR, "GPU %d fails its check: %s", ordinal, note);
}

static void keep_good_cards(const fk_demand *demand, fk_devices *devices, fk_card *first) {
    const fk_devices all = *devices;
    int wanted = demand->one_card ? 1 : all.count;

    devices->count = 0;
    for (int i = 0; i < all.count && devices->count < wanted; i++) {
        int device = (demand->first_card + i) % all.count;
        fk_card card;
        if (try_card(demand, &all, device, &card) != FK_OK) {
            add_reason(devices, fk_last_error());
            continue;
        }

        if (devices->count == 0) {
            *first = card;
        }
        devices->ordinals[devices->count++] = all.ordinals[device];
    }
}

fk_status fk_choose_devices(const fk_demand *demand, fk_devices *devices, fk_card *first) {
    *first = (fk_card){0};
    FK_TRY(fk_find_devices("cpu", devices));

    /* A small job should not even pay for loading the libraries. */
    if (is_automatic(demand) && fk_may_have_gpus() && prefer_cpu(demand, FK_MOST_GPUS, devices)) {
        return FK_OK;
    }
    FK_TRY(fk_find_devices(demand->backend, devices));
    if (!devices->module || prefer_cpu(demand, devices->count, devices)) {
        return FK_OK;
    }

    keep_good_cards(demand, devices, first);
    if (devices->count > 0) {
        return FK_OK;
    }
    if (!is_automatic(demand)) {
        return FK_FAIL(FK_BACKEND_ERROR, "the cuda back end cannot be used: %s", devices->why_not);
    }
    fk_fall_back(devices, "no GPU is left");
    return FK_OK;
}
