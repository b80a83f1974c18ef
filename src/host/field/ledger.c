#include "host/field/ledger.h"

#include <string.h>

/* A load counts by l43 times the L4 norm of a test function. On a slab of width w, that is only
 * w^(1/4) of what it may be on the box, and on a face of a square this many times more. */
static const double CONFINEMENT = 3;

/* In 1D a test function is all but constant on such a piece, so only the error of its mean counts.
 * The closure of a table keeps that to this share. */
static const double SHARE_OF_MEAN = 0.01;

double fk_limit_share(double least_width, int dimension) {
    double factor = dimension == 1 ? SHARE_OF_MEAN : CONFINEMENT;
    return fk_lesser(factor * sqrt(sqrt(least_width)), 1);
}

static double four_thirds(double x) { return x * cbrt(x); }
static double three_quarters(double x) { return sqrt(x * sqrt(x)); }

double fk_size_on_box(fk_use use, double difference, double volume) {
    if (fk_is_coefficient(use)) {
        return difference;
    }
    return difference * (use == FK_FOR_LOAD ? three_quarters(volume) : sqrt(volume));
}

static double accumulate(fk_use use, double sum, double size) {
    if (fk_is_coefficient(use)) {
        return fk_greater(sum, size);
    }
    return sum + (use == FK_FOR_LOAD ? four_thirds(size) : size * size);
}

static double total(fk_use use, double sum) {
    if (fk_is_coefficient(use)) {
        return sum;
    }
    return use == FK_FOR_LOAD ? three_quarters(sum) : sqrt(sum);
}

static void add_departure(fk_certificate *sums, fk_departure departure) {
    int place = sums->departure_count;
    if (sums->departure_count < FK_MAX_DEPARTURES) {
        sums->departure_count++;
    }

    for (; place > 0 && sums->departures[place - 1].size < departure.size; place--) {
        if (place < FK_MAX_DEPARTURES) {
            sums->departures[place] = sums->departures[place - 1];
        }
    }
    if (place < FK_MAX_DEPARTURES) {
        sums->departures[place] = departure;
    }
}

void fk_ledger_add(fk_ledger *ledger, const fk_entry *entry) {
    fk_use use = ledger->use;
    fk_certificate *sums = &ledger->sums;
    sums->defect.l2 += entry->volume * entry->mean_2 * entry->mean_2;
    double share = entry->at_limit ? ledger->limit_share : 1;
    sums->defect.l43 += entry->volume * four_thirds(share * entry->mean_43);
    sums->defect.largest = fk_greater(sums->defect.largest, entry->largest);
    sums->defect.relative = fk_greater(sums->defect.relative, entry->relative);
    if (entry->at_limit) {
        return;
    }

    fk_departure place = {.size = fk_size_on_box(use, entry->sampled, entry->volume)};
    memcpy(place.position, entry->position, sizeof place.position);
    if (place.size > 0) {
        sums->seen = accumulate(use, sums->seen, place.size);
        add_departure(sums, place);
    }

    if (!entry->is_sampled) {
        place.size = fk_size_on_box(use, entry->mean_2, entry->volume);
    }
    if (isfinite(place.size)) {
        sums->doubt = accumulate(use, sums->doubt, place.size);
    } else {
        sums->unbounded = true;
    }
    if (place.size > sums->doubtful.size) {
        sums->doubtful = place;
    }
}

double fk_ledger_seen(const fk_ledger *ledger) { return total(ledger->use, ledger->sums.seen); }

fk_certificate fk_ledger_close(const fk_ledger *ledger) {
    fk_certificate result = ledger->sums;
    result.defect.l2 = sqrt(result.defect.l2);
    result.defect.l43 = three_quarters(result.defect.l43);
    result.seen = total(ledger->use, result.seen);
    result.doubt = total(ledger->use, result.doubt);
    return result;
}
