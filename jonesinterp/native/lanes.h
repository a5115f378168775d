/* Vectors of doubles, as wide as the registers that the build is for. Wider ones are far slower. */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef double Lanes __attribute__((vector_size(8 * LANES), aligned(8)));

#define INLINE static inline __attribute__((always_inline))
/* A short loop, which the compiler unrolls. */
#define EACH(i, n) _Pragma("GCC unroll 8") for (int i = 0; i < (n); i++)

/* Allocate an array that is aligned for vectors. `size` must be a multiple of that of `Lanes`. */
INLINE void *aligned_array(size_t count, size_t size) {
    return aligned_alloc(sizeof(Lanes), count * size);
}
