/* Move many short runs to or from a file. In Python, threads would queue for the GIL at each. */
#define _FILE_OFFSET_BITS 64
#include <stdint.h>
#include <unistd.h>

/* `data` holds `count` runs of `length` bytes, one after another, and each has an offset in the
 * file. Returns how many were moved before any failure. */
int move_runs(int descriptor, int writing, char *data, int64_t length, const int64_t *offsets,
              int count) {
    for (int k = 0; k < count; k++, data += length) {
        ssize_t moved = writing ? pwrite(descriptor, data, length, offsets[k])
                                : pread(descriptor, data, length, offsets[k]);
        if (moved != length) return k;
    }
    return count;
}
