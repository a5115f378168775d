"""Closed-form 2x2 algebra with the elements on the first axis, so that NumPy runs on long rows.

A full matrix has shape (4, ...), row-major. Every other kind is a stack of independent complex
numbers, (element, ...). A *group* is what shares a flag: a full matrix, or else one element.
"""

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.geometry.arrays import AnyArray, Gains, Mask, Reals, Variances
from jonesinterp.geometry.kind import Kind
from jonesinterp.native.ufuncs import compiled

# A full matrix is singular if |det| / ||J||^2 is below this. That is about the ratio of its
# singular values, and single precision resolves 1e-7.
SINGULAR_RATIO = 1e-6


@compiled(real_quotients="ff->f", complex_quotients="Ff->F")
def divide(numerator: AnyArray, denominator: Reals) -> AnyArray:
    """Return numerator / denominator, and 0 where the real, non-negative denominator vanishes."""
    tiny = np.finfo(denominator.dtype).tiny
    inverse = (denominator > tiny) / np.maximum(denominator, tiny)
    # NumPy multiplies arrays of one type several times as fast.
    return numerator * inverse.astype(np.result_type(numerator, inverse), copy=False)


@compiled(scaled_gains="Ff->F")
def scaled(values: AnyArray, factors: Reals) -> AnyArray:
    """Return values times real factors. NumPy would first make the factors complex."""
    return values * factors


@compiled(masked_reals="f?->f", masked_gains="F?->F")
def masked(values: AnyArray, kept: Mask) -> AnyArray:
    """Return values with 0 where they are not kept, even if they are NaN there."""
    if values.itemsize > 8:
        return np.where(kept, values, 0)
    # Multiplying the bits takes a quarter of the time that choosing does.
    return (values.view(f"u{values.itemsize}") * kept).view(values.dtype)


@compiled(squares="F->f")
def squared(values: Gains) -> Reals:
    """Return |values|^2 element by element."""
    result: Reals = np.square(values.real)
    result += np.square(values.imag)
    return result


def wrap(phase: Reals) -> Reals:
    """Bring phases to [-pi, pi]."""
    return phase - 2 * np.pi * np.rint(phase / (2 * np.pi))


@compiled(angles="F->f", precise_angles="D->d")
def angle(values: Gains) -> Reals:
    """Return arg(values), from -pi to pi."""
    return np.angle(values)


@compiled(phasors="f->F", precise_phasors="d->D")
def _phasor(phase: Reals) -> Gains:
    result = np.empty(phase.shape, np.result_type(phase, np.complex64))
    result.real = np.cos(phase)
    result.imag = np.sin(phase)
    return result


def phasor(phase: Reals, real: DTypeLike | None = None) -> Gains:
    """Return exp(i phase), in the precision of the phase unless a lower one is given."""
    if real is not None and phase.dtype != real:
        phase = wrap(phase).astype(real)
    return _phasor(phase)


@compiled(overlaps="FF->F")
def conjugate_times(a: Gains, b: Gains) -> Gains:
    """Return conj(a) b element by element."""
    return a.conj() * b


@compiled(inequalities="FF->?")
def unequal(a: Gains, b: Gains) -> Mask:
    """Mark the elements in which a and b differ."""
    return np.not_equal(a, b)


@compiled(nonzeros="F->?")
def is_nonzero(values: Gains) -> Mask:
    """Mark the elements that are not 0."""
    return values.astype(bool)


def has_value(gains: Gains) -> Mask:
    """Mark the cells of (element, ...) in which any element is not 0."""
    elements = is_nonzero(gains)
    return elements.max(0) if len(gains) > 1 else elements[0]


def sum_of_elements(values: AnyArray) -> AnyArray:
    """Sum (element, ...) over the elements. If there is only one, the result is a view of it."""
    return values.sum(0) if len(values) > 1 else values[0]


def dot(a: AnyArray, b: AnyArray) -> AnyArray:
    """Sum conj(a) b over the last axis. `np.vecdot` is slow if that has one sample."""
    return np.vecdot(a, b) if a.shape[-1] > 1 else a[..., 0].conj() * b[..., 0]


def matmul(a: AnyArray, b: AnyArray) -> AnyArray:
    """Return a @ b. NumPy is slow if there is one term to sum, or one b for many small a."""
    if a.shape[-1] == 1:
        return a * b
    if b.ndim == 2 and a.size:
        return (a.reshape(-1, len(b)) @ b).reshape(*a.shape[:-1], b.shape[1])
    return a @ b


@compiled(units="F->F")
def unit(values: Gains) -> Gains:
    """Return values / |values|, and 1 for 0."""
    result = divide(values, np.abs(values))
    result += result == 0
    return result


def principal_vector(hermitian: Gains) -> Gains:
    """Return the unit eigenvector (..., n) of the largest eigenvalue of matrices (..., n, n).

    An eigenvector's phase is free, and LAPACK's choice differs between processors. We choose it
    here instead: the first entry that is more than rounding is real and negative.
    """
    vectors = np.linalg.eigh(hermitian)[1][..., -1]
    first = (np.abs(vectors) > 1e-3).argmax(-1, keepdims=True)
    return vectors * np.sign(-np.take_along_axis(vectors, first, -1)).conj()


def per_group(values: AnyArray, kind: Kind) -> AnyArray:
    """Sum (element, ...) to (group, ...)."""
    return values.sum(0, keepdims=True) if kind is Kind.FULL else values


def power(values: Gains, kind: Kind) -> Reals:
    """Return the squared Frobenius norm, (group, ...)."""
    return per_group(squared(values), kind)


