/* The ufuncs that work element by element. Most are those of geometry/algebra.py. */
#include "numbers.h"

OF_ONE(angles, angle, Complex, float)
OF_ONE(phasors, phasor, float, Complex)
OF_ONE(precise_angles, precise_angle, PreciseComplex, double)
OF_ONE(precise_phasors, precise_phasor, double, PreciseComplex)
OF_ONE(squares, squared, Complex, float)
OF_ONE(units, unit, Complex, Complex)
OF_TWO(overlaps, overlap, Complex, Complex, Complex)
OF_TWO(real_quotients, real_quotient, float, float, float)
OF_TWO(complex_quotients, complex_quotient, Complex, float, Complex)
OF_TWO(inequalities, unequal, Complex, Complex, Bool)
OF_ONE(nonzeros, is_nonzero, Complex, Bool)
OF_ONE(normalised_gains, normalised, Complex, Complex)
OF_TWO(scaled_gains, scaled, Complex, float, Complex)
OF_TWO(masked_reals, masked_real, float, Bool, float)
OF_TWO(masked_gains, masked_gain, Complex, Bool, Complex)
OF_TWO(small_angles, has_angle_below, Complex, float, Bool) /* frames/reference.py */
OF_TWO(usable_weights, usable_weight, Complex, float, float) /* geometry/flags.py */
