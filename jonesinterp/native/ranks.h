/* Find the value of a given rank among floats, without sorting them. None may be NaN, and the
 * rank must lie between 0 and count - 1. */
#include "numbers.h"

typedef union { float value; int32_t bits; } FloatBits;

/* Turn a float's bits into a key, an integer that sorts as the float does, or turn that back. */
INLINE int32_t flip_if_negative(int32_t bits) { return bits < 0 ? bits ^ INT32_MAX : bits; }
INLINE int32_t key_of(float value) { return flip_if_negative((FloatBits){.value = value}.bits); }

enum { SHORT_ROW = 32 };

/* Do `value_of_rank` for a short row: the highest value with at most `rank` others below it. */
INLINE float value_of_rank_in_short_row(const float *values, int32_t count, int32_t rank) {
    int32_t keys[SHORT_ROW], below[SHORT_ROW] = {0}, found = INT32_MIN;
    for (int k = 0; k < SHORT_ROW; k++) keys[k] = INT32_MAX;
    for (int k = 0; k < count; k++) keys[k] = key_of(values[k]);
    for (int j = 0; j < count; j++)
        PRAGMA(omp simd) for (int k = 0; k < SHORT_ROW; k++) below[k] += keys[j] < keys[k];
    PRAGMA(omp simd reduction(max : found)) for (int k = 0; k < SHORT_ROW; k++) {
        int32_t key = keys[k];
        key = below[k] <= rank ? key : INT32_MIN;
        found = key > found ? key : found;
    }
    return (FloatBits){.bits = flip_if_negative(found)}.value;
}

/* Count the values whose keys are at most `cut`, in a row of more than SHORT_ROW. So many counters
 * work side by side. Their last turn ends with the row, and skips the values that have been counted
 * already. If `none_negative`, as nearly always, the bits are the keys. */
INLINE int32_t count_up_to(int32_t cut, const float *values, int32_t count, int none_negative) {
    int32_t counters[SHORT_ROW] = {0}, first = 0, total = 0;
#define IS_UP_TO_CUT(value) ((none_negative ? (FloatBits){value}.bits : key_of(value)) <= cut)
    for (; first + SHORT_ROW < count; first += SHORT_ROW)
        PRAGMA(omp simd) for (int k = 0; k < SHORT_ROW; k++)
            counters[k] += IS_UP_TO_CUT(values[(intptr_t)first + k]);
    const int32_t counted = first + SHORT_ROW - count;
    const float *last = values + count - SHORT_ROW;
    ADDING_UP(total) for (int k = 0; k < SHORT_ROW; k++)
        total += counters[k] + (IS_UP_TO_CUT(last[k]) & (k >= counted));
#undef IS_UP_TO_CUT
    return total;
}

/* 2^24 keys span a factor of 4, over which a key is nearly linear in the value. */
enum { NARROW_RANGE = 1 << 24, MOST_GUESSES = 8 };

/* Return the value that a sort would put at `rank`. A range of keys is cut down until just rank + 1
 * values lie at or below its top, or it holds a single key. Counting those takes vector
 * instructions, unlike sorting. A wide range is halved. A narrow one is cut where the rank is
 * expected, at most MOST_GUESSES times. */
static float value_of_rank(const float *values, int32_t count, int32_t rank) {
    if (count <= SHORT_ROW) return value_of_rank_in_short_row(values, count, rank);
    int32_t low = INT32_MAX, high = INT32_MIN, found = INT32_MIN;
    for (int32_t k = 0; k < count; k++) {
        int32_t key = key_of(values[k]);
        low = key < low ? key : low;
        high = key > high ? key : high;
    }
    const int none_negative = low >= 0;
    int32_t below_low = 0, up_to_high = count;
    for (int guesses = 0; low < high && up_to_high > rank + 1;) {
        int64_t range = (int64_t)high - low;
        int32_t cut = low + range / 2;
        if (range < NARROW_RANGE && guesses++ < MOST_GUESSES)
            cut = low + range * (rank + 1 - below_low) / (up_to_high - below_low);
        int32_t up_to_cut = none_negative ? count_up_to(cut, values, count, 1)
                                          : count_up_to(cut, values, count, 0);
        if (up_to_cut > rank) high = cut, up_to_high = up_to_cut;
        else low = cut + 1, below_low = up_to_cut;
    }
    /* The compiler makes vector instructions of a bit mask here, but not of `?:`. */
    for (int32_t k = 0; k < count; k++) {
        int32_t key = key_of(values[k]), is_above = -(key > high);
        key = (key & ~is_above) | (INT32_MIN & is_above);
        found = key > found ? key : found;
    }
    return (FloatBits){.bits = flip_if_negative(found)}.value;
}
