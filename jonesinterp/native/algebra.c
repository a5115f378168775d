/* The ufuncs of geometry/algebra.py. */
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
