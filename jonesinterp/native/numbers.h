/* Functions of single numbers, mostly in single precision, as their twins in Python define them.
 *
 * They have no branches and call no library, so that the compiler turns loops over them into vector
 * instructions. The short polynomials are least-squares fits on Chebyshev's nodes, good to 1e-7. */
#include <float.h>

#include "ufuncs.h"

#define PI 3.14159265358979323846

INLINE float smaller(float a, float b) { return a < b ? a : b; }
INLINE float larger(float a, float b) { return a > b ? a : b; }
INLINE float squared(Complex z) { return z.real * z.real + z.imag * z.imag; }
INLINE Complex scaled(Complex z, float by) { return (Complex){z.real * by, z.imag * by}; }
INLINE Complex times(Complex a, Complex b) {
    return (Complex){a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real};
}
/* conj(a) b */
INLINE Complex overlap(Complex a, Complex b) { return times((Complex){a.real, -a.imag}, b); }
INLINE Bool unequal(Complex a, Complex b) { return (a.real != b.real) | (a.imag != b.imag); }
INLINE Bool is_nonzero(Complex z) { return (z.real != 0) | (z.imag != 0); }
INLINE Bool has_angle_below(Complex z, float limit) { return fabsf(z.imag) < limit * z.real; }
INLINE float masked_real(float x, Bool is_kept) { return is_kept ? x : 0; }
INLINE Complex masked_gain(Complex z, Bool is_kept) {
    return (Complex){masked_real(z.real, is_kept), masked_real(z.imag, is_kept)};
}
INLINE float usable_weight(Complex z, float weight) {
    int is_finite = (fabsf(z.real) <= FLT_MAX) & (fabsf(z.imag) <= FLT_MAX);
    return is_finite & (weight > 0) & (weight <= FLT_MAX) ? weight : 0;
}

/* 1 / x, and 0 where x vanishes. NaN stays NaN. */
INLINE float inverse(float x) { return (x > FLT_MIN ? 1.0f : 0.0f) / larger(FLT_MIN, x); }
INLINE float real_quotient(float a, float b) { return a * inverse(b); }
INLINE Complex complex_quotient(Complex a, float b) { return scaled(a, inverse(b)); }
INLINE Complex normalised(Complex z) { return scaled(z, inverse(sqrtf(squared(z)))); }

/* arg z. The arctangent is taken in the first octant, and then mirrored into that of z. */
INLINE float angle(Complex z) {
    float x = fabsf(z.real), y = fabsf(z.imag);
    float rise = y > x ? x : y, run = y > x ? y : x;
    float t = rise / (run == 0 ? 1 : run), u = t * t;
    float series = -0.333333245f + u * (0.199988097f + u * (-0.142590332f + u * (0.10877387f
                   + u * (-0.0804224465f + u * (0.0493842701f + u * (-0.0203640265f
                   + u * 0.00396204074f))))));
    float result = t + t * u * series;
    result = y > x ? (float)(PI / 2) - result : result;
    result = copysignf(1, z.real) < 0 ? (float)PI - result : result;
    return copysignf(result, z.imag);
}

/* exp(i phase). Whole quarter turns are counted and taken out, in double precision. Adding ROUNDER
 * rounds a double to a whole number, which then stands in its lowest bits. */
#define ROUNDER 0x1.8p52
INLINE Complex phasor(float phase) {
    union { double rounded; uint64_t bits; } count = {phase * (2 / PI) + ROUNDER};
    uint32_t quarters = count.bits;
    float r = phase - (count.rounded - ROUNDER) * (PI / 2);
    r = smaller(1, larger(-1, r)); /* only a phase beyond 1e15, which means nothing, needs this */
    float u = r * r;
    float sine = r + r * u * (-0.166666645f + u * (0.00833272497f - u * 0.00019582888f));
    float cosine = 1 + u * (-0.5f + u * (0.0416666497f + u * (-0.0013887537f
                   + u * 2.44570876e-5f)));
    float x = quarters & 1 ? -sine : cosine, y = quarters & 1 ? cosine : sine;
    return (Complex){quarters & 2 ? -x : x, quarters & 2 ? -y : y};
}

/* z / |z|, and 1 for 0. The division by the larger part keeps the square within range. */
INLINE Complex unit(Complex z) {
    z = scaled(z, inverse(larger(fabsf(z.real), fabsf(z.imag))));
    float power = squared(z);
    z = scaled(z, inverse(sqrtf(power)));
    return (Complex){power == 0 ? 1 : z.real, z.imag};
}

/* The same angle and phasor in double precision, by Taylor's series. */
INLINE double precise_angle(PreciseComplex z) {
    double x = fabs(z.real), y = fabs(z.imag);
    double rise = y > x ? x : y, run = y > x ? y : x, t = rise / (run == 0 ? 1 : run);
    double origin = t > 0.4142 ? 1 : 0; /* past tan(pi / 8), the series is taken about pi / 4 */
    t = (t - origin) / (1 + t * origin);
    double series = 0;
    PRAGMA(GCC unroll 21)
    for (int power = 41; power > 0; power -= 2) series = 1.0 / power - t * t * series;
    double result = origin * (PI / 4) + t * series;
    result = y > x ? PI / 2 - result : result;
    result = copysign(1, z.real) < 0 ? PI - result : result;
    return copysign(result, z.imag);
}

/* pi / 2 is split into a part of 33 bits, whose multiples are exact up to 2^20, and the rest. */
INLINE PreciseComplex precise_phasor(double phase) {
    union { double rounded; uint64_t bits; } count = {phase * (2 / PI) + ROUNDER};
    double turned = count.rounded - ROUNDER;
    double r = (phase - turned * 0x1.921fb544p0) - turned * 0x1.0b4611a626331p-34;
    r = r > 1 ? 1 : r < -1 ? -1 : r;
    double sine = 1, cosine = 1;
    EACH(k, 8) {
        int order = 16 - 2 * k;
        sine = 1 - r * r * sine * (1.0 / (order * (order + 1)));
        cosine = 1 - r * r * cosine * (1.0 / (order * (order - 1)));
    }
    sine *= r;
    double x = count.bits & 1 ? -sine : cosine, y = count.bits & 1 ? cosine : sine;
    return (PreciseComplex){count.bits & 2 ? -x : x, count.bits & 2 ? -y : y};
}
