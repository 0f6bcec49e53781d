"""Two-step expected-shortfall regression (Hoga & Schulz 2025)."""

import numpy as np

from qrinfer.arrays import Array, BoolArray, IntArray
from qrinfer.checks import choice, probability
from qrinfer.errors import DataError, OptionError
from qrinfer.estimators.base import DensityFunction, ScoredEstimate, hit_autocorrelation, weighted
from qrinfer.estimators.quantile import QuantileEstimate, quantreg
from qrinfer.linalg import cross_product, dependent_column, inverse_gram, least_squares
from qrinfer.protocols import Sample, Scores


class ShortfallEstimate(ScoredEstimate):
    """Least squares on the rows strictly beyond a fitted quantile."""

    default_inference = "self-normalized"
    default_trim = 0.25
    refusal = "a shortfall is not a quantile fit"

    def __init__(self, quantile: QuantileEstimate, tail: str) -> None:
        self.quantile, self.tail, self.tau = quantile, tail, quantile.tau
        self.sample = sample = quantile.sample
        self.title = f"Expected-shortfall regression, {tail} tail"
        self.tuning, self.notes = {"tail": tail}, quantile.notes
        beyond = quantile.resid > 0 if tail == "upper" else quantile.resid < 0
        self._tail_weights = weighted(beyond.astype(float), sample.weights)
        self.tail_rows = int(np.count_nonzero(self._tail_weights))
        self._check_tail()
        self.params = least_squares(sample.y, sample.X, self._tail_weights)
        self.resid = sample.y - sample.X @ self.params
        self._windows: tuple[int, Array, IntArray] | None = None

    def _check_tail(self) -> None:
        sample, fix = self.sample, "Use a tau nearer 0.5, more data or fewer terms."
        if self.tail_rows <= len(sample.names):
            raise DataError(
                f"Only {self.tail_rows} rows lie in the {self.tail} tail at tau={self.tau:g}, too "
                f"few for {len(sample.names)} parameters. {fix}"
            )
        if (column := dependent_column(sample.X, self._tail_weights)) is not None:
            raise DataError(
                f"The {self.tail_rows} rows in the {self.tail} tail say nothing about "
                f"{sample.names[column]!r}. {fix}"
            )

    def scores(self, density: DensityFunction) -> Scores:
        """Add the first step's error to the tail's least-squares scores (their theorem 2)."""
        sample, quantile = self.sample, self.quantile
        X, densities = sample.X, quantile.densities(density)
        gap = X @ (self.params - quantile.params) * (1 if self.tail == "upper" else -1)
        pass_through = cross_product(X, X, densities * gap) @ quantile.bread(densities) / self.nobs
        series = X * (self._tail_weights * self.resid)[:, None] + quantile.series @ pass_through.T
        bread = self.nobs * inverse_gram(X, self._tail_weights, sample.names, "tail's design")
        return Scores(series, bread, design=X)

    @property
    def clustering(self) -> float:
        """The hits' autocorrelation φ over the tail's effective size, rows·(1 − φ)/(1 + φ)."""
        phi = float(np.clip(hit_autocorrelation(self.quantile.resid, self.tau), 0, 0.97))
        return phi * (1 + phi) / ((1 - phi) * self.tail_rows)

    def refit(self, weights: Array) -> Array:
        quantile, weights = self.quantile, weighted(weights, self.sample.weights)
        basis, upper = quantile.solution.basis, self.tail == "upper"
        return quantile.solver.refit_tail(self.sample.y, self.tau, weights, basis, upper)[0]

    def _expand(self, start: int) -> tuple[Array, IntArray]:
        if self._windows is None or self._windows[0] != start:
            sample, solver = self.sample, self.quantile.solver
            found = solver.expanding_tail(
                sample.y, self.tau, start, self.tail == "upper", sample.weights
            )
            self._windows = (start, *found)
        return self._windows[1:]

    def expanding(self, start: int) -> Array:
        return np.vstack([self._expand(start)[0][:-1], self.params])

    def thin_windows(self, start: int) -> BoolArray:
        """Return which expanding windows have fewer than d + 2 rows in the tail."""
        return self._expand(start)[1] < len(self.params) + 2


def esreg(sample: Sample, *, tau: float, tail: str | None = None) -> ShortfallEstimate:
    """Two-step expected-shortfall regression in either tail (Hoga & Schulz 2025)."""
    tau = probability(tau, "tau")
    if tail is None and tau == 0.5:
        raise OptionError("tau=0.5 lies on neither side. Give tail='lower' or tail='upper'.")
    side = ("lower" if tau < 0.5 else "upper") if tail is None else tail
    return ShortfallEstimate(quantreg(sample, tau=tau), choice(side, "tail", ("lower", "upper")))
