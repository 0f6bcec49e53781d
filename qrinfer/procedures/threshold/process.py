"""The Wald and score processes over quantiles and thresholds.

Write L and H for the regimes, D for Σ f x x′, S for Σ x x′, and s for the sum of the scores. Both
statistics are g′ [τ(1−τ) Z̃′Z̃]⁻¹ g, with Z̃ = x·1{L} − D_L D⁻¹x. The score statistic has g = Z̃′ψ.
The Wald statistic has g = D_H D⁻¹D_L (θ_L − θ_H), which is Galvao et al.'s equation (2) without an
inverse of either regime's D. The two share one null law.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from qrinfer.arrays import Array, BoolArray
from qrinfer.errors import InferenceError
from qrinfer.estimators.base import DensityFunction
from qrinfer.estimators.quantile import QuantileEstimate
from qrinfer.parallel import thread_map
from qrinfer.procedures.threshold.splits import Splits
from qrinfer.protocols import Sample
from qrinfer.solver import Solution, Solver

# A Gram matrix counts as singular when its eigenvalues are further apart than this.
_SINGULAR = 1e-13


def _path(solver: Solver, y: Array, taus: Array) -> Iterator[Solution]:
    """Yield the fits one at a time, since each holds two numbers a row."""
    basis = None
    for tau in taus:
        solution = solver.solve(y, float(tau), None, basis)
        basis = solution.basis
        yield solution


def _singular(grams: Array) -> BoolArray:
    values = np.linalg.eigvalsh(grams)
    return np.asarray(values[..., 0] <= _SINGULAR * values[..., -1])


class ThresholdProcess:
    """The linear fits, and the matrices that standardise each quantile and threshold.

    Attributes
    ----------
    X : ndarray
        Orthonormal regressors. Neither statistic depends on the basis, and this one is stable.
    shares, roots : ndarray
        D_L D⁻¹, and R with R′R = [τ(1−τ) Z̃′Z̃]⁻¹; each is taus x thresholds x d x d.
    tied : int
        The most rows that lie on one linear fit, beyond the d that define it.
    """

    def __init__(
        self, sample: Sample, taus: Array, splits: Splits, density: DensityFunction
    ) -> None:
        self.sample, self.taus, self.splits = sample, taus, splits
        self.X = np.ascontiguousarray(np.linalg.qr(sample.X)[0])
        self._sorted = self.X[splits.order]
        self._cells = [slice(a, b) for a, b in pairwise([0, *splits.sizes, sample.nobs])]
        solver, sums, grams, on_fit = Solver(sample.X), [], [], 0
        for tau, solution in zip(taus, _path(solver, sample.y, taus), strict=True):
            weights = QuantileEstimate(sample, float(tau), solver, solution).densities(density)
            grams.append(self._by_regime(self._sorted * weights[splits.order, None]))
            sums.append(self._by_regime(solution.dual[splits.order, None])[0, :, 0])
            on_fit = max(on_fit, int((solution.resid == 0).sum()))
        self.tied = on_fit - len(sample.names)
        self._scores = np.array(sums)
        self._lower, self._upper = np.stack(grams, axis=1)
        self.shares = self._shares()
        self.roots = self._roots()

    def _by_regime(self, left: Array) -> Array:
        """Return left′X over the lower and over the upper regime of each threshold."""
        cells = np.array([left[rows].T @ self._sorted[rows] for rows in self._cells])
        return np.array([cells.cumsum(axis=0)[:-1], cells[::-1].cumsum(axis=0)[-2::-1]])

    def _shares(self) -> Array:
        whole = self._lower + self._upper
        if (bad := _singular(whole[:, 0])).any():
            raise InferenceError(
                f"The density matrix is singular at tau={self.taus[bad][0]:g}. Use quantiles "
                "nearer 0.5, or density='powell-gaussian'."
            )
        return np.ascontiguousarray(np.linalg.solve(whole, self._lower).mT)

    def _roots(self) -> Array:
        lower, upper = self._by_regime(self._sorted)
        rest = np.eye(self.X.shape[1]) - self.shares
        covariance = rest @ lower @ rest.mT + self.shares @ upper @ self.shares.mT
        if (bad := _singular(covariance).any(axis=0)).any():
            raise InferenceError(
                "The regressors are nearly collinear within a regime of the threshold "
                f"{self.splits.thresholds[bad][0]:.4g}. Use thresholds nearer the middle, or look "
                "for a regressor with values of wildly different sizes."
            )
        covariance *= (self.taus * (1 - self.taus))[:, None, None, None]
        return np.ascontiguousarray(np.linalg.inv(np.linalg.cholesky(covariance)))

    def _form(self, vectors: Array) -> Array:
        return np.asarray(((self.roots @ vectors) ** 2).sum(axis=(2, 3)))

    @property
    def blind(self) -> BoolArray:
        """Where one regime's own density matrix is singular."""
        return _singular(self._lower) | _singular(self._upper)

    def score(self) -> Array:
        """Return the score statistics, taus x thresholds."""
        # Rank scores are orthogonal to X, so Z̃′ψ is their sum over the lower regime.
        return self._form(self._scores[..., None])

    def wald(self, n_jobs: int | None = None) -> Array:
        """Return the Wald statistics, taus x thresholds."""
        contrast = partial(self._contrast, self.sample.y[self.splits.order])
        found = thread_map(contrast, self.splits.sizes.tolist(), n_jobs, "Fitting regimes")
        return self._form(self.shares @ self._upper @ np.stack(found, axis=1)[..., None])

    def best_threshold(self, tau: float, n_jobs: int | None = None) -> float:
        """Return the threshold whose two regimes leave the least check loss at `tau`."""
        y = self.sample.y[self.splits.order]

        def loss(size: int) -> float:
            sides = slice(size), slice(size, None)
            return sum(Solver(self._sorted[rows]).solve(y[rows], tau).objective for rows in sides)

        losses = thread_map(loss, self.splits.sizes.tolist(), n_jobs)
        return float(self.splits.thresholds[np.argmin(losses)])

    def _contrast(self, y: Array, size: int) -> Array:
        """Return θ_L − θ_H at each quantile."""
        lower, upper = (
            np.array([fit.params for fit in _path(Solver(self._sorted[rows]), y[rows], self.taus)])
            for rows in (slice(size), slice(size, None))
        )
        return np.asarray(lower - upper)
