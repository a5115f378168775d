/* Find the value of a given rank among floats, without sorting them. */
#include "numbers.h"

typedef union { float value; int32_t bits; } FloatBits;

/* Turn a float's bits into a key, an integer that sorts as the float does, or turn that back. */
INLINE int32_t in_order(int32_t bits) { return bits < 0 ? bits ^ INT32_MAX : bits; }
INLINE int32_t key_of(float value) { return in_order((FloatBits){.value = value}.bits); }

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
    return (FloatBits){.bits = in_order(found)}.value;
}

/* 2^24 keys span a factor of 4, over which a key is nearly linear in the value. */
enum { NARROW_RANGE = 1 << 24, MOST_GUESSES = 8 };

/* Return the value that a sort would put at `rank`. A range of keys is cut down until just rank + 1
 * values lie at or below its top. Counting those takes vector instructions, unlike sorting. A wide
 * range is halved. A narrow one is cut where the rank is expected, unless that keeps failing. */
static float value_of_rank(const float *values, int32_t count, int32_t rank) {
    if (count <= SHORT_ROW) return value_of_rank_in_short_row(values, count, rank);
    int32_t low = INT32_MAX, high = INT32_MIN, found = INT32_MIN;
    for (int32_t k = 0; k < count; k++) {
        int32_t key = key_of(values[k]);
        low = key < low ? key : low;
        high = key > high ? key : high;
    }
    int32_t below_low = 0, up_to_high = count;
    for (int guesses = 0; low < high && up_to_high > rank + 1;) {
        int64_t range = (int64_t)high - low;
        int32_t cut = low + range / 2, up_to_cut = 0;
        if (range < NARROW_RANGE && guesses++ < MOST_GUESSES)
            cut = low + range * (rank + 1 - below_low) / (up_to_high - below_low);
        if (low >= 0) /* as nearly always, and then the bits are the keys */
            for (int32_t k = 0; k < count; k++) up_to_cut += (FloatBits){values[k]}.bits <= cut;
        else
            for (int32_t k = 0; k < count; k++) up_to_cut += key_of(values[k]) <= cut;
        if (up_to_cut > rank) high = cut, up_to_high = up_to_cut;
        else low = cut + 1, below_low = up_to_cut;
    }
    for (int32_t k = 0; k < count; k++) {
        int32_t key = key_of(values[k]);
        key = key <= high ? key : INT32_MIN;
        found = key > found ? key : found;
    }
    return (FloatBits){.bits = in_order(found)}.value;
}
