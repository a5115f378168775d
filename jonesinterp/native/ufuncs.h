/* Wrap plain loops over contiguous arrays in the form in which NumPy calls a ufunc's loop.
 *
 * NumPy passes the address of each input and output, the sizes, and each array's stride in bytes.
 * The first size counts the elements, or for a ufunc with `axes`, the rows; those axes' lengths
 * follow it. ufuncs.py makes the ufuncs. */
#include <fenv.h>

#include "lanes.h"

typedef struct { float real, imag; } Complex;
typedef struct { double real, imag; } PreciseComplex;
typedef uint8_t Bool;

/* Define the loop `name`. Vector code computes both sides of each condition, so its floating-point
 * flags mean nothing, and are cleared lest NumPy warn of them. */
#define UFUNC_ARGUMENTS char **arrays, const intptr_t *sizes, const intptr_t *strides
#define UFUNC(name)                                                    \
    static void name##_body(UFUNC_ARGUMENTS);                          \
    void name(UFUNC_ARGUMENTS, void *unused) {                         \
        name##_body(arrays, sizes, strides);                           \
        if (fetestexcept(WARNED_OF)) feclearexcept(WARNED_OF);         \
    }                                                                  \
    static void name##_body(UFUNC_ARGUMENTS)
#define WARNED_OF (FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW | FE_UNDERFLOW)

/* A loop gets at most PIECE elements at once, and always a whole number of the widest vectors. So
 * no element is left to other instructions, whose rounding might differ. */
enum { MOST_ARRAYS = 3, PIECE = 256, WHOLE_VECTOR = 16 };
typedef void Loop(intptr_t count, char **arrays);

INLINE void copy_strided(char *to, intptr_t to_stride, const char *from, intptr_t from_stride,
                         intptr_t count, int item_size) {
    for (intptr_t k = 0; k < count; k++)
        memcpy(to + k * to_stride, from + k * from_stride, item_size);
}

/* Run a loop piece by piece. What is not contiguous, or ends within a vector, is copied first. */
INLINE void in_pieces(Loop loop, char **arrays, intptr_t length, const intptr_t *strides,
                      int input_count, int array_count, const int *item_sizes) {
    PreciseComplex copies[MOST_ARRAYS][PIECE];
    char *pieces[MOST_ARRAYS];
    for (intptr_t first = 0, count; first < length; first += count) {
        count = length - first < PIECE ? length - first : PIECE;
        if (count > WHOLE_VECTOR) count -= count % WHOLE_VECTOR;
        intptr_t whole = count < WHOLE_VECTOR ? WHOLE_VECTOR : count;
        EACH(i, array_count) {
            char *start = arrays[i] + first * strides[i];
            pieces[i] = strides[i] == item_sizes[i] && count == whole ? start : (char *)copies[i];
            if (pieces[i] == start || i >= input_count) continue;
            if (count < whole) memset(pieces[i], 0, WHOLE_VECTOR * item_sizes[i]);
            /* Repeating one number is common, and is faster with a constant stride of 0. */
            const int size = item_sizes[i];
            if (strides[i]) copy_strided(pieces[i], size, start, strides[i], count, size);
            else copy_strided(pieces[i], size, start, 0, count, size);
        }
        loop(whole, pieces);
        EACH(i, array_count) if (i >= input_count && pieces[i] == (char *)copies[i]) {
            char *start = arrays[i] + first * strides[i];
            copy_strided(start, strides[i], pieces[i], item_sizes[i], count, item_sizes[i]);
        }
    }
}

/* Define the ufunc `name`, which applies a function of one or two numbers to each element. */
#define OF_ONE(name, function, In, Out)                                                   \
    static void name##_loop(intptr_t count, char **arrays) {                              \
        const In *restrict x = (In *)arrays[0];                                           \
        Out *restrict result = (Out *)arrays[1];                                          \
        for (intptr_t k = 0; k < count; k++) result[k] = function(x[k]);                  \
    }                                                                                     \
    UFUNC(name) {                                                                         \
        in_pieces(name##_loop, arrays, *sizes, strides, 1, 2, (int[]){sizeof(In), sizeof(Out)}); \
    }
#define OF_TWO(name, function, First, Second, Out)                                        \
    static void name##_loop(intptr_t count, char **arrays) {                              \
        const First *restrict x = (First *)arrays[0];                                     \
        const Second *restrict y = (Second *)arrays[1];                                   \
        Out *restrict result = (Out *)arrays[2];                                          \
        for (intptr_t k = 0; k < count; k++) result[k] = function(x[k], y[k]);            \
    }                                                                                     \
    UFUNC(name) {                                                                         \
        int item_sizes[] = {sizeof(First), sizeof(Second), sizeof(Out)};                  \
        in_pieces(name##_loop, arrays, *sizes, strides, 2, 3, item_sizes);                \
    }

/* For a ufunc with `axes`: loop over its rows, and address the current row of one of its arrays. */
#define EACH_ROW for (intptr_t row = 0; row < sizes[0]; row++)
#define ROW(Type, array) ((Type *)(arrays[array] + row * strides[array]))
/* The stride of an axis e, in items. Its `place` is the number of the ufunc's arrays, plus the
 * number of axes that stand before it in `axes`. */
#define STRIDE_OF_AXIS(Type, place) (strides[place] / (intptr_t)sizeof(Type))

/* Allow the next loop to add up these sums in any order, so that it can use vectors. */
#define PRAGMA(text) _Pragma(#text)
#define ADDING_UP(...) PRAGMA(omp simd reduction(+ : __VA_ARGS__))
