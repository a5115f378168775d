/* The Kalman filter and smoother of kalman/portable.py, with a kernel in each lane of a vector.
 *
 * The state is that of kernels.py. Its first entry is the level plus the process, and is observed
 * with the variance 1 / weight. The filter carries `excess`: the state's covariance P less its
 * stationary value, which spares it the process noise. Arrays are C-contiguous. Functions that take
 * an `order` are inlined for each, which drops the terms that are 0. */
#include "lanes.h"

/* The state's length, and the level's place in it. The determinant's factors are multiplied up for
 * LOG_EVERY samples between logarithms: a choice, since these are slow and products overflow. */
enum { STATE = 4, LEVEL = 3, LOG_EVERY = 16 };
typedef struct { Lanes at[STATE]; } Vector;
typedef struct { Lanes at[STATE][STATE]; } Matrix;
typedef struct { double order, is_turbulent, rates[LEVEL], stationary[STATE]; } Kernel;
/* A transition A: its upper triangle, and what draws the process back to the level. */
typedef struct { Lanes at[LEVEL][LEVEL], to_level; } Transition;

/* As the structure in compiled.py. Values and weights are floats if `single`, and else doubles. */
typedef struct {
    int64_t rows, series_count, samples, weight_rows, kernel_count, step_count, single;
    double level_variance, score_floor;
    const Kernel *kernels;
    const int64_t *by_order;   /* the kernels' places, sorted by their orders */
    const double *steps;       /* the distinct spacings of the samples */
    const int64_t *step_kinds; /* which of them comes before each sample */
    const void *values, *weights;
    const uint8_t *breaks;
} Problem;

/* The kernels in the lanes. Those past the last kernel repeat it. */
typedef struct {
    int64_t places[LANES];
    int order; /* the highest */
    Vector stationary; /* the stationary covariance of the state with the process */
    Transition *transitions; /* for each distinct step */
} KernelLanes;

/* What one sample adds to the filter, whatever its value: the first column of the predicted P, the
 * innovation's variance over the noise's, 1 + w P_00, and the innovation's inverse variance. */
typedef struct { Vector column; Lanes variance_ratio, precision; } Update;

/* Loop over the entries of the state that a kernel of this order has. */
#define USED(i) EACH(i, STATE) if (i < order || i == LEVEL)
#define BY_ORDER(order, function, ...) \
    (order == 1 ? function(1, __VA_ARGS__) : order == 2 ? function(2, __VA_ARGS__) \
                                                        : function(3, __VA_ARGS__))

/* Fill one lane of a transition, as `Kernels.transition` does. */
static void set_transition(Transition *transition, int lane, const Kernel *kernel, double step) {
    double u = step * kernel->rates[0], first = exp(-u);
    transition->to_level[lane] = 1 - first;
    transition->at[0][0][lane] = first;
    if (kernel->is_turbulent) {
        for (int i = 1; i < LEVEL; i++) {
            double decay = transition->at[i][i][lane] = exp(-step * kernel->rates[i]);
            transition->at[0][i][lane] = decay - first;
        }
        transition->at[1][2][lane] = 0;
    } else {
        transition->at[1][1][lane] = transition->at[2][2][lane] = first;
        transition->at[0][1][lane] = transition->at[1][2][lane] = first * u;
        transition->at[0][2][lane] = first * u * u / 2;
    }
}

/* Put the kernels from the `first` on into the lanes, with their transitions over each step. */
static void load_kernels(KernelLanes *lanes, const Problem *p, int64_t first) {
    for (int lane = 0; lane < LANES; lane++) {
        int64_t rank = first + lane < p->kernel_count ? first + lane : p->kernel_count - 1;
        const Kernel *kernel = p->kernels + (lanes->places[lane] = p->by_order[rank]);
        lanes->order = kernel->order;
        EACH(i, STATE) lanes->stationary.at[i][lane] = kernel->stationary[i];
        for (int64_t kind = 0; kind < p->step_count; kind++) {
            set_transition(lanes->transitions + kind, lane, kernel, p->steps[kind]);
        }
    }
}

