/* The ufuncs of series/masks.py and series/packing.py. A plane is (sample, line), or (t, f). */
#include "numbers.h"

/* values (t, f), valid (t, f) -> (t, f), with each hole holding the sample before it */
#define HOLDING(name, Bits)                                                              \
    UFUNC(name) {                                                                        \
        const intptr_t lines = sizes[2], cells = sizes[1] * lines;                       \
        EACH_ROW {                                                                       \
            const Bits *restrict values = ROW(Bits, 0);                                  \
            const Bool *restrict valid = ROW(Bool, 1);                                   \
            Bits *held = ROW(Bits, 2);                                                   \
            memcpy(held, values, (cells ? lines : 0) * sizeof *held);                    \
            for (intptr_t cell = lines; cell < cells; cell++) {                          \
                Bits is_valid = -(Bits)(valid[cell] != 0);                               \
                held[cell] = (values[cell] & is_valid) | (held[cell - lines] & ~is_valid); \
            }                                                                            \
        }                                                                                \
    }
typedef uint64_t __attribute__((aligned(4))) ComplexBits;
HOLDING(held_reals, uint32_t)
HOLDING(held_gains, ComplexBits)

/* valid (t, f) -> the number of valid cells in each sample (t), and in each line (f) */
UFUNC(counts_of_plane) {
    const intptr_t samples = sizes[1], lines = sizes[2];
    EACH_ROW {
        const Bool *restrict valid = ROW(Bool, 0);
        float *restrict by_sample = ROW(float, 1), *restrict by_line = ROW(float, 2);
        if (lines == 1) {
            int32_t count = 0;
            for (intptr_t k = 0; k < samples; k++) by_sample[k] = !!valid[k], count += !!valid[k];
            *by_line = count;
            continue;
        }
        memset(by_line, 0, lines * sizeof *by_line);
        for (intptr_t k = 0; k < samples; k++, valid += lines) {
            int32_t count = 0;
            for (intptr_t line = 0; line < lines; line++)
                by_line[line] += !!valid[line], count += !!valid[line];
            by_sample[k] = count;
        }
    }
}

/* values (n), chosen (n) -> the sum of the chosen values */
UFUNC(sums_of_chosen) {
    const intptr_t length = sizes[1];
    EACH_ROW {
        const float *values = ROW(float, 0);
        const Bool *chosen = ROW(Bool, 1);
        double total = 0;
        for (intptr_t first = 0; first < length; first += 4 * PIECE) {
            intptr_t stop = first + 4 * PIECE < length ? first + 4 * PIECE : length;
            float sum = 0;
            ADDING_UP(sum) for (intptr_t k = first; k < stop; k++) {
                float value = values[k];
                sum += chosen[k] ? value : 0;
            }
            total += sum;
        }
        *ROW(float, 2) = total;
    }
}

/* valid (t, f) -> the last valid sample of its line up to each cell, or -1 */
UFUNC(previous_valid_samples) {
    const intptr_t samples = sizes[1], lines = sizes[2];
    EACH_ROW {
        const Bool *restrict valid = ROW(Bool, 0);
        int32_t *previous = ROW(int32_t, 1);
        if (lines == 1) {
            for (int32_t k = 0, last = -1; k < samples; k++)
                previous[k] = last += (k - last) & -(int32_t)(valid[k] != 0);
            continue;
        }
        for (int32_t k = 0; k < samples; k++) {
            for (intptr_t cell = k * lines; cell < (k + 1) * lines; cell++) {
                int32_t last = k ? previous[cell - lines] : -1;
                previous[cell] = valid[cell] ? k : last;
            }
        }
    }
}

/* valid (t, f), reach (t) -> (t, f), with the gaps closed that end within their reach */
UFUNC(closed_gaps) {
    const intptr_t lines = sizes[2], cells = sizes[1] * lines;
    EACH_ROW {
        const Bool *valid = ROW(Bool, 0), *end = valid + cells;
        const int64_t *reach = ROW(int64_t, 1);
        Bool *closed = memcpy(ROW(Bool, 2), valid, cells);
        for (const Bool *hole = valid; (hole = memchr(hole, 0, end - hole)); hole++) {
            const intptr_t first = hole - valid;
            if (first < lines || !valid[first - lines]) continue; /* no gap starts here */
            intptr_t out_of_reach = (reach[first / lines - 1] + 1) * lines, cell = first;
            while (cell < out_of_reach && !valid[cell]) cell += lines;
            if (cell < out_of_reach) while ((cell -= lines) >= first) closed[cell] = 1;
        }
    }
}

/* chosen (n) -> their number */
UFUNC(counts_of_row) {
    const intptr_t length = sizes[1];
    EACH_ROW {
        const Bool *chosen = ROW(Bool, 0);
        uint32_t count = 0;
        for (intptr_t k = 0; k < length; k++) count += chosen[k] != 0;
        *ROW(int64_t, 1) = count;
    }
}

/* valid (t, f) -> whether each sample (t) has a valid cell. The search ends at the first. */
UFUNC(present_slots) {
    const intptr_t samples = sizes[1], lines = sizes[2];
    EACH_ROW {
        const Bool *valid = ROW(Bool, 0);
        Bool *restrict present = ROW(Bool, 1);
        if (lines == 1) memcpy(present, valid, samples);
        else for (intptr_t k = 0; k < samples; k++) {
            intptr_t line = 0;
            while (line < lines && !valid[k * lines + line]) line++;
            present[k] = line < lines;
        }
    }
}

/* valid (t, f) -> whether each line (f) has a valid cell. The search ends once all have one. */
UFUNC(present_channels) {
    const intptr_t samples = sizes[1], lines = sizes[2];
    EACH_ROW {
        const Bool *restrict valid = ROW(Bool, 0);
        Bool *restrict present = memset(ROW(Bool, 1), 0, lines);
        for (intptr_t k = 0; k < samples && memchr(present, 0, lines); k++)
            for (intptr_t line = 0; line < lines; line++) present[line] |= valid[k * lines + line];
    }
}

/* present (n) -> the indices (n) of the present samples, and then of the others */
UFUNC(present_first) {
    const intptr_t length = sizes[1];
    EACH_ROW {
        const Bool *restrict present = ROW(Bool, 0);
        int64_t *restrict order = ROW(int64_t, 1);
        intptr_t next_present = 0, next_absent = 0;
        for (intptr_t k = 0; k < length; k++) next_absent += present[k] != 0;
        for (intptr_t k = 0; k < length; k++) {
            intptr_t is_present = present[k] != 0;
            order[next_absent + ((next_present - next_absent) & -is_present)] = k;
            next_present += is_present, next_absent += 1 - is_present;
        }
    }
}

/* values (n), places (k) -> the values at those places (k) */
#define TAKING(name, Type)                                                       \
    UFUNC(name) {                                                                \
        const intptr_t count = sizes[2];                                         \
        EACH_ROW {                                                               \
            const Type *restrict values = ROW(Type, 0);                          \
            const int64_t *restrict places = ROW(int64_t, 1);                    \
            Type *restrict taken = ROW(Type, 2);                                 \
            for (intptr_t k = 0; k < count; k++) taken[k] = values[places[k]];   \
        }                                                                        \
    }
TAKING(taken_reals, uint32_t)
TAKING(taken_gains, ComplexBits)
TAKING(taken_flags, Bool)
