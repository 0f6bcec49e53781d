"""A design that is scaled once and then fitted many times."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qrinfer.arrays import Array, IntArray
from qrinfer.errors import DataError
from qrinfer.parallel import worker_count
from qrinfer.solver import fits
from qrinfer.solver.state import FREE, OPTIMAL, workspace

NONE = np.empty(0)


class RankError(DataError):
    """The design lacks full rank on the rows of positive weight.

    Attributes
    ----------
    column : int
        Index of a column that depends on the others.
    """

    def __init__(self, column: int) -> None:
        super().__init__(
            f"The regressors are collinear: x{column} is a linear combination of the other "
            "columns on the rows used. Drop it, or one of those it depends on."
        )
        self.column = column

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.column,)


@dataclass(frozen=True, eq=False)
class Solution:
    """An exact quantile-regression fit, with the certificate of its optimality.

    Attributes
    ----------
    params : ndarray
        The d coefficients.
    resid : ndarray
        Residuals, exactly zero at interpolated rows and at rows tied with them.
    basis : ndarray
        The d interpolated rows that define the fit.
    dual : ndarray
        Rank scores: tau - 1{resid < 0} off the fit and a value in [tau - 1, tau] on it, such that
        X'(weights * dual) = 0.
    unique : bool
        Whether no other coefficients reach the same objective.
    objective : float
        The weighted sum of check losses.
    """

    params: Array
    resid: Array
    basis: IntArray
    dual: Array
    unique: bool
    objective: float


def check(status: int) -> None:
    """Raise the error that a status stands for."""
    if status >= 0:
        raise RankError(status)
    if status != OPTIMAL:
        raise DataError(
            "No fit could be verified as optimal in double precision. Look for nearly collinear "
            "regressors, or for values or weights of wildly different sizes."
        )


def floats(values: Any, *shape: int) -> Array:
    """Return `values` as compiled code needs them, which itself checks no type and no bound."""
    array = np.ascontiguousarray(values, np.float64)
    if array.shape != shape:
        raise DataError(f"Expected an array of shape {shape}, not {array.shape}.")
    return array


class Solver:
    """The design of a quantile regression, prepared for many exact fits.

    Input must be finite, with weights of zero or more and tau in (0, 1); `solve` is the function
    that checks this. Threads may share an instance.

    Parameters
    ----------
    X : ndarray
        The T x d design.
    """

    def __init__(self, X: Array) -> None:
        self._Z = np.array(np.transpose(X), np.float64, order="C")
        self._d, self._n = self._Z.shape
        if not self._Z.size:
            raise DataError("The design has no rows or no columns.")
        self._frame = np.empty((3, self._d))
        fits.prepare(self._Z, self._frame)
        self._gram = self._Z @ self._Z.T

    def solve(
        self, y: Array, tau: float, weights: Array | None = None, basis: IntArray | None = None
    ) -> Solution:
        """Fit one quantile, starting from the rows `basis` if they are given."""
        y, weights = floats(y, self._n), self._weights(weights)
        basis = self._start(basis)
        params, resid, dual, objective, flat = self._fit(y, tau, weights, basis, NONE)
        unique = not flat or self._is_pinned(y, tau, weights, basis, resid, dual)
        return Solution(params, resid, basis, dual, unique, objective)

    def path(
        self,
        y: Array,
        taus: Sequence[float] | Array,
        weights: Array | None = None,
        n_jobs: int | None = None,
    ) -> list[Solution]:
        """Fit each quantile of a sorted grid, starting from its neighbour."""
        worker_count(n_jobs)
        solutions: list[Solution] = []
        for tau in taus:
            solutions.append(
                self.solve(y, tau, weights, solutions[-1].basis if solutions else None)
            )
        return solutions

    def refit(self, y: Array, tau: float, weights: Array, basis: IntArray | None) -> Array:
        """Return B x d coefficients for B x T weights, NaN where a weighting loses rank."""
        return self._refit(y, tau, weights, basis, 0)[0]

    def refit_tail(
        self, y: Array, tau: float, weights: Array, basis: IntArray | None, upper: bool
    ) -> tuple[Array, IntArray]:
        """Return least squares on the strict exceedances of each `refit`, and their number."""
        return self._refit(y, tau, weights, basis, 1 if upper else -1)

    def expanding(self, y: Array, tau: float, start: int, weights: Array | None = None) -> Array:
        """Return the coefficients on rows [:j] for j = start, ..., T, NaN without full rank."""
        return self._expand(y, tau, start, weights, 0)[0]

    def expanding_tail(
        self, y: Array, tau: float, start: int, upper: bool, weights: Array | None = None
    ) -> tuple[Array, IntArray]:
        """Return least squares on the strict exceedances of each window, and their number."""
        return self._expand(y, tau, start, weights, 1 if upper else -1)

    def _weights(self, weights: Array | None) -> Array:
        return NONE if weights is None else floats(weights, self._n)

    def _start(self, basis: IntArray | None) -> IntArray:
        if basis is None:
            return np.array([FREE] * self._d, np.int64)
        start = np.array(basis, np.int64)
        rows = start.tolist()
        if start.shape != (self._d,) or min(rows) < 0 or max(rows) >= self._n:
            raise DataError(f"A basis is {self._d} row numbers from 0 to {self._n - 1}.")
        return start

    def _fit(
        self, y: Array, tau: float, weights: Array, basis: IntArray, prefer: Array
    ) -> tuple[Array, Array, Array, float, int]:
        params, resid, dual = np.empty(self._d), np.empty(self._n), np.empty(self._n)
        state = workspace(self._d, self._n)[:3]
        design = self._Z, self._frame, self._gram
        status, objective, flat = fits.fit_one(
            *design, y, weights, tau, prefer, *state, basis, params, resid, dual
        )
        check(status)
        return params, resid, dual, objective, flat

    def _is_pinned(
        self, y: Array, tau: float, weights: Array, basis: IntArray, resid: Array, dual: Array
    ) -> bool:
        """Tell whether tied rows block every flat edge, by seeking the farthest other optimum."""
        if np.count_nonzero(resid) == self._n - self._d:
            return False
        signs = (dual[basis] == tau) * 1.0 - (dual[basis] == tau - 1)
        other = self._fit(y, tau, weights, basis.copy(), self._Z[:, basis] @ signs)[1]
        return not other[basis].any()

    def _batch(self, size: int) -> tuple[Array, Array, IntArray]:
        d = self._d
        return np.empty((d + 1, d + 1)), np.empty((size, d)), np.empty(size, np.int64)

    def _refit(
        self, y: Array, tau: float, weights: Array, basis: IntArray | None, tail: int
    ) -> tuple[Array, IntArray]:
        y, weights = floats(y, self._n), floats(weights, len(weights), self._n)
        design, out = (self._Z, self._frame, self._gram), self._batch(len(weights))
        state = workspace(self._d, self._n)
        check(fits.fit_weightings(*design, y, weights, tau, tail, self._start(basis), *state, *out))
        return out[1:]

    def _expand(
        self, y: Array, tau: float, start: int, weights: Array | None, tail: int
    ) -> tuple[Array, IntArray]:
        if not 1 <= start <= self._n:
            raise DataError(f"The first window must have from 1 to {self._n} rows, not {start}.")
        y, weights = floats(y, self._n), self._weights(weights)
        design, out = (self._Z, self._frame, self._gram), self._batch(self._n - start + 1)
        state = workspace(self._d, self._n)
        check(fits.fit_windows(*design, y, weights, tau, tail, start, *state, *out))
        return out[1:]


def solve_each(Y: Array, X: Array, tau: float, weights: Array, start: Array) -> Array:
    """Fit B data sets that differ a little from one whose coefficients are `start`.

    Parameters
    ----------
    Y, weights : ndarray
        B x T responses and weights, finite and already checked.
    X : ndarray
        B x d x T designs.
    tau : float
        The quantile.
    start : ndarray
        The d coefficients from which each search starts.

    Returns
    -------
    ndarray
        B x d coefficients, NaN where a data set lacks full rank.
    """
    size, d, n = np.shape(X)
    data = floats(Y, size, n), floats(X, size, d, n), floats(weights, size, n)
    design, params = (np.empty((d, n)), np.empty((3, d)), np.empty((d, d))), np.empty((size, d))
    check(fits.fit_datasets(*data, tau, floats(start, d), *design, *workspace(d, n), params))
    return params
