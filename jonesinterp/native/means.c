/* Algorithm I for full matrices, as geometry/means.py has it. Arrays are C-contiguous.
 *
 * It repeats M_p <- sum_k w_kp J_kp P_k / sum_k w_kp for each station p, where the unitary P_k
 * aligns the member k to the present mean M. */
#include "lanes.h"

/* Row-major, with each real part before its imaginary one. `Matrices` holds a block of LANES
 * stations, and a slot is an array of such blocks, padded with zeros. */
typedef struct { double at[8]; } Matrix;
typedef struct { Lanes at[8]; } Matrices;

#define RE(m, row, column) (m).at[4 * (row) + 2 * (column)]
#define IM(m, row, column) (m).at[4 * (row) + 2 * (column) + 1]

INLINE double sum_of_lanes(const Lanes *v) {
    double sum = 0;
    EACH(lane, LANES / 2) sum += (*v)[lane] + (*v)[lane + LANES / 2];
    return sum;
}

/* The unitary nearest to A: A + exp(i arg det A) adj(A)^H, normalised. As `algebra.polar`. */
INLINE Matrix polar(Matrix a) {
    double largest = 0, size = 0;
    EACH(i, 8) if (!(fabs(a.at[i]) <= largest)) largest = fabs(a.at[i]);
    if (largest < 1e-300) return (Matrix){{1, 0, 0, 0, 0, 0, 1, 0}};
    EACH(i, 8) a.at[i] *= 1 / largest, size += a.at[i] * a.at[i];
    const double *v = a.at;
    double re = v[0] * v[6] - v[1] * v[7] - (v[2] * v[4] - v[3] * v[5]);
    double im = v[0] * v[7] + v[1] * v[6] - (v[2] * v[5] + v[3] * v[4]);
    double area = sqrt(re * re + im * im), scale = 1 / sqrt(size + 2 * area);
    if (area > 1e-150) re /= area, im /= area;
    else re = 1, im = 0;
    Matrix frame;
    EACH(i, 2) EACH(j, 2) {
        double x = RE(a, 1 - i, 1 - j), y = IM(a, 1 - i, 1 - j), sign = i == j ? 1 : -1;
        RE(frame, i, j) = scale * (RE(a, i, j) + sign * (re * x + im * y));
        IM(frame, i, j) = scale * (IM(a, i, j) + sign * (im * x - re * y));
    }
    return frame;
}

/* The frame that aligns a slot J to a target T: the unitary nearest to sum_p J_p^H T_p. */
INLINE Matrix procrustes(const Matrices *slot, const Matrices *target, int64_t blocks) {
    Matrices sums = {0};
    for (int64_t b = 0; b < blocks; b++) EACH(k, 2) EACH(i, 2) EACH(j, 2) {
        RE(sums, i, j) += RE(slot[b], k, i) * RE(target[b], k, j);
        RE(sums, i, j) += IM(slot[b], k, i) * IM(target[b], k, j);
        IM(sums, i, j) += RE(slot[b], k, i) * IM(target[b], k, j);
        IM(sums, i, j) -= IM(slot[b], k, i) * RE(target[b], k, j);
    }
    Matrix overlap;
    EACH(i, 8) overlap.at[i] = sum_of_lanes(sums.at + i);
    return polar(overlap);
}

/* sum += J P, for one block of stations. */
INLINE void add_product(Matrices *restrict sum, const Matrices *slot, const Matrix *frame) {
    EACH(i, 2) EACH(j, 2) EACH(k, 2) {
        RE(*sum, i, j) += RE(*slot, i, k) * RE(*frame, k, j) - IM(*slot, i, k) * IM(*frame, k, j);
        IM(*sum, i, j) += RE(*slot, i, k) * IM(*frame, k, j) + IM(*slot, i, k) * RE(*frame, k, j);
    }
}

