#include "host/base/date.h"

#include "host/base/number.h"

#include <math.h>
#include <string.h>

enum { EPOCH_YEAR = 1970, END_YEAR = 10000, SECONDS_IN_DAY = 86400, MICROSECONDS = 1000000 };

typedef struct {
    const char *at;
    const char *end;
} cursor;

static bool is_leap(int year) { return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0); }

static int days_in_month(int year, int month) {
    static const int lengths[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    return month == 2 && is_leap(year) ? 29 : lengths[month - 1];
}

/* From the start of the year 0, which is a leap year. */
static int days_before(int year) {
    return 365 * year + (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
}

static int new_year(int year) { return days_before(year) - days_before(EPOCH_YEAR); }

static bool take(cursor *in, char wanted) {
    if (in->at == in->end || *in->at != wanted) {
        return false;
    }
    in->at++;
    return true;
}

static bool at_digit(const cursor *in) {
    return in->at < in->end && *in->at >= '0' && *in->at <= '9';
}

static bool take_number(cursor *in, int digits, int most, int *number) {
    *number = 0;
    for (int i = 0; i < digits; i++) {
        if (!at_digit(in)) {
            return false;
        }
        *number = 10 * *number + (*in->at++ - '0');
    }
    return *number <= most;
}

static bool take_day(cursor *in, int *days) {
    int year = 0;
    if (!take_number(in, 4, END_YEAR, &year) || in->at == in->end) {
        return false;
    }

    char mark = *in->at == '/' ? '/' : '-';
    int month = 0;
    if (!take(in, mark) || !take_number(in, 2, 12, &month) || month == 0) {
        return false;
    }

    int day = 1;
    bool month_alone = mark == '-' && in->at == in->end;
    if (!month_alone) {
        if (!take(in, mark) || !take_number(in, 2, days_in_month(year, month), &day) || day == 0) {
            return false;
        }
    }

    *days = new_year(year) + day - 1;
    for (int earlier = 1; earlier < month; earlier++) {
        *days += days_in_month(year, earlier);
    }
    return true;
}

static double take_fraction(cursor *in) {
    double fraction = 0;
    double place = 1;
    while (at_digit(in)) {
        place /= 10;
        fraction += place * (*in->at++ - '0');
    }
    return fraction;
}

/* The end of a day may be 24:00, and a leap second is the 60th. */
static bool take_time(cursor *in, double *seconds) {
    int hour = 0;
    int minute = 0;
    if (!take_number(in, 2, 24, &hour) || !take(in, ':') || !take_number(in, 2, 59, &minute)) {
        return false;
    }
    *seconds = 3600 * hour + 60 * minute;

    if (take(in, ':')) {
        int second = 0;
        if (!take_number(in, 2, 60, &second)) {
            return false;
        }
        *seconds += second;
        if (take(in, '.') || take(in, ',')) {
            *seconds += take_fraction(in);
        }
    }
    return hour < 24 || *seconds == SECONDS_IN_DAY;
}

/* `ahead` is in seconds, of UTC. */
static bool take_zone(cursor *in, int *ahead) {
    take(in, ' ');
    if (in->at == in->end || take(in, 'Z') || take(in, 'z')) {
        return true;
    }
    if (take(in, 'U')) {
        return take(in, 'T') && take(in, 'C');
    }

    bool west = take(in, '-');
    int hours = 0;
    if ((!west && !take(in, '+')) || !take_number(in, 2, 23, &hours)) {
        return false;
    }

    int minutes = 0;
    if ((take(in, ':') || at_digit(in)) && !take_number(in, 2, 59, &minutes)) {
        return false;
    }
    *ahead = (west ? -60 : 60) * (60 * hours + minutes);
    return true;
}

bool fk_parse_date(const char *text, size_t length, double *days) {
    cursor in = {.at = text, .end = text + length};
    int day = 0;
    if (!take_day(&in, &day)) {
        return false;
    }

    double seconds = 0;
    int ahead = 0;
    if (take(&in, 'T') || take(&in, 't') || take(&in, ' ')) {
        if (!take_time(&in, &seconds) || !take_zone(&in, &ahead)) {
            return false;
        }
    }

    /* One instant must give one number, in whichever zone it is written. */
    double whole = floor(seconds);
    *days = ((double)day * SECONDS_IN_DAY - ahead + whole + (seconds - whole)) / SECONDS_IN_DAY;
    return in.at == in.end;
}

static int format_day(char text[FK_DATE_SIZE], int days) {
    int year = (days - new_year(0)) / 366;
    while (new_year(year + 1) <= days) {
        year++;
    }

    int day = days - new_year(year);
    int month = 1;
    while (day >= days_in_month(year, month)) {
        day -= days_in_month(year, month);
        month++;
    }
    return fk_format(text, FK_DATE_SIZE, "%04d-%02d-%02d", year, month, day + 1);
}

const char *fk_format_date(char text[FK_DATE_SIZE], double days) {
    if (!(days >= new_year(0) && days < new_year(END_YEAR))) {
        return fk_format_real(text, days);
    }

    const long long whole_day = (long long)SECONDS_IN_DAY * MICROSECONDS;
    int day = (int)floor(days);
    long long time = llround((days - day) * (double)whole_day);
    if (time == whole_day) {
        day++;
        time = 0;
    }

    int length = format_day(text, day);
    if (time == 0) {
        return text;
    }

    int second = (int)(time / MICROSECONDS);
    length += fk_format(text + length, (size_t)(FK_DATE_SIZE - length), "T%02d:%02d:%02d.%06d",
                        second / 3600, second / 60 % 60, second % 60, (int)(time % MICROSECONDS));
    while (text[length - 1] == '0') {
        length--;
    }
    if (text[length - 1] == '.') {
        length--;
    }
    memcpy(text + length, "Z", sizeof "Z");
    return text;
}
