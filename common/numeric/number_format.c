/* The shortest digits come from the first of three methods that applies: a short decimal, exact
 * 128-bit arithmetic for other fractions of ordinary size, or trial with the C library. */
#include "numeric/number.h"

#include <assert.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "numeric/binary.h"
#include "numeric/decimal.h"
#include "numeric/uint128.h"

enum {
    LEADING_ZEROS_MAX = 5, /* after the point; with more, an exponent is easier to read */
};

/* digits * 10^exponent, without the limits of a short decimal. */
struct long_decimal {
    uint64_t digits;
    int exponent;
};

static size_t count_digits(uint64_t count)
{
    size_t length = 1;
    for (; count >= 100000000; count /= 100000000)
        length += 8;
    for (; count >= 100; count /= 100)
        length += 2;
    return length + (count >= 10);
}

/* Writes the last `length` digits, padded with zeros, and returns the digits before them. */
static uint64_t write_digits(uint64_t digits, size_t length, char *out)
{
    for (; length >= 2; length -= 2, digits /= 100) {
        unsigned pair = (unsigned)(digits % 100);
        out[length - 2] = (char)('0' + pair / 10);
        out[length - 1] = (char)('0' + pair % 10);
    }
    if (length == 0)
        return digits;
    out[0] = (char)('0' + digits % 10);
    return digits / 10;
}

static size_t write_integer(uint64_t integer, char *out)
{
    size_t length = count_digits(integer);
    write_digits(integer, length, out);
    return length;
}

/* Writes digits / 10^places. */
static size_t write_plain(uint64_t digits, size_t places, char *out)
{
    if (places == 0)
        return write_integer(digits, out);
    size_t length = count_digits(digits);
    size_t point = length > places ? length - places : 1;
    out[point] = '.';
    write_digits(write_digits(digits, places, out + point + 1), point, out);
    return point + 1 + places;
}

static size_t write_decimal(struct long_decimal decimal, char *out)
{
    for (; decimal.digits % 10 == 0; decimal.digits /= 10)
        decimal.exponent++;
    size_t places = count_digits(decimal.digits) - 1;
    int decade = decimal.exponent + (int)places;
    if (decimal.exponent < 0 && decade >= -LEADING_ZEROS_MAX - 1)
        return write_plain(decimal.digits, (size_t)-decimal.exponent, out);
    size_t length = write_plain(decimal.digits, places, out);
    out[length++] = 'e';
    out[length++] = decade < 0 ? '-' : '+';
    return length + write_integer((uint64_t)abs(decade), out + length);
}

static uint64_t power_of_five(int exponent)
{
    uint64_t power = 1;
    for (uint64_t square = 5; exponent > 0; exponent /= 2, square *= square)
        if (exponent % 2)
            power *= square;
    return power;
}

/* For a fraction of 1e-10 or more. Scales it to 17 or 18 digits in fixed point, finds the integers
 * that are nearer to it than to the doubles beside it, and drops places while any remain. */
static struct long_decimal shortest_by_scaling(double magnitude)
{
    struct binary binary = binary_of(magnitude);
    int places = 16 - binary_decade(binary);
    int point = 2 - binary.exponent - places;
    assert(point >= 2 && point < 64);
    uint64_t quarter_gap = power_of_five(places);
    struct uint128 scaled = uint128_product(quarter_gap, binary.mantissa * 4);
    /* Doubles are twice as dense below a power of two. Neither bound can be an integer. */
    uint64_t reach_below = binary.mantissa == BINARY_LEADING_BIT ? quarter_gap : 2 * quarter_gap;
    struct uint128 lowest = uint128_subtract(scaled, uint128_of(reach_below));
    struct uint128 highest = uint128_add(scaled, uint128_of(2 * quarter_gap));
    uint64_t first = uint128_shift_right(lowest, point).low + 1;
    uint64_t last = uint128_shift_right(highest, point).low;
    uint64_t digits = uint128_shift_right(scaled, point).low;
    uint64_t unit = 1;
    for (; (first + 9) / 10 <= last / 10; places--) {
        first = (first + 9) / 10;
        last /= 10;
        digits /= 10;
        unit *= 10;
    }
    struct uint128 midway = uint128_shift_left(uint128_of((2 * digits + 1) * unit), point - 1);
    bool next_is_nearer = digits % 2 ? !uint128_less(scaled, midway) : uint128_less(midway, scaled);
    digits += digits < first || (digits < last && next_is_nearer);
    return (struct long_decimal){digits, -places};
}

static struct long_decimal round_to_digits(double magnitude, int count)
{
    char text[2 * NUMBER_TEXT_MAX];
    (void)snprintf(text, sizeof text, "%.*e", count - 1, magnitude);
    uint64_t digits = 0;
    const char *at = text;
    for (; *at != 'e'; at++)
        if (*at >= '0' && *at <= '9')
            digits = digits * 10 + (uint64_t)(*at - '0');
    return (struct long_decimal){digits, (int)strtol(at + 1, NULL, 10) - (count - 1)};
}

static bool reads_back(struct long_decimal decimal, double magnitude)
{
    char text[NUMBER_TEXT_MAX];
    size_t length = write_integer(decimal.digits, text);
    (void)snprintf(text + length, sizeof text - length, "e%d", decimal.exponent);
    return strtod(text, NULL) == magnitude;
}

static struct long_decimal shortest_by_trial(double magnitude)
{
    for (int count = magnitude < DBL_MIN ? 1 : DBL_DIG; count < DBL_DECIMAL_DIG; count++) {
        struct long_decimal decimal = round_to_digits(magnitude, count);
        if (reads_back(decimal, magnitude))
            return decimal;
        /* A power of two reaches farther up than down, so the second nearest may do. */
        decimal.digits++;
        if (binary_of(magnitude).mantissa == BINARY_LEADING_BIT && reads_back(decimal, magnitude))
            return decimal;
    }
    return round_to_digits(magnitude, DBL_DECIMAL_DIG);
}

static struct long_decimal shortest(double magnitude)
{
    struct decimal decimal;
    if (decimal_find(magnitude, &decimal))
        return (struct long_decimal){(uint64_t)decimal.digits, decimal.exponent};
    if (magnitude >= 1e-10 && magnitude < 0x1p52)
        return shortest_by_scaling(magnitude);
    return shortest_by_trial(magnitude);
}

static size_t write_magnitude(double magnitude, char *out)
{
    if (magnitude < 0x1p63 && magnitude == (double)(int64_t)magnitude)
        return write_integer((uint64_t)magnitude, out);
    if (isfinite(magnitude))
        return write_decimal(shortest(magnitude), out);
    memcpy(out, isnan(magnitude) ? "nan" : "inf", sizeof "inf");
    return strlen(out);
}

size_t number_format(double value, char out[NUMBER_TEXT_MAX])
{
    size_t length = 0;
    if (value < 0)
        out[length++] = '-';
    length += write_magnitude(fabs(value), out + length);
    out[length] = '\0';
    return length;
}

size_t number_format_count(uint64_t count, char out[NUMBER_TEXT_MAX])
{
    size_t length = write_integer(count, out);
    out[length] = '\0';
    return length;
}

struct number_text number_text(double value)
{
    struct number_text text;
    number_format(value, text.string);
    return text;
}
