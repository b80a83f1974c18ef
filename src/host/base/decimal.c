#include "host/base/decimal.h"

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

__extension__ typedef unsigned __int128 uint128;

enum {
    MOST_FIVES = 27,    /* whose product fits 64 bits */
    MOST_TENS = 22,     /* whose product is exact as a double */
    LEAST_UNSCALED = -4 /* the least power of ten that %g writes without an exponent */
};

static uint64_t five_to(int power) {
    uint64_t product = 1;
    for (uint64_t factor = 5; power > 0; power /= 2, factor *= factor) {
        if (power % 2) {
            product *= factor;
        }
    }
    return product;
}

/* ---- Writing ---- */

/* mantissa / 2^halvings * 10^tens, to the nearest whole number and at a tie the even one, which
 * must be below 10^19. It is 0 if that takes more than 128 bits, or a division. */
static uint64_t round_scaled(uint64_t mantissa, int halvings, int tens) {
    int shift = halvings - tens;
    if (tens < 0 || tens > MOST_FIVES || shift < 1) {
        return 0;
    }

    uint128 product = (uint128)mantissa * five_to(tens);
    uint64_t whole = (uint64_t)(product >> shift);
    uint128 rest = product - ((uint128)whole << shift);
    uint128 half = (uint128)1 << (shift - 1);
    return whole + (rest > half || (rest == half && whole % 2));
}

/* The leading digits of a positive value, as a whole number, and the first one's power of ten. 0
 * if it declines. */
static uint64_t leading_digits(double value, int count, int *power) {
    static const double LOG10_OF_2 = 0.30102999566398120;
    int exponent = 0;
    uint64_t mantissa = (uint64_t)(frexp(value, &exponent) * (double)(1ULL << DBL_MANT_DIG));
    uint64_t limit = five_to(count) << count;

    /* The guess is right or one too low, and rounding may carry into one more digit. */
    for (*power = (int)floor((exponent - 1) * LOG10_OF_2);; (*power)++) {
        uint64_t whole = round_scaled(mantissa, DBL_MANT_DIG - exponent, count - 1 - *power);
        if (whole < limit) {
            return whole;
        }
    }
}

/* With a point after the first `before` digits, and without the zeros that end the fraction. */
static char *write_digits(char *out, const char *digits, int count, int before) {
    while (count > before && digits[count - 1] == '0') {
        count--;
    }

    memcpy(out, digits, (size_t)before);
    if (count == before) {
        return out + before;
    }
    out[before] = '.';
    memcpy(out + before + 1, digits + before, (size_t)(count - before));
    return out + count + 1;
}

/* The last `count` digits. Two at a time, since each division waits for the one before. */
static void spell(uint64_t whole, int count, char *figures) {
    for (; count >= 2; count -= 2, whole /= 100) {
        unsigned pair = (unsigned)(whole % 100);
        figures[count - 2] = (char)('0' + pair / 10);
        figures[count - 1] = (char)('0' + pair % 10);
    }
    if (count == 1) {
        figures[0] = (char)('0' + whole);
    }
}

bool fk_write_decimal(char *text, double value, int digits) {
    int power = 0;
    uint64_t whole = isnormal(value) ? leading_digits(fabs(value), digits, &power) : 0;
    if (whole == 0) {
        return false;
    }

    bool scaled = power < LEAST_UNSCALED;
    int count = power < 0 && !scaled ? digits - power : digits; /* with leading zeros */
    char figures[DBL_DECIMAL_DIG - LEAST_UNSCALED] = "";
    spell(whole, count, figures);

    if (value < 0) {
        *text++ = '-';
    }
    text = write_digits(text, figures, count, power < 0 ? 1 : power + 1);
    if (scaled) {
        *text++ = 'e';
        *text++ = '-';
        *text++ = (char)('0' + -power / 10);
        *text++ = (char)('0' + -power % 10);
    }
    *text = '\0';
    return true;
}

/* ---- Reading ---- */

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

/* Digits and a power of ten that are both exact as doubles take one operation, and so one rounding.
 */
const char *fk_read_decimal(const char *text, double *value) {
    uint64_t whole = 0;
    long tens = 0;
    bool in_fraction = false;
    for (; is_digit(*text) || (*text == '.' && !in_fraction); text++) {
        if (*text == '.') {
            in_fraction = true;
            continue;
        }
        whole = 10 * whole + (uint64_t)(*text - '0');
        tens -= in_fraction;
        if (whole >> DBL_MANT_DIG || tens < -MOST_TENS) {
            return NULL;
        }
    }

    if ((*text == 'e' || *text == 'E') &&
        is_digit(text[text[1] == '-' || text[1] == '+' ? 2 : 1])) {
        char *end = NULL;
        long exponent = strtol(text + 1, &end, 10);
        if (exponent < -MOST_TENS - tens || exponent > MOST_TENS - tens) {
            return NULL;
        }
        tens += exponent;
        text = end;
    }

    int power = (int)labs(tens);
    double scale = (double)five_to(power) * (double)(1ULL << power);
    *value = tens < 0 ? (double)whole / scale : (double)whole * scale;
    return text;
}