/* Copy `count` numbers of an array, from `first` on, to doubles that lie `stride` apart. */
INLINE void load(double *to, int stride, const Problem *p, const void *array, int64_t first,
                 int64_t count) {
    if (p->single) for (int64_t k = 0; k < count; k++) to[k * stride] = ((float *)array)[first + k];
    else for (int64_t k = 0; k < count; k++) to[k * stride] = ((double *)array)[first + k];
}

/* The row that a lane's kernel works on. Neighbouring kernels share one if there are fewer rows. */
INLINE int64_t row_of(int lane, const Problem *p, const KernelLanes *lanes, int64_t rows) {
    return lanes->places[lane] / (p->kernel_count / rows);
}

/* Copy to each lane the series `index` of its row, from an array (row, series, sample). */
INLINE void gather(Lanes *to, const Problem *p, const KernelLanes *lanes, const void *array,
                   int64_t rows, int64_t series_count, int64_t index) {
    for (int lane = 0; lane < LANES; lane++) {
        int64_t first = (row_of(lane, p, lanes, rows) * series_count + index) * p->samples;
        load((double *)to + lane, LANES, p, array, first, p->samples);
    }
}

/* Copy each lane to the series `index` of its kernel, in an array (kernel, series, sample). */
INLINE void scatter(void *array, int64_t series_count, int64_t index, const Problem *p,
                    const KernelLanes *lanes, const Lanes *from) {
    int64_t samples = p->samples;
    for (int lane = 0; lane < LANES; lane++) {
        int64_t first = (lanes->places[lane] * series_count + index) * samples;
        float *floats = (float *)array + first;
        double *doubles = (double *)array + first;
        if (p->single) for (int64_t k = 0; k < samples; k++) floats[k] = from[k][lane];
        else for (int64_t k = 0; k < samples; k++) doubles[k] = from[k][lane];
    }
}

/* A v */
INLINE Vector forward(int order, const Transition *transition, const Lanes *v) {
    Vector moved = {.at[LEVEL] = v[LEVEL]};
    EACH(i, order) {
        moved.at[i] = transition->at[i][i] * v[i];
        EACH(j, order) if (j > i) moved.at[i] += transition->at[i][j] * v[j];
    }
    moved.at[0] += transition->to_level * v[LEVEL];
    return moved;
}

/* A^T v */
INLINE Vector backward(int order, const Transition *transition, const Lanes *v) {
    Vector moved = {.at[LEVEL] = v[LEVEL] + transition->to_level * v[0]};
    EACH(j, order) {
        moved.at[j] = transition->at[0][j] * v[0];
        EACH(i, order) if (i && i <= j) moved.at[j] += transition->at[i][j] * v[i];
    }
    return moved;
}

/* A M A^T or A^T M A, for a symmetric M. */
INLINE void sandwich(int order, Matrix *m, const Transition *transition, int transposed) {
    Matrix half;
    USED(i) {
        const Lanes *old = m->at[i];
        Vector row = transposed ? backward(order, transition, old)
                                : forward(order, transition, old);
        USED(j) half.at[j][i] = row.at[j];
    }
    USED(i) {
        const Lanes *old = half.at[i];
        Vector row = transposed ? backward(order, transition, old)
                                : forward(order, transition, old);
        USED(j) if (j >= i) m->at[i][j] = m->at[j][i] = row.at[j];
    }
}

/* Carry the covariance to the next sample, P <- A P A^T, and condition it on that sample,
 * P <- P - c c^T / (P_00 + 1 / w), where c is its first column. `unknown_level` is the variance
 * that the level gains before the sample: large at the start and at a break, and else 0. */
INLINE Update observe(int order, Matrix *excess, const Transition *transition,
                      const Vector *stationary, const Lanes *weight, const Lanes *unknown_level) {
    Update update = {0};
    sandwich(order, excess, transition, 0);
    excess->at[0][0] += *unknown_level;
    excess->at[LEVEL][LEVEL] += *unknown_level;
    excess->at[0][LEVEL] = excess->at[LEVEL][0] += *unknown_level;
    USED(i) update.column.at[i] = excess->at[0][i] + stationary->at[i];
    update.variance_ratio = 1 + *weight * update.column.at[0];
    update.precision = *weight / update.variance_ratio;
    USED(i) USED(j) if (j >= i) {
        excess->at[j][i] = excess->at[i][j] -=
            update.column.at[i] * update.precision * update.column.at[j];
    }
    return update;
}

