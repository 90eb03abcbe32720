"""A modified Cholesky factorisation, which makes every Newton step lead downhill."""

from math import sqrt

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.marks import inlined


@inlined
def modified_cholesky(matrix: Array, slope: Array, size: int, least_pivot: float) -> bool:
    """Overwrite the lower triangle of H with L, where LLᵀ = H + a diagonal that is at least 0.

    This is the method of Gill, Murray & Wright (1981, section 4.4.2.2). In addition each pivot
    is at least as large as the slope along it, so a flat direction gets a step of length 1.
    `slope` is used up. Returns whether H had to be changed.
    """
    largest = least_pivot
    for i in range(size):
        largest = max(largest, abs(matrix[i, i]))
        for j in range(i):
            largest = max(largest, abs(matrix[i, j]) / size)
    changed = False
    for j in range(size):
        below = 0.0
        for i in range(j + 1, size):
            below = max(below, abs(matrix[i, j]))
        pivot = max(abs(matrix[j, j]), below / largest * below, abs(slope[j]), least_pivot)
        changed |= pivot != matrix[j, j]
        matrix[j, j] = sqrt(pivot)
        reciprocal = 1 / matrix[j, j]
        for i in range(j + 1, size):
            matrix[i, j] *= reciprocal
            if matrix[i, j] != 0:  # a sum over items has almost only zeros here
                slope[i] -= matrix[i, j] * slope[j] * reciprocal
                for k in range(j + 1, i + 1):
                    matrix[i, k] -= matrix[i, j] * matrix[k, j]
    return changed


@inlined
def newton_step(factor: Array, gradient: Array, size: int, step: Array) -> None:
    """Solve LLᵀ·step = −gradient, by forward and then backward substitution."""
    for i in range(size):
        total = -gradient[i]
        for j in range(i):
            total -= factor[i, j] * step[j]
        step[i] = total / factor[i, i]
    for i in range(size - 1, -1, -1):
        step[i] /= factor[i, i]
        for j in range(i):
            step[j] -= factor[i, j] * step[i]
