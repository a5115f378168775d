/* The ufuncs of series/quantiles.py, estimation/noise/differences.py and
 * estimation/process/posterior.py, which have the formulas and explain the constants. */
#ifdef __AVX512F__
#include <immintrin.h>
#endif

#include "ranks.h"

enum { QUANTILE_SAMPLE = 4096 };
static const float MEDIAN_SQUARE = 0.455f, CLIP_SIGMAS = 3.5f, CLIPPED_VARIANCE = 0.9939f,
                   ROUNDING_VARIANCE = 1e-13f, ABSENT = 1e20f;

/* Copy the valid ones of at most PIECE values to `kept`, and return their number. */
INLINE intptr_t keep_valid(float kept[PIECE + 1], const float *values, const Bool *valid,
                           intptr_t length) {
    intptr_t count = 0, k = 0;
#ifdef __AVX512F__ /* which has an instruction for this */
    for (; k + 16 <= length; k += 16) {
        __m512i flags = _mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i *)(valid + k)));
        __mmask16 mask = _mm512_test_epi32_mask(flags, flags);
        _mm512_storeu_ps(kept + count, _mm512_maskz_compress_ps(mask, _mm512_loadu_ps(values + k)));
        count += __builtin_popcount(mask);
    }
#endif
    /* Each value is stored, but the next overwrites it unless it was valid: no branch. */
    for (; k < length; k++) kept[count] = values[k], count += !!valid[k];
    return count;
}

/* Copy the valid values to `sample`, or every `stride`-th of them, and return their number. */
static int32_t take_sample(float *sample, const float *values, const Bool *valid, intptr_t length,
                           intptr_t stride) {
    float kept[PIECE + 1];
    intptr_t count = 0, next = 0;
    for (intptr_t first = 0; first < length; first += PIECE) {
        intptr_t size = length - first < PIECE ? length - first : PIECE;
        intptr_t kept_count = keep_valid(kept, values + first, valid + first, size);
        for (; next < kept_count; next += stride) sample[count++] = kept[next];
        next -= kept_count; /* so the stride carries over into the next piece */
    }
    return count;
}

/* values (n), valid (n), shares (q) -> quantiles (q) */
UFUNC(quantiles) {
    const intptr_t length = sizes[1], share_count = sizes[2];
    float sample[2 * QUANTILE_SAMPLE];
    EACH_ROW {
        const Bool *valid = ROW(Bool, 1);
        int32_t count = 0;
        for (intptr_t k = 0; k < length; k++) count += !!valid[k];
        count = take_sample(sample, ROW(float, 0), valid, length, count / QUANTILE_SAMPLE | 1);
        for (intptr_t q = 0; q < share_count; q++)
            ROW(float, 3)[q] = count ? value_of_rank(sample, count, ROW(double, 2)[q] * count) : 0;
    }
}

/* values (n) -> their upper median */
UFUNC(upper_medians) {
    EACH_ROW *ROW(float, 1) = value_of_rank(ROW(float, 0), sizes[1], sizes[1] / 2);
}

/* The valid sample that lies `count` valid samples after k, or `length` if there is none. */
INLINE intptr_t advanced(intptr_t k, intptr_t count, const float *weights, intptr_t length) {
    while (count && k < length) count -= ++k < length && weights[k] != 0;
    return k;
}

/* values (c, m, n), weights (n), x (n), segments (n), lag -> from_line, from_neighbour (c, m, n),
 * and the number of triples */
UFUNC(squared_differences) {
    const intptr_t series_count = sizes[1] * sizes[2], length = sizes[3];
    EACH_ROW {
        const float *values = ROW(float, 0), *weights = ROW(float, 1);
        const double *x = ROW(double, 2);
        const int64_t *segments = ROW(int64_t, 3), lag = *ROW(int64_t, 4);
        float *from_line = ROW(float, 5), *from_neighbour = ROW(float, 6);
        for (intptr_t k = 0; k < series_count * length; k++)
            from_line[k] = from_neighbour[k] = ABSENT;
        intptr_t a = advanced(-1, 1, weights, length), b = advanced(a, lag, weights, length);
        intptr_t c = advanced(b, lag, weights, length), known = 0;
        for (intptr_t place = 0; c < length; place++) {
            if (segments[a] == segments[c]) {
                float f = (float)(x[b] - x[a]) / (float)(x[c] - x[a]), g = 1 - f;
                float first = 1 / weights[a], middle = 1 / weights[b], last = 1 / weights[c];
                float of_line = 1 / (g * g * first + middle + f * f * last);
                float of_neighbour = 1 / (middle + last);
                for (intptr_t start = 0; start < series_count * length; start += length) {
                    const float *y = values + start;
                    float change = y[c] - y[b], miss = g * (y[b] - y[a]) - f * change;
                    from_line[start + place] = smaller(miss * miss * of_line, ABSENT);
                    from_neighbour[start + place] = smaller(change * change * of_neighbour, ABSENT);
                }
                known++;
            }
            c = advanced(c, 1, weights, length);
            b = advanced(b, 1, weights, length);
            a = advanced(a, 1, weights, length);
        }
        *ROW(int64_t, 7) = known;
    }
}

/* squares (n), count -> variance */
UFUNC(clipped_variance) {
    const intptr_t length = sizes[1];
    EACH_ROW {
        const float *squares = ROW(float, 0);
        const int64_t count = *ROW(int64_t, 1);
        float variance = count ? value_of_rank(squares, length, count / 2) / MEDIAN_SQUARE : 0;
        for (int round = 0; round < 3 && count; round++) {
            float widening = round ? 1 : 1 + 40.0f / count, sum = 0, kept_count = 0;
            float limit = widening * CLIP_SIGMAS * CLIP_SIGMAS + 0.5f;
            float precision = 1 / (variance + ROUNDING_VARIANCE);
            ADDING_UP(sum, kept_count) for (intptr_t k = 0; k < length; k++) {
                float kept = smaller(larger(limit - squares[k] * precision, 0), 1);
                sum += kept * squares[k];
                kept_count += kept;
            }
            variance = real_quotient(sum, CLIPPED_VARIANCE * kept_count);
        }
        *ROW(double, 2) = variance;
    }
}

/* terms (e, n), at_samples (e), in_holes (e), valid (n) -> the weighted sum of the terms (n) */
UFUNC(sums_over_kernels) {
    const intptr_t kernels = sizes[1], length = sizes[2], stride = STRIDE_OF_AXIS(float, 5);
    EACH_ROW {
        const Bool *restrict valid = ROW(Bool, 3);
        float *restrict sums = memset(ROW(float, 4), 0, length * sizeof *sums);
        for (intptr_t kernel = 0; kernel < kernels; kernel++) {
            const float *restrict terms = ROW(float, 0) + kernel * stride;
            const float at_samples = ROW(float, 1)[kernel], in_holes = ROW(float, 2)[kernel];
            for (intptr_t k = 0; k < length; k++)
                sums[k] += (valid[k] ? at_samples : in_holes) * terms[k];
        }
    }
}
