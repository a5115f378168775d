/* Find the value of a given rank among floats, without sorting them. */
#include "numbers.h"

typedef int32_t __attribute__((may_alias)) Key;

/* Turn a float's bits into an integer that sorts as the float does, or turn that back. */
INLINE int32_t in_order(int32_t bits) { return bits < 0 ? bits ^ INT32_MAX : bits; }

/* Return the value that a sort would put at `rank`. The range of the values is halved until just
 * rank + 1 of them lie below the cut. Counting those takes vector instructions, unlike sorting. */
static float value_of_rank(const float *values, int32_t count, int32_t rank) {
    const Key *bits = (const Key *)values;
    int32_t low = INT32_MAX, high = INT32_MIN, found = INT32_MIN;
    for (int32_t k = 0; k < count; k++) {
        int32_t key = in_order(bits[k]);
        low = key < low ? key : low;
        high = key > high ? key : high;
    }
    while (low < high) {
        int32_t cut = low + ((int64_t)high - low) / 2, below = 0;
        for (int32_t k = 0; k < count; k++) below += in_order(bits[k]) <= cut;
        if (below > rank) high = cut;
        else low = cut + 1;
        if (below == rank + 1) break;
    }
    for (int32_t k = 0; k < count; k++) {
        int32_t key = in_order(bits[k]);
        key = key <= high ? key : INT32_MIN;
        found = key > found ? key : found;
    }
    union { int32_t bits; float value; } result = {in_order(found)};
    return result.value;
}
