/* The recursions of kalman/portable.py, on several kernels at once. Arrays are C-contiguous.
 * Functions that take an `order` are inlined for each, which drops the terms that are 0. */
#include "lanes.h"

enum { STATE = 4, LEVEL = 3, LOG_EVERY = 16 };
typedef struct { Lanes at[STATE]; } Vector;
typedef struct { Lanes at[STATE][STATE]; } Matrix;
typedef struct { double order, length, stationary[STATE]; } Kernel;
/* A transition A: the diagonals of its upper triangle, and what draws x back to the level. */
typedef struct { Lanes diagonals[LEVEL], to_level; } Carry;

/* As `Problem` in compiled.py. Values and weights are floats if `single`, and else doubles. */
typedef struct {
    int64_t rows, members, samples, weight_rows, kernel_count, step_count, single;
    double level_variance, doubt;
    const Kernel *kernels;
    const int64_t *by_order;   /* the kernels' places, sorted */
    const double *steps;       /* the distinct ones */
    const int64_t *step_kinds; /* which of them comes before each sample */
    const void *values, *weights;
    const uint8_t *breaks;
} Problem;

/* The kernels in the lanes. Those past the last kernel repeat it. */
typedef struct {
    int64_t places[LANES];
    int order; /* the highest */
    Vector steady;
    Carry *carries; /* for each distinct step */
} Group;

/* What one sample adds to the filter, whatever its value. */
typedef struct { Vector column; Lanes spread, precision; } Update;

#define USED(i) EACH(i, STATE) if (i < order || i == LEVEL)
#define BY_ORDER(order, function, ...) \
    (order == 1 ? function(1, __VA_ARGS__) : order == 2 ? function(2, __VA_ARGS__) \
                                                        : function(3, __VA_ARGS__))

static void fill_group(Group *group, const Problem *p, int64_t first) {
    for (int lane = 0; lane < LANES; lane++) {
        int64_t rank = first + lane < p->kernel_count ? first + lane : p->kernel_count - 1;
        const Kernel *kernel = p->kernels + (group->places[lane] = p->by_order[rank]);
        group->order = kernel->order;
        EACH(i, STATE) group->steady.at[i][lane] = kernel->stationary[i];
        for (int64_t kind = 0; kind < p->step_count; kind++) {
            Carry *carry = group->carries + kind;
            double u = p->steps[kind] / kernel->length, term = exp(-u);
            carry->to_level[lane] = 1 - term;
            EACH(i, LEVEL) carry->diagonals[i][lane] = term, term *= u / (i + 1);
        }
    }
}

/* Copy `count` numbers of an array, from `first` on, to doubles that lie `stride` apart. */
INLINE void load(double *to, int stride, const Problem *p, const void *array, int64_t first,
                 int64_t count) {
    if (p->single) for (int64_t k = 0; k < count; k++) to[k * stride] = ((float *)array)[first + k];
    else for (int64_t k = 0; k < count; k++) to[k * stride] = ((double *)array)[first + k];
}

/* Neighbouring kernels share a row, if there are fewer of those. */
INLINE int64_t row_of(int lane, const Problem *p, const Group *group, int64_t rows) {
    return group->places[lane] / (p->kernel_count / rows);
}

/* Each lane's series of an array (rows, members, sample). */
INLINE void gather(Lanes *to, const Problem *p, const Group *group, const void *array,
                   int64_t rows, int64_t members, int64_t member) {
    for (int lane = 0; lane < LANES; lane++) {
        int64_t first = (row_of(lane, p, group, rows) * members + member) * p->samples;
        load((double *)to + lane, LANES, p, array, first, p->samples);
    }
}

INLINE void scatter(void *array, int64_t members, int64_t member, const Problem *p,
                    const Group *group, const Lanes *from) {
    int64_t samples = p->samples;
    for (int lane = 0; lane < LANES; lane++) {
        int64_t first = (group->places[lane] * members + member) * samples;
        float *floats = (float *)array + first;
        double *doubles = (double *)array + first;
        if (p->single) for (int64_t k = 0; k < samples; k++) floats[k] = from[k][lane];
        else for (int64_t k = 0; k < samples; k++) doubles[k] = from[k][lane];
    }
}

/* A v */
INLINE Vector forward(int order, const Carry *carry, const Lanes *v) {
    Vector moved = {.at[LEVEL] = v[LEVEL]};
    EACH(i, order) {
        moved.at[i] = carry->diagonals[0] * v[i];
        EACH(j, order) if (j > i) moved.at[i] += carry->diagonals[j - i] * v[j];
    }
    moved.at[0] += carry->to_level * v[LEVEL];
    return moved;
}

