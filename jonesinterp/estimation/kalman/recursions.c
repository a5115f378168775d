/* The recursions of portable.py, on several kernels at once. Arrays are C-contiguous. */

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { LANES = 8, STATE = 4, LEVEL = 3, LOG_EVERY = 8 };

typedef double Lanes __attribute__((vector_size(8 * LANES), aligned(8)));
typedef struct { Lanes at[STATE]; } Vector;
typedef struct { Lanes at[STATE][STATE]; } Matrix;
typedef struct { double length, generator[LEVEL][LEVEL], stationary[STATE]; } Kernel;

#define INLINE static inline __attribute__((always_inline))
#define EACH(i, n) _Pragma("GCC unroll 8") for (int i = 0; i < (n); i++)
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define EXPORTED __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define EXPORTED
#endif

/* The lanes past the last item repeat it. */
INLINE int64_t item(int64_t first, int lane, int64_t count) {
    return first + lane < count ? first + lane : count - 1;
}

static void transition(Matrix *carry, const Kernel *kernels, int64_t first, int64_t count,
                       double step) {
    for (int lane = 0; lane < LANES; lane++) {
        const Kernel *kernel = kernels + item(first, lane, count);
        double u = step / kernel->length, decay = exp(-u);
        EACH(i, LEVEL) {
            EACH(j, LEVEL) {
                double square = 0;
                EACH(k, LEVEL) square += kernel->generator[i][k] * kernel->generator[k][j];
                carry->at[i][j][lane] =
                    decay * ((i == j) + u * kernel->generator[i][j] + u * u / 2 * square);
            }
            carry->at[i][LEVEL][lane] = (i == 0) - carry->at[i][0][lane];
        }
    }
}

/* Fill carries[k] for each sample. Equal steps in a row share one matrix of the table. */
static void transitions(const Matrix **carries, Matrix *table, const Kernel *kernels,
                        int64_t first, int64_t count, const double *steps, int64_t samples) {
    for (int64_t k = 0; k < samples; k++) {
        if (k && steps[k] == steps[k - 1]) {
            carries[k] = carries[k - 1];
        } else {
            transition(table, kernels, first, count, steps[k]);
            carries[k] = table++;
        }
    }
}

INLINE Vector stationary(const Kernel *kernels, int64_t first, int64_t count) {
    Vector found;
    EACH(i, STATE) EACH(lane, LANES) {
        found.at[i][lane] = kernels[item(first, lane, count)].stationary[i];
    }
    return found;
}

/* A v. The level stays, so the last row of a transition A is never stored. */
INLINE Vector forward(const Matrix *carry, const Lanes *v) {
    Vector moved;
    EACH(i, LEVEL) {
        moved.at[i] = carry->at[i][0] * v[0];
        EACH(j, LEVEL) moved.at[i] += carry->at[i][j + 1] * v[j + 1];
    }
    moved.at[LEVEL] = v[LEVEL];
    return moved;
}

/* A^T v */
INLINE Vector backward(const Matrix *carry, const Lanes *v) {
    Vector moved;
    EACH(j, STATE) {
        moved.at[j] = carry->at[0][j] * v[0] + carry->at[1][j] * v[1] + carry->at[2][j] * v[2];
    }
    moved.at[LEVEL] += v[LEVEL];
    return moved;
}

/* A M A^T or A^T M A, for a symmetric M. */
INLINE void sandwich(Matrix *m, const Matrix *carry, int transposed) {
    Matrix half;
    EACH(i, STATE) {
        Vector row = transposed ? backward(carry, m->at[i]) : forward(carry, m->at[i]);
        EACH(j, STATE) half.at[j][i] = row.at[j];
    }
    EACH(i, STATE) {
        Vector row = transposed ? backward(carry, half.at[i]) : forward(carry, half.at[i]);
        EACH(j, STATE) if (j >= i) m->at[i][j] = m->at[j][i] = row.at[j];
    }
}

/* What one sample adds to the filter, whatever its value. */
typedef struct { Vector column; Lanes spread, precision; } Update;

INLINE void observe(Update *update, Matrix *excess, const Matrix *carry, const Vector *steady,
                    const Lanes *weight, const Lanes *unknown_level) {
    sandwich(excess, carry, 0);
    excess->at[0][0] += *unknown_level;
    excess->at[LEVEL][LEVEL] += *unknown_level;
    excess->at[0][LEVEL] = excess->at[LEVEL][0] += *unknown_level;
    EACH(i, STATE) update->column.at[i] = excess->at[0][i] + steady->at[i];
    update->spread = 1 + *weight * update->column.at[0];
    update->precision = *weight / update->spread;
    EACH(i, STATE) EACH(j, STATE) if (j >= i) {
        excess->at[j][i] = excess->at[i][j] -=
            update->column.at[i] * update->precision * update->column.at[j];
    }
}