def inner(a: Gains, b: Gains, kind: Kind) -> Gains:
    """Return tr(a^H b), (group, ...)."""
    return per_group(conjugate_times(a, b), kind)


@compiled(normalised_gains="F->F")
def normalise_elements(values: Gains) -> Gains:
    """Return values / |values|. Zeros stay zero."""
    return divide(values, np.sqrt(squared(values)))


def normalise(values: Gains, kind: Kind) -> Gains:
    """Scale each group to unit norm. Zeros stay zero."""
    if kind is not Kind.FULL:
        return normalise_elements(values)
    return divide(values, np.sqrt(power(values, kind)))


def determinant(values: Gains) -> Gains:
    """Return the determinants of full matrices."""
    return values[0] * values[3] - values[1] * values[2]


def adjoint(values: Gains, kind: Kind) -> Gains:
    """Return the conjugate transpose."""
    return (values[[0, 2, 1, 3]] if kind is Kind.FULL else values).conj()


def product(a: Gains, b: Gains, kind: Kind) -> Gains:
    """Return the matrix product a b."""
    if kind is not Kind.FULL:
        return a * b
    result = np.empty(np.broadcast_shapes(a.shape, b.shape), np.result_type(a, b))
    for row in (0, 2):
        np.multiply(a[row], b[:2], out=result[row : row + 2])
        result[row : row + 2] += a[row + 1] * b[2:]
    return result


def rotated_variances(variances: Variances, frames: Gains, kind: Kind) -> Variances:
    """Return the variances of J U from those of J's elements, if their errors are independent."""
    if kind is not Kind.FULL:
        return variances
    shares = squared(frames)
    return np.concatenate(
        [variances[row] * shares[:2] + variances[row + 1] * shares[2:] for row in (0, 2)]
    )


def cross(a: Gains, b: Gains, kind: Kind) -> Gains:
    """Return a^H b."""
    if kind is not Kind.FULL:
        return conjugate_times(a, b)
    # The two new axes are the result's row, which is a column of a, and its column.
    from_first_rows = conjugate_times(a[:2, None], b[None, :2])
    from_first_rows += conjugate_times(a[2:, None], b[None, 2:])
    return from_first_rows.reshape(4, *from_first_rows.shape[2:])


def identity(like: Gains, kind: Kind) -> Gains:
    """Return identity matrices with the shape and type of `like`."""
    result = np.ones_like(like)
    if kind is Kind.FULL:
        result[1:3] = 0
    return result


def polar(values: Gains, kind: Kind) -> Gains:
    """Return the unitary nearest to each matrix: U V^H of its SVD.

    For a 2x2 matrix A this is A + exp(i arg det A) adj(A)^H, normalised. At rank 1 any phase gives
    a nearest unitary, and we take the one with determinant 1. At rank 0 we take the identity.
    """
    if kind is Kind.UNALIGNED:
        return identity(values, kind)
    if kind is not Kind.FULL:
        return unit(values)
    size = power(values, kind)
    safe = np.finfo(size.dtype).tiny ** 0.5
    if not (size.min(initial=1) > safe and size.max(initial=1) < 1 / safe):
        values = divide(values, np.abs(values).max(0))  # or the squares overflow or underflow
        size = power(values, kind)
    det = determinant(values)
    total = values[::-1].conj()  # with the signs below, adj(A)^H
    total[1:3] *= -1
    total *= unit(det)
    total += values
    norm = np.sqrt(size + 2 * np.abs(det))
    result = divide(total, norm)
    result[::3] += norm == 0  # the diagonal
    return result


def aligned_to(values: Gains, target: Gains, kind: Kind) -> Gains:
    """Return J polar(sum_p J_p^H T_p): each stack J of (element, station, ...), aligned to T.

    Flagged cells must be 0, and then add nothing to the sum over the stations p.
    """
    return product(values, polar(cross(values, target, kind).sum(1, keepdims=True), kind), kind)


def is_singular(values: Gains, kind: Kind) -> Mask:
    """Mark the groups that cannot be inverted in single precision, or are not finite."""
    size = power(values, kind)
    if kind is Kind.FULL:
        return ~(np.abs(determinant(values)) > SINGULAR_RATIO * size)
    return ~((size > 0) & (size < np.inf))


def to_elements(matrices: Gains, kind: Kind) -> Gains:
    """Turn (..., 2, 2) into (element, ...), dropping what the kind does not have."""
    flat = np.moveaxis(matrices.reshape(*matrices.shape[:-2], 4), -1, 0)
    if kind is Kind.FULL:
        return flat
    return flat[:1] if kind is Kind.SCALAR else flat[::3]


def to_matrices(values: Gains) -> Gains:
    """Turn (element, ...) into (..., 2, 2). One element is scalar and two are diagonal."""
    shape = *values.shape[1:], 4
    if len(values) == 4:
        flat = np.empty(shape, values.dtype)
        flat[...] = np.moveaxis(values, 0, -1)
    else:
        flat = np.zeros(shape, values.dtype)
        flat[..., ::3] = np.moveaxis(values, 0, -1)  # the diagonal
    return flat.reshape(*flat.shape[:-1], 2, 2)


def widened(values: AnyArray, elements: int) -> AnyArray:
    """Write scalar or diagonal gains (element, ...) with more elements."""
    if len(values) == elements:
        return values
    wider = np.zeros((elements, *values.shape[1:]), values.dtype)
    wider[:: elements - 1] = values  # the first and the last element are the diagonal
    return wider