/* At every LOG_EVERY-th sample k, and at the last, move a product into a sum of logarithms. */
INLINE void add_logarithm(Lanes *logs, Lanes *product, int64_t k, int64_t samples) {
    if (k % LOG_EVERY != LOG_EVERY - 1 && k != samples - 1) return;
    EACH(lane, LANES) (*logs)[lane] += log((*product)[lane]);
    *product = (Lanes){0} + 1;
}

/* Filter one row, whose weights (sample) and values (series, sample) are doubles. Adds y^T C^-1 y
 * to each series' `sums`, and log det(W C) to `logs`. */
INLINE void filter(int order, const Problem *p, const KernelLanes *lanes, const uint8_t *breaks,
                   const double *weights, const double *values, Vector *restrict states,
                   Lanes *restrict sums, Lanes *logs) {
    const int64_t samples = p->samples, series_count = p->series_count;
    const Lanes zero = {0};
    Matrix excess = {0};
    Lanes product = zero + 1;
    for (int64_t k = 0; k < samples; k++) {
        const Transition *transition = lanes->transitions + p->step_kinds[k];
        Lanes weight = zero + weights[k], unknown = zero + p->level_variance * (breaks[k] + !k);
        Update update = observe(order, &excess, transition, &lanes->stationary, &weight, &unknown);
        for (int64_t m = 0; m < series_count; m++) {
            Vector state = forward(order, transition, states[m].at);
            Lanes innovation = values[m * samples + k] - state.at[0];
            Lanes weighted = innovation * update.precision;
            USED(i) states[m].at[i] = state.at[i] + update.column.at[i] * weighted;
            sums[m] += innovation * weighted;
        }
        product *= update.variance_ratio;
        add_logarithm(logs, &product, k, samples);
    }
}

/* With C = K + 1 / W, find `squares` = y^T C^-1 y, (row, series, kernel), and `log_determinant` =
 * log det(W C), (row, kernel). Returns 0, or 1 if memory ran out. */
int evidence(const Problem *p, double *squares, double *log_determinant) {
    int64_t samples = p->samples, series_count = p->series_count, count = p->kernel_count;
    KernelLanes lanes = {.transitions = aligned_array(p->step_count, sizeof(Transition))};
    Vector *states = aligned_array(series_count, sizeof *states);
    Lanes *sums = aligned_array(series_count, sizeof *sums);
    double *row_data = malloc((1 + series_count) * samples * sizeof *row_data);
    int failed = !(lanes.transitions && states && sums && row_data);
    for (int64_t first = 0; first < count && !failed; first += LANES) {
        load_kernels(&lanes, p, first);
        for (int64_t row = 0; row < p->rows; row++) {
            Lanes logs = {0};
            load(row_data, 1, p, p->weights, row * samples, samples);
            load(row_data + samples, 1, p, p->values, row * series_count * samples,
                 series_count * samples);
            memset(states, 0, series_count * sizeof *states);
            memset(sums, 0, series_count * sizeof *sums);
            BY_ORDER(lanes.order, filter, p, &lanes, p->breaks + row * samples, row_data,
                     row_data + samples, states, sums, &logs);
            for (int lane = 0; lane < LANES; lane++) {
                log_determinant[row * count + lanes.places[lane]] = logs[lane];
                for (int64_t m = 0; m < series_count; m++)
                    squares[(row * series_count + m) * count + lanes.places[lane]] = sums[m][lane];
            }
        }
    }
    free(lanes.transitions), free(states), free(sums), free(row_data);
    return failed;
}

/* Filter one series in each lane, each with its weights and its kernel, and without steps. */
INLINE void filter_lanes(int order, const Problem *p, const KernelLanes *lanes,
                         const Lanes *weights, const Lanes *series, Lanes *squares, Lanes *logs) {
    const Lanes zero = {0};
    Matrix excess = {0};
    Vector state = {0};
    Lanes product = zero + 1, sum = zero;
    for (int64_t k = 0; k < p->samples; k++) {
        const Transition *transition = lanes->transitions + p->step_kinds[k];
        Lanes unknown = zero + p->level_variance * !k;
        Update update =
            observe(order, &excess, transition, &lanes->stationary, weights + k, &unknown);
        state = forward(order, transition, state.at);
        Lanes innovation = series[k] - state.at[0], weighted = innovation * update.precision;
        USED(i) state.at[i] += update.column.at[i] * weighted;
        sum += innovation * weighted;
        product *= update.variance_ratio;
        add_logarithm(logs, &product, k, p->samples);
    }
    *squares = sum;
}