/* Returns 0, or 1 if memory ran out. */
EXPORTED int evidence(int64_t rows, int64_t series, int64_t samples, int64_t count,
                      const Kernel *kernels, double level_variance, const double *steps,
                      const double *values, const double *weights, const uint8_t *breaks,
                      double *squares, double *log_determinant) {
    Matrix *table = malloc(samples * sizeof *table);
    const Matrix **carries = malloc(samples * sizeof *carries);
    Vector *states = malloc(series * sizeof *states);
    Lanes *sums = malloc(series * sizeof *sums);
    int failed = !(table && carries && states && sums);
    const Lanes zero = {0};

    for (int64_t first = 0; first < count && !failed; first += LANES) {
        transitions(carries, table, kernels, first, count, steps, samples);
        Vector steady = stationary(kernels, first, count);
        for (int64_t row = 0; row < rows; row++) {
            Matrix excess = {0};
            Lanes product = zero + 1, logs = zero;
            memset(states, 0, series * sizeof *states);
            memset(sums, 0, series * sizeof *sums);
            for (int64_t k = 0; k < samples; k++) {
                Lanes weight = zero + weights[row * samples + k];
                Lanes unknown = zero + level_variance * (breaks[row * samples + k] + !k);
                Update update;
                observe(&update, &excess, carries[k], &steady, &weight, &unknown);
                Matrix carry = *carries[k];
                for (int64_t s = 0; s < series; s++) {
                    Vector state = forward(&carry, states[s].at);
                    Lanes innovation = values[(row * series + s) * samples + k] - state.at[0];
                    Lanes pull = innovation * update.precision;
                    EACH(i, STATE) states[s].at[i] = state.at[i] + update.column.at[i] * pull;
                    sums[s] += innovation * pull;
                }
                product *= update.spread;
                if (k % LOG_EVERY == LOG_EVERY - 1 || k == samples - 1) {
                    EACH(lane, LANES) logs[lane] += log(product[lane]);
                    product = zero + 1;
                }
            }
            for (int lane = 0; lane < LANES && first + lane < count; lane++) {
                log_determinant[row * count + first + lane] = logs[lane];
                for (int64_t s = 0; s < series; s++)
                    squares[(row * series + s) * count + first + lane] = sums[s][lane];
            }
        }
    }
    free(table), free(carries), free(states), free(sums);
    return failed;
}

/* One sample of some rows, of an array in which the rows lie `stride` apart. */
#define GATHER(target, array, stride) \
    EACH(lane, LANES) (target)[lane] = (array)[item(first, lane, rows) * (stride)]
#define SCATTER(array, stride, source) \
    EACH(lane, LANES) (array)[item(first, lane, rows) * (stride)] = (source)[lane]

/* `figures` is (5, row, sample): the variance, then the pull and stiffness of steps and spikes. */
EXPORTED int smooth(int64_t rows, int64_t members, int64_t samples, const Kernel *kernels,
                    double level_variance, const double *steps, const double *values,
                    const double *weights, const uint8_t *breaks, double *mean, double *figures) {
    Matrix *table = malloc(samples * sizeof *table);
    const Matrix **carries = malloc(samples * sizeof *carries);
    Update *updates = malloc(samples * sizeof *updates);
    Lanes (*filtered)[2] = malloc(samples * sizeof *filtered); /* the prediction and its pull */
    int failed = !(table && carries && updates && filtered);
    int64_t plane = rows * samples;

    for (int64_t first = 0; first < rows && !failed; first += LANES) {
        transitions(carries, table, kernels, first, rows, steps, samples);
        Vector steady = stationary(kernels, first, rows);
        Matrix excess = {0}, curvature = {0};
        for (int64_t k = 0; k < samples; k++) {
            Lanes weight, unknown;
            GATHER(weight, weights + k, samples);
            GATHER(unknown, breaks + k, samples);
            unknown = level_variance * (unknown + (double)!k);
            observe(updates + k, &excess, carries[k], &steady, &weight, &unknown);
        }
        for (int64_t k = samples - 1; k >= 0; k--) {
            const Lanes *column = updates[k].column.at, precision = updates[k].precision;
            Lanes bent[STATE] = {0}, later = {0}, unseen = 1 / updates[k].spread;
            EACH(i, STATE) EACH(j, STATE) bent[i] += curvature.at[i][j] * column[j];
            EACH(i, STATE) later += bent[i] * column[i];
            Lanes variance = unseen * (column[0] - unseen * later);
            Lanes stiffness = precision * (1 + precision * later);
            EACH(i, STATE) curvature.at[0][i] -= bent[i] * precision;
            EACH(i, STATE) curvature.at[i][0] -= bent[i] * precision;
            curvature.at[0][0] += stiffness;
            Lanes of_step =
                curvature.at[0][0] + 2 * curvature.at[0][LEVEL] + curvature.at[LEVEL][LEVEL];
            SCATTER(figures + k, samples, variance);
            SCATTER(figures + 2 * plane + k, samples, of_step);
            SCATTER(figures + 4 * plane + k, samples, stiffness);
            sandwich(&curvature, carries[k], 1);
        }
        for (int64_t member = 0; member < members; member++) {
            Vector state = {0}, gradient = {0};
            for (int64_t k = 0; k < samples; k++) {
                Lanes value;
                GATHER(value, values + member * samples + k, members * samples);
                state = forward(carries[k], state.at);
                filtered[k][0] = state.at[0];
                filtered[k][1] = (value - state.at[0]) * updates[k].precision;
                EACH(i, STATE) state.at[i] += updates[k].column.at[i] * filtered[k][1];
            }
            for (int64_t k = samples - 1; k >= 0; k--) {
                const Lanes *column = updates[k].column.at;
                Lanes ahead = {0};
                EACH(i, STATE) ahead += column[i] * gradient.at[i];
                Lanes residual = filtered[k][1] - updates[k].precision * ahead;
                Lanes posterior = filtered[k][0] + ahead + column[0] * residual;
                gradient.at[0] += residual;
                SCATTER(mean + member * samples + k, members * samples, posterior);
                if (!member) {
                    Lanes of_step = gradient.at[0] + gradient.at[LEVEL];
                    SCATTER(figures + plane + k, samples, of_step);
                    SCATTER(figures + 3 * plane + k, samples, residual);
                }
                gradient = backward(carries[k], gradient.at);
            }
        }
    }
    free(table), free(carries), free(updates), free(filtered);
    return failed;
}
