/* Ufuncs that make one pass over a station's plane, where NumPy needs many. Each has the formulas
 * of a Python function, in the module that its comment names. A plane is (sample, line), or (t, f),
 * and is C-contiguous. */
#include "numbers.h"

/* slopes.py. values (t, f) -> the products (t) with the sample before, summed over the lines */
UFUNC(lag_products_in_time) {
    const intptr_t samples = sizes[1], lines = sizes[2];
    EACH_ROW {
        const Complex *values = ROW(Complex, 0);
        Complex *sums = ROW(Complex, 1);
        for (intptr_t k = 0; k < samples; k++) {
            float real = 0, imag = 0;
            const intptr_t first = k * lines, stop = k ? first + lines : first;
            ADDING_UP(real, imag) for (intptr_t cell = first; cell < stop; cell++) {
                Complex product = overlap(values[cell - lines], values[cell]);
                real += product.real, imag += product.imag;
            }
            sums[k] = (Complex){real, imag};
        }
    }
}

/* slopes.py. values (t, f) -> the products (f) with the line before, summed over the samples */
UFUNC(lag_products_in_frequency) {
    const intptr_t samples = sizes[1], lines = sizes[2];
    EACH_ROW {
        Complex *restrict sums = ROW(Complex, 1);
        memset(sums, 0, lines * sizeof *sums);
        for (intptr_t k = 0; k < samples; k++) {
            const Complex *restrict values = ROW(Complex, 0) + k * lines;
            for (intptr_t line = 1; line < lines; line++) {
                Complex product = overlap(values[line - 1], values[line]);
                sums[line].real += product.real, sums[line].imag += product.imag;
            }
        }
    }
}

/* masks.py. values (t, f), valid (t, f) -> (t, f), with each hole holding the sample before it */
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

/* masks.py. valid (t, f) -> the number of valid cells in each sample (t), and in each line (f) */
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

/* masks.py. values (n), chosen (n) -> the sum of the chosen values */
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

/* residuals.py. values, mean, variance, precision (t, f), least, limit -> the sums of the capped
 * and of the expected squares, by line (2, f) and by sample (2, t), and the largest square */
UFUNC(sums_of_squares) {
    const intptr_t samples = sizes[1], lines = sizes[2];
    EACH_ROW {
        const float least = *ROW(float, 4), limit = *ROW(float, 5);
        float *restrict by_line = ROW(float, 6), *restrict by_sample = ROW(float, 7), largest = 0;
        memset(by_line, 0, 2 * lines * sizeof *by_line);
        for (intptr_t k = 0; k < samples; k++) {
            const float *values = ROW(float, 0) + k * lines, *mean = ROW(float, 1) + k * lines;
            const float *variance = ROW(float, 2) + k * lines;
            const float *precision = ROW(float, 3) + k * lines;
            float capped_sum = 0, expected_sum = 0;
            PRAGMA(omp simd reduction(+ : capped_sum, expected_sum) reduction(max : largest))
            for (intptr_t line = 0; line < lines; line++) {
                float residual = values[line] - mean[line];
                float square = residual * residual * precision[line];
                float capped = smaller(square, limit);
                float expected = larger(1 - variance[line] * precision[line], least);
                expected = precision[line] > 0 ? expected : 0;
                by_line[line] += capped, by_line[lines + line] += expected;
                capped_sum += capped, expected_sum += expected;
                largest = larger(square, largest);
            }
            by_sample[k] = capped_sum, by_sample[samples + k] = expected_sum;
        }
        *ROW(float, 8) = largest;
    }
}

/* residuals.py. values, mean, variance, precision (t, f), excess -> the new variance (t, f) */
UFUNC(bounded_variances) {
    const intptr_t cells = sizes[1] * sizes[2];
    EACH_ROW {
        const float *restrict values = ROW(float, 0), *restrict mean = ROW(float, 1);
        const float *restrict variance = ROW(float, 2), *restrict precision = ROW(float, 3);
        const float excess = *ROW(float, 4);
        float *restrict result = ROW(float, 5);
        for (intptr_t k = 0; k < cells; k++) {
            float noise = inverse(precision[k]), move = values[k] - mean[k], old = variance[k];
            float bounded = smaller(old + excess * noise, noise + move * move);
            result[k] = precision[k] > 0 ? bounded : old;
        }
    }
}

/* outliers.py. a, b (e, n) -> the distance up to a phase (n), and the overlap (n) */
INLINE void compare(int elements, intptr_t cells, const Complex *restrict a,
                    const Complex *restrict b, float *restrict distances,
                    Complex *restrict overlaps) {
    for (intptr_t k = 0; k < cells; k++) {
        Complex sum = {0};
        float power = 0;
        EACH(element, elements) {
            Complex of_a = a[element * cells + k], of_b = b[element * cells + k];
            Complex product = overlap(of_a, of_b);
            sum.real += product.real, sum.imag += product.imag;
            power += squared(of_a) + squared(of_b);
        }
        distances[k] = sqrtf(larger(power - 2 * sqrtf(squared(sum)), 0));
        overlaps[k] = sum;
    }
}
UFUNC(distances_up_to_phase) {
    EACH_ROW {
        const Complex *a = ROW(Complex, 0), *b = ROW(Complex, 1);
        float *distances = ROW(float, 2);
        Complex *overlaps = ROW(Complex, 3);
        switch (sizes[1]) { /* a constant number of elements lets the compiler unroll their loop */
            case 1: compare(1, sizes[2], a, b, distances, overlaps); break;
            case 2: compare(2, sizes[2], a, b, distances, overlaps); break;
            case 4: compare(4, sizes[2], a, b, distances, overlaps); break;
            default: compare(sizes[1], sizes[2], a, b, distances, overlaps);
        }
    }
}