/* As `evidence`, but each kernel has only one series, so both results are (kernel). */
int evidence_of_each(const Problem *p, double *squares, double *log_determinant) {
    KernelLanes lanes = {.transitions = aligned_array(p->step_count, sizeof(Transition))};
    Lanes *weights = aligned_array(2 * p->samples, sizeof *weights);
    int failed = !(lanes.transitions && weights);
    for (int64_t first = 0; first < p->kernel_count && !failed; first += LANES) {
        Lanes *series = weights + p->samples, sums, logs = {0};
        load_kernels(&lanes, p, first);
        gather(weights, p, &lanes, p->weights, p->weight_rows, 1, 0);
        gather(series, p, &lanes, p->values, p->rows, 1, 0);
        BY_ORDER(lanes.order, filter_lanes, p, &lanes, weights, series, &sums, &logs);
        for (int lane = 0; lane < LANES; lane++) {
            squares[lanes.places[lane]] = sums[lane];
            log_determinant[lanes.places[lane]] = logs[lane];
        }
    }
    free(lanes.transitions), free(weights);
    return failed;
}

/* The smoother's scratch series. A feature is a step before a sample or a spike on it. The log
 * likelihood has a gradient and a curvature in its size. */
typedef struct {
    Update *updates;
    Lanes *series, *variances;
    Lanes *step_gradients, *spike_gradients, *step_curvatures, *spike_curvatures;
} Scratch;
enum { SCRATCH_SERIES = 6 };

/* Carry a series' state to sample k. Its prediction takes the place of the series' value. */
INLINE void filter_sample(int order, Vector *state, const Transition *transition, const Scratch *s,
                          int64_t k) {
    *state = forward(order, transition, state->at);
    Lanes weighted = (s->series[k] - state->at[0]) * s->updates[k].precision;
    s->spike_gradients[k] = weighted;
    s->series[k] = state->at[0];
    USED(i) state->at[i] += s->updates[k].column.at[i] * weighted;
}

/* Going backwards, turn the prediction at sample k into the posterior mean. */
INLINE void smooth_sample(int order, Vector *gradient, const Transition *transition,
                          const Scratch *s, int64_t k) {
    const Lanes *column = s->updates[k].column.at;
    Lanes ahead = {0};
    USED(i) ahead += column[i] * gradient->at[i];
    Lanes residual = s->spike_gradients[k] -= s->updates[k].precision * ahead;
    s->series[k] += ahead + column[0] * residual;
    gradient->at[0] += residual;
    s->step_gradients[k] = gradient->at[0] + gradient->at[LEVEL];
    *gradient = backward(order, transition, gradient->at);
}

/* Going backwards, find the posterior variance at sample k, and the curvatures. */
INLINE void smooth_covariance(int order, Matrix *curvature, const Transition *transition,
                              const Scratch *s, int64_t k) {
    const Lanes *column = s->updates[k].column.at, precision = s->updates[k].precision;
    Lanes curved[STATE] = {0}, later = {0}, shrinkage = 1 / s->updates[k].variance_ratio;
    USED(i) USED(j) curved[i] += curvature->at[i][j] * column[j];
    USED(i) later += curved[i] * column[i];
    s->variances[k] = shrinkage * (column[0] - shrinkage * later);
    Lanes of_spike = s->spike_curvatures[k] = precision * (1 + precision * later);
    USED(i) curvature->at[0][i] -= curved[i] * precision;
    USED(i) curvature->at[i][0] -= curved[i] * precision;
    curvature->at[0][0] += of_spike;
    s->step_curvatures[k] =
        curvature->at[0][0] + 2 * curvature->at[0][LEVEL] + curvature->at[LEVEL][LEVEL];
    sandwich(order, curvature, transition, 1);
}

