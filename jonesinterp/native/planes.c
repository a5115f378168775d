/* Ufuncs that make one pass over a station's plane, where NumPy needs many. Each has the formulas
 * of a Python function, in the module that its comment names. A plane is (sample, line), or (t, f),
 * and is C-contiguous. An axis e, of elements, may have any stride. */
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
INLINE void compare(int elements, UFUNC_ARGUMENTS) {
    const intptr_t cells = sizes[2];
    const intptr_t stride_of_a = STRIDE_OF_AXIS(Complex, 4);
    const intptr_t stride_of_b = STRIDE_OF_AXIS(Complex, 6);
    EACH_ROW {
        const Complex *a = ROW(Complex, 0), *b = ROW(Complex, 1);
        float *distances = ROW(float, 2);
        Complex *overlaps = ROW(Complex, 3);
        PRAGMA(GCC ivdep) for (intptr_t k = 0; k < cells; k++) {
            Complex sum = {0};
            float power = 0;
            EACH(element, elements) {
                Complex of_a = a[element * stride_of_a + k], of_b = b[element * stride_of_b + k];
                Complex product = overlap(of_a, of_b);
                sum.real += product.real, sum.imag += product.imag;
                power += squared(of_a) + squared(of_b);
            }
            distances[k] = sqrtf(larger(power - 2 * sqrtf(squared(sum)), 0));
            overlaps[k] = sum;
        }
    }
}
UFUNC(distances_up_to_phase) {
    switch (sizes[1]) { /* a constant number of elements lets the compiler unroll their loop */
        case 1: compare(1, arrays, sizes, strides); break;
        case 2: compare(2, arrays, sizes, strides); break;
        case 4: compare(4, arrays, sizes, strides); break;
        default: compare(sizes[1], arrays, sizes, strides);
    }
}

/* outliers.py. up_to_phase, overlaps, expected (t, f) -> the distance with the phase (t, f) */
UFUNC(distances_with_phase) {
    const intptr_t cells = sizes[1] * sizes[2];
    EACH_ROW {
        const float *restrict up_to_phase = ROW(float, 0);
        const Complex *restrict overlaps = ROW(Complex, 1), *restrict expected = ROW(Complex, 2);
        float *restrict distances = ROW(float, 3);
        for (intptr_t k = 0; k < cells; k++) {
            float size = sqrtf(squared(overlaps[k]));
            Complex turn = complex_quotient(overlaps[k], size);
            Complex miss = {turn.real - expected[k].real, turn.imag - expected[k].imag};
            distances[k] = sqrtf(up_to_phase[k] * up_to_phase[k] + size * squared(miss));
        }
    }
}

/* slopes.py. values (t, f), by_sample (t), by_line (f) -> their product (t, f) */
UFUNC(turned_planes) {
    const intptr_t samples = sizes[1], lines = sizes[2];
    EACH_ROW {
        const Complex *restrict values = ROW(Complex, 0), *restrict by_sample = ROW(Complex, 1);
        const Complex *restrict by_line = ROW(Complex, 2);
        Complex *restrict result = ROW(Complex, 3);
        if (lines == 1)
            for (intptr_t k = 0; k < samples; k++)
                result[k] = times(values[k], times(by_sample[k], *by_line));
        else for (intptr_t k = 0; k < samples; k++, values += lines, result += lines)
            for (intptr_t line = 0; line < lines; line++)
                result[line] = times(values[line], times(by_sample[k], by_line[line]));
    }
}

/* phases.py. phase, valid (f) -> the unwrapped phase (f), and its mean over the valid cells */
UFUNC(unwrapped_slots) {
    const intptr_t lines = sizes[1];
    EACH_ROW {
        const float *restrict phase = ROW(float, 0), turn = 2 * PI;
        const Bool *restrict valid = ROW(Bool, 1);
        float *restrict unwrapped = ROW(float, 2), sum = 0;
        intptr_t last = 0, count = 0, turns = 0;
        while (last < lines && !valid[last]) last++;
        if (last == lines) last = 0;
        for (intptr_t line = 0; line < lines; line++) {
            intptr_t is_valid = valid[line] != 0, source = last + ((line - last) & -is_valid);
            float step = phase[source] - phase[last];
            turns += (step > turn / 2) - (step < -turn / 2);
            unwrapped[line] = phase[source] - turn * turns;
            sum += unwrapped[line] * is_valid, count += is_valid, last = source;
        }
        *ROW(float, 3) = count ? sum / count : 0;
    }
}
