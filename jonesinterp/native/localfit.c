/* The ufunc of series/localfit.py, which has the formulas. */
#include "ufuncs.h"

static const double RIDGE = 1e-6;

/* moments (5, n) -> the inverse of the normal matrix (3, 3, n) */
UFUNC(inverse_normal_matrices) {
    const intptr_t n = sizes[2];
    EACH_ROW {
        const float *restrict moments = ROW(float, 0);
        float *restrict inverse = ROW(float, 1);
        PRAGMA(omp simd) for (intptr_t k = 0; k < n; k++) {
            double total = moments[k], inverse_total = 1 / (total > 1e-30 ? total : INFINITY);
            double m1 = moments[n + k] * inverse_total, m2 = moments[2 * n + k] * inverse_total;
            double m3 = moments[3 * n + k] * inverse_total, m4 = moments[4 * n + k] * inverse_total;
            double m2_ridged = m2 + RIDGE, m4_ridged = m4 + RIDGE;
            double c00 = m2_ridged * m4_ridged - m3 * m3, c01 = m2 * m3 - m1 * m4_ridged;
            double c02 = m1 * m3 - m2 * m2_ridged, c11 = m4_ridged - m2 * m2;
            double c12 = m1 * m2 - m3, c22 = m2_ridged - m1 * m1;
            double determinant = c00 + m1 * c01 + m2 * c02, least = 0.1 * RIDGE * RIDGE;
            double factor = inverse_total / (determinant > least ? determinant : least);
            inverse[k] = c00 * factor;
            inverse[n + k] = inverse[3 * n + k] = c01 * factor;
            inverse[2 * n + k] = inverse[6 * n + k] = c02 * factor;
            inverse[4 * n + k] = c11 * factor;
            inverse[5 * n + k] = inverse[7 * n + k] = c12 * factor;
            inverse[8 * n + k] = c22 * factor;
        }
    }
}