/* Turn the gradients of a feature into its scores, gradient^2 / curvature. */
INLINE void to_scores(const Problem *p, Lanes *gradients, const Lanes *curvatures) {
    double *restrict scores = (double *)gradients;
    for (int64_t k = 0; k < p->samples * LANES; k++)
        scores[k] *= scores[k] / (fabs(((const double *)curvatures)[k]) + p->score_floor);
}

/* Smooth all series under the kernels in the lanes. The first one shares its two passes with the
 * covariances, so that the processor can work on one recursion while it waits for the other. */
INLINE void smooth_lanes(int order, const Problem *p, const KernelLanes *lanes, const Scratch s,
                         void *mean, void *figures) {
    const int64_t samples = p->samples;
    Lanes *weights = s.variances, *unknown_levels = s.step_curvatures; /* until the way back */
    gather(weights, p, lanes, p->weights, p->weight_rows, 1, 0);
    gather(s.series, p, lanes, p->values, p->rows, p->series_count, 0);
    memset(unknown_levels, 0, samples * sizeof *unknown_levels);
    unknown_levels[0] += p->level_variance;
    for (int lane = 0; lane < LANES; lane++) {
        const uint8_t *row = p->breaks + row_of(lane, p, lanes, p->weight_rows) * samples;
        for (const uint8_t *at = row; (at = memchr(at, 1, row + samples - at)); at++)
            unknown_levels[at - row][lane] += p->level_variance;
    }
    Matrix excess = {0}, curvature = {0};
    Vector state = {0}, gradient = {0};
    for (int64_t k = 0; k < samples; k++) {
        const Transition *transition = lanes->transitions + p->step_kinds[k];
        s.updates[k] = observe(order, &excess, transition, &lanes->stationary, weights + k,
                               unknown_levels + k);
        filter_sample(order, &state, transition, &s, k);
    }
    for (int64_t k = samples - 1; k >= 0; k--) {
        const Transition *transition = lanes->transitions + p->step_kinds[k];
        smooth_covariance(order, &curvature, transition, &s, k);
        smooth_sample(order, &gradient, transition, &s, k);
    }
    to_scores(p, s.step_gradients, s.step_curvatures);
    to_scores(p, s.spike_gradients, s.spike_curvatures);
    scatter(mean, p->series_count, 0, p, lanes, s.series);
    scatter(figures, 3, 0, p, lanes, s.variances);
    scatter(figures, 3, 1, p, lanes, s.step_gradients);
    scatter(figures, 3, 2, p, lanes, s.spike_gradients);

    for (int64_t index = 1; index < p->series_count; index++) {
        gather(s.series, p, lanes, p->values, p->rows, p->series_count, index);
        state = gradient = (Vector){0};
        for (int64_t k = 0; k < samples; k++)
            filter_sample(order, &state, lanes->transitions + p->step_kinds[k], &s, k);
        for (int64_t k = samples - 1; k >= 0; k--)
            smooth_sample(order, &gradient, lanes->transitions + p->step_kinds[k], &s, k);
        scatter(mean, p->series_count, index, p, lanes, s.series);
    }
}

/* Find the posterior `mean`, (kernel, series, sample), and `figures`, (kernel, 3, sample): the
 * variance, and the scores of a step and of a spike. Returns 0, or 1 if memory ran out. */
int smooth(const Problem *p, void *mean, void *figures) {
    KernelLanes lanes = {.transitions = aligned_array(p->step_count, sizeof(Transition))};
    Update *updates = aligned_array(p->samples, sizeof *updates);
    const int64_t n = p->samples;
    Lanes *scratch = aligned_array(SCRATCH_SERIES * n, sizeof *scratch);
    int failed = !(lanes.transitions && updates && scratch);
    for (int64_t first = 0; first < p->kernel_count && !failed; first += LANES) {
        load_kernels(&lanes, p, first);
        Scratch parts = {updates,         scratch,         scratch + n,    scratch + 2 * n,
                         scratch + 3 * n, scratch + 4 * n, scratch + 5 * n};
        BY_ORDER(lanes.order, smooth_lanes, p, &lanes, parts, mean, figures);
    }
    free(lanes.transitions), free(updates), free(scratch);
    return failed;
}
