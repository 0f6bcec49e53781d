"""Weighted least squares on the exceedances, by square-root-free rotations (Gentleman 1973).

A `factor` is (d + 1) x (d + 1). Its first d lines hold the triangle, with the squared pivots on the
diagonal and the response in the last place; its last line starts with the count and the weight.
"""

import math

from qrinfer.arrays import Array
from qrinfer.solver.jit import kernel
from qrinfer.solver.state import GRAIN, RANK_TOL, ROW, SPARE


@kernel
def clear(factor: Array) -> None:
    for j in range(len(factor)):
        for k in range(len(factor)):
            factor[j, k] = 0.0


@kernel
def absorb(Z: Array, i: int, y: float, weight: float, cols: Array, factor: Array) -> None:
    """Rotate row i into the factor."""
    d, row = len(Z), cols[ROW]
    factor[d, 0] += 1.0
    factor[d, 1] += weight
    for j in range(d):
        row[j] = Z[j, i]
    for j in range(d):
        x = row[j]
        if weight * x * x == 0.0:
            continue
        pivot = factor[j, j] + weight * x * x
        keep, mix = factor[j, j] / pivot, weight * x / pivot
        factor[j, j], weight = pivot, weight * keep
        for k in range(j + 1, d):
            row[k], factor[j, k] = row[k] - x * factor[j, k], keep * factor[j, k] + mix * row[k]
        y, factor[j, d] = y - x * factor[j, d], keep * factor[j, d] + mix * y


@kernel
def back_substitute(factor: Array, cols: Array) -> int:
    """Put the coefficients in SPARE, all NaN without full rank; return the number of rows."""
    d, beta = len(factor) - 1, cols[SPARE]
    full = factor[d, 0] >= d
    for j in range(d - 1, -1, -1):
        full &= factor[j, j] > factor[d, 1] * (RANK_TOL + 8.0 * cols[GRAIN, j]) ** 2
        beta[j] = factor[j, d]
        for k in range(j + 1, d):
            beta[j] -= factor[j, k] * beta[k]
    for j in range(0 if full else d):
        beta[j] = math.nan
    return int(factor[d, 0])