/* A^T v */
INLINE Vector backward(int order, const Carry *carry, const Lanes *v) {
    Vector moved = {.at[LEVEL] = v[LEVEL] + carry->to_level * v[0]};
    EACH(j, order) {
        moved.at[j] = carry->diagonals[j] * v[0];
        EACH(i, order) if (i && i <= j) moved.at[j] += carry->diagonals[j - i] * v[i];
    }
    return moved;
}

/* A M A^T or A^T M A, for a symmetric M. */
INLINE void sandwich(int order, Matrix *m, const Carry *carry, int transposed) {
    Matrix half;
    USED(i) {
        const Lanes *own = m->at[i];
        Vector row = transposed ? backward(order, carry, own) : forward(order, carry, own);
        USED(j) half.at[j][i] = row.at[j];
    }
    USED(i) {
        const Lanes *own = half.at[i];
        Vector row = transposed ? backward(order, carry, own) : forward(order, carry, own);
        USED(j) if (j >= i) m->at[i][j] = m->at[j][i] = row.at[j];
    }
}

INLINE Update observe(int order, Matrix *excess, const Carry *carry, const Vector *steady,
                      const Lanes *weight, const Lanes *unknown_level) {
    Update update = {0};
    sandwich(order, excess, carry, 0);
    excess->at[0][0] += *unknown_level;
    excess->at[LEVEL][LEVEL] += *unknown_level;
    excess->at[0][LEVEL] = excess->at[LEVEL][0] += *unknown_level;
    USED(i) update.column.at[i] = excess->at[0][i] + steady->at[i];
    update.spread = 1 + *weight * update.column.at[0];
    update.precision = *weight / update.spread;
    USED(i) USED(j) if (j >= i) {
        excess->at[j][i] = excess->at[i][j] -=
            update.column.at[i] * update.precision * update.column.at[j];
    }
    return update;
}

/* One row, with its weights and values (member, sample) as doubles. Adds to sums[member]. */
INLINE void filter(int order, const Problem *p, const Group *group, const uint8_t *breaks,
                   const double *weights, const double *values, Vector *restrict states,
                   Lanes *restrict sums, Lanes *logs) {
    const int64_t samples = p->samples, members = p->members;
    const Lanes zero = {0};
    Matrix excess = {0};
    Lanes product = zero + 1;
    for (int64_t k = 0; k < samples; k++) {
        const Carry *carry = group->carries + p->step_kinds[k];
        Lanes weight = zero + weights[k], unknown = zero + p->level_variance * (breaks[k] + !k);
        Update update = observe(order, &excess, carry, &group->steady, &weight, &unknown);
        for (int64_t m = 0; m < members; m++) {
            Vector state = forward(order, carry, states[m].at);
            Lanes innovation = values[m * samples + k] - state.at[0];
            Lanes pull = innovation * update.precision;
            USED(i) states[m].at[i] = state.at[i] + update.column.at[i] * pull;
            sums[m] += innovation * pull;
        }
        product *= update.spread;
        if (k % LOG_EVERY == LOG_EVERY - 1 || k == samples - 1) {
            EACH(lane, LANES) (*logs)[lane] += log(product[lane]);
            product = zero + 1;
        }
    }
}

/* Returns 0, or 1 if memory ran out. */
int evidence(const Problem *p, double *squares, double *log_determinant) {
    int64_t samples = p->samples, members = p->members, count = p->kernel_count;
    Group group = {.carries = lined_up(p->step_count, sizeof(Carry))};
    Vector *states = lined_up(members, sizeof *states);
    Lanes *sums = lined_up(members, sizeof *sums);
    double *row_data = malloc((1 + members) * samples * sizeof *row_data);
    int failed = !(group.carries && states && sums && row_data);
    for (int64_t first = 0; first < count && !failed; first += LANES) {
        fill_group(&group, p, first);
        for (int64_t row = 0; row < p->rows; row++) {
            Lanes logs = {0};
            load(row_data, 1, p, p->weights, row * samples, samples);
            load(row_data + samples, 1, p, p->values, row * members * samples, members * samples);
            memset(states, 0, members * sizeof *states);
            memset(sums, 0, members * sizeof *sums);
            BY_ORDER(group.order, filter, p, &group, p->breaks + row * samples, row_data,
                     row_data + samples, states, sums, &logs);
            for (int lane = 0; lane < LANES; lane++) {
                log_determinant[row * count + group.places[lane]] = logs[lane];
                for (int64_t m = 0; m < members; m++)
                    squares[(row * members + m) * count + group.places[lane]] = sums[m][lane];
            }
        }
    }
    free(group.carries), free(states), free(sums), free(row_data);
    return failed;
}