/* ||M - G P|| / ||M||, where the frame P aligns the next mean G to the mean M. */
INLINE double distance(const Matrices *mean, const Matrices *next, int64_t blocks) {
    Matrix frame = procrustes(next, mean, blocks);
    Lanes misfit = {0}, size = {0};
    for (int64_t b = 0; b < blocks; b++) {
        Matrices residual;
        EACH(i, 8) residual.at[i] = -mean[b].at[i];
        add_product(&residual, next + b, &frame);
        EACH(i, 8) misfit += residual.at[i] * residual.at[i], size += mean[b].at[i] * mean[b].at[i];
    }
    return sum_of_lanes(&size) == 0 ? 0 : sqrt(sum_of_lanes(&misfit) / sum_of_lanes(&size));
}

/* Copy a slot times its weights, or times 1. A flagged matrix may hold anything, and becomes 0. */
INLINE void load(Matrices *slot, const Matrix *jones, const double *weights, int64_t stations,
                 int weighted) {
    static const Matrix nothing;
    for (int64_t p = 0; p < stations; p++) {
        const Matrix *matrix = weights[p] > 0 ? jones + p : &nothing;
        double factor = weighted ? weights[p] : 1;
        EACH(i, 8) slot[p / LANES].at[i][p % LANES] = matrix->at[i] * factor;
    }
}

/* Find `count` means. `jones` and `weights` are (mean, member, station), and `means` is
 * (mean, station). Each starts from the first of its members that have the most stations, and gets
 * its number of iterations and its last relative change. Returns 0, or 1 if memory ran out. */
int procrustes_means(int64_t count, int64_t members, int64_t stations,
                     int64_t max_iterations, double tolerance, const Matrix *jones,
                     const double *weights, Matrix *means, int64_t *iterations, double *changes) {
    int64_t blocks = (stations + LANES - 1) / LANES;
    Matrices *slots = aligned_array((members + 2) * blocks, sizeof *slots);
    Lanes *inverse_weights = aligned_array(blocks, sizeof *inverse_weights);
    int failed = !(slots && inverse_weights);
    if (!failed) memset(slots, 0, (members + 2) * blocks * sizeof *slots);
    for (int64_t m = 0; m < count && !failed; m++) {
        Matrices *mean = slots + members * blocks, *next = mean + blocks;
        double *weight_sums = memset(inverse_weights, 0, blocks * sizeof *inverse_weights);
        int64_t fullest = m * members * stations, most = 0;
        for (int64_t k = 0; k < members; k++) {
            int64_t first = (m * members + k) * stations, present = 0;
            load(slots + k * blocks, jones + first, weights + first, stations, 1);
            for (int64_t p = 0; p < stations; p++)
                weight_sums[p] += weights[first + p], present += weights[first + p] > 0;
            if (present > most) fullest = first, most = present;
        }
        /* The sums lie in `inverse_weights`, and are inverted in place. */
        for (int64_t p = 0; p < stations; p++)
            weight_sums[p] = weight_sums[p] > 1e-300 ? 1 / weight_sums[p] : 0;
        memset(mean, 0, blocks * sizeof *mean);
        load(mean, jones + fullest, weights + fullest, stations, 0);
        changes[m] = INFINITY;
        for (iterations[m] = 0; iterations[m] < max_iterations && !(changes[m] < tolerance);
             iterations[m]++) {
            memset(next, 0, blocks * sizeof *next);
            for (int64_t k = 0; k < members; k++) {
                Matrix frame = procrustes(slots + k * blocks, mean, blocks);
                for (int64_t b = 0; b < blocks; b++)
                    add_product(next + b, slots + k * blocks + b, &frame);
            }
            for (int64_t b = 0; b < blocks; b++) EACH(i, 8) next[b].at[i] *= inverse_weights[b];
            changes[m] = distance(mean, next, blocks);
            memcpy(mean, next, blocks * sizeof *mean);
        }
        for (int64_t p = 0; p < stations; p++)
            EACH(i, 8) means[m * stations + p].at[i] = mean[p / LANES].at[i][p % LANES];
    }
    free(slots), free(inverse_weights);
    return failed;
}