/* The backward pass over the covariances: the variance, and the stiffness of steps and spikes. */
INLINE void stiffen(int order, const Problem *p, const Group *group, const Update *updates,
                    Lanes *variances, Lanes *of_steps, Lanes *of_spikes) {
    Matrix curvature = {0};
    for (int64_t k = p->samples - 1; k >= 0; k--) {
        const Lanes *column = updates[k].column.at, precision = updates[k].precision;
        Lanes bent[STATE] = {0}, later = {0}, unseen = 1 / updates[k].spread;
        USED(i) USED(j) bent[i] += curvature.at[i][j] * column[j];
        USED(i) later += bent[i] * column[i];
        variances[k] = unseen * (column[0] - unseen * later);
        of_spikes[k] = precision * (1 + precision * later);
        USED(i) curvature.at[0][i] -= bent[i] * precision;
        USED(i) curvature.at[i][0] -= bent[i] * precision;
        curvature.at[0][0] += of_spikes[k];
        of_steps[k] = curvature.at[0][0] + 2 * curvature.at[0][LEVEL] + curvature.at[LEVEL][LEVEL];
        sandwich(order, &curvature, group->carries + p->step_kinds[k], 1);
    }
}

/* Turn a series into its posterior mean, and give the pull of steps and spikes. */
INLINE void pull_through(int order, const Problem *p, const Group *group, const Update *updates,
                         Lanes *series, Lanes *of_steps, Lanes *of_spikes) {
    Vector state = {0}, gradient = {0};
    for (int64_t k = 0; k < p->samples; k++) {
        state = forward(order, group->carries + p->step_kinds[k], state.at);
        Lanes pull = of_spikes[k] = (series[k] - state.at[0]) * updates[k].precision;
        series[k] = state.at[0];
        USED(i) state.at[i] += updates[k].column.at[i] * pull;
    }
    for (int64_t k = p->samples - 1; k >= 0; k--) {
        const Lanes *column = updates[k].column.at;
        Lanes ahead = {0};
        USED(i) ahead += column[i] * gradient.at[i];
        Lanes residual = of_spikes[k] -= updates[k].precision * ahead;
        series[k] += ahead + column[0] * residual;
        gradient.at[0] += residual;
        of_steps[k] = gradient.at[0] + gradient.at[LEVEL];
        gradient = backward(order, group->carries + p->step_kinds[k], gradient.at);
    }
}

/* `spare` has room for five series. */
INLINE void smooth_group(int order, const Problem *p, const Group *group, Update *updates,
                         Lanes *spare, void *mean, void *figures) {
    int64_t samples = p->samples;
    Lanes *series = spare, *of_steps = spare + samples, *of_spikes = spare + 2 * samples;
    Lanes *step_pulls = spare + 3 * samples, *spike_pulls = spare + 4 * samples;
    Matrix excess = {0};
    gather(series, p, group, p->weights, p->weight_rows, 1, 0);
    memset(of_steps, 0, samples * sizeof *of_steps);
    of_steps[0] += p->level_variance;
    for (int lane = 0; lane < LANES; lane++) {
        const uint8_t *row = p->breaks + row_of(lane, p, group, p->weight_rows) * samples;
        for (const uint8_t *at = row; (at = memchr(at, 1, row + samples - at)); at++)
            of_steps[at - row][lane] += p->level_variance;
    }
    for (int64_t k = 0; k < samples; k++) {
        const Carry *carry = group->carries + p->step_kinds[k];
        updates[k] = observe(order, &excess, carry, &group->steady, series + k, of_steps + k);
    }
    stiffen(order, p, group, updates, series, of_steps, of_spikes);
    scatter(figures, 3, 0, p, group, series);
    for (int64_t member = p->members - 1; member >= 0; member--) {
        gather(series, p, group, p->values, p->rows, p->members, member);
        pull_through(order, p, group, updates, series, step_pulls, spike_pulls);
        scatter(mean, p->members, member, p, group, series);
    }
    for (int64_t k = 0; k < samples; k++) EACH(lane, LANES) {
        step_pulls[k][lane] *= step_pulls[k][lane] / (fabs(of_steps[k][lane]) + p->doubt);
        spike_pulls[k][lane] *= spike_pulls[k][lane] / (fabs(of_spikes[k][lane]) + p->doubt);
    }
    scatter(figures, 3, 1, p, group, step_pulls);
    scatter(figures, 3, 2, p, group, spike_pulls);
}

/* `figures` is (kernel, 3, sample), as `portable.smooth` returns it. */
int smooth(const Problem *p, void *mean, void *figures) {
    Group group = {.carries = lined_up(p->step_count, sizeof(Carry))};
    Update *updates = lined_up(p->samples, sizeof *updates);
    Lanes *spare = lined_up(5 * p->samples, sizeof *spare);
    int failed = !(group.carries && updates && spare);
    for (int64_t first = 0; first < p->kernel_count && !failed; first += LANES) {
        fill_group(&group, p, first);
        BY_ORDER(group.order, smooth_group, p, &group, updates, spare, mean, figures);
    }
    free(group.carries), free(updates), free(spare);
    return failed;
}
