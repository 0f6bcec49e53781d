"""One-step quantile GMM (Hwang & Valdés 2025, section 4.2), by exact line searches."""

from typing import Any

import numpy as np

from qrinfer.arrays import Array
from qrinfer.checks import choice, probability
from qrinfer.errors import InferenceError, warn
from qrinfer.estimators.base import DensityFunction, ScoredEstimate
from qrinfer.estimators.iv.estimate import instrument_scores
from qrinfer.estimators.iv.inner import Problem, System, inverse_root, left_inverse
from qrinfer.estimators.iv.instruments import linear_system
from qrinfer.estimators.iv.search import first_point, search, wide_densities
from qrinfer.linalg import cross_product, dependent_column
from qrinfer.protocols import Sample, Scores

# A line is searched this many standard errors either way.
_REACH = 3.0
_PATIENCE, _MOST_LINES = 150, 5_000


def _line_minimum(resid: Array, rate: Array, moments: Array, tau: float) -> tuple[float, float]:
    """Return the least ‖Σ mₜ(τ − 1{eₜ ≤ s·rateₜ})‖² over |s| < `_REACH`, and its cell's middle."""
    rows = np.flatnonzero(np.abs(resid) < _REACH * np.abs(rate))
    crossings = resid[rows] / rate[rows]
    order = np.argsort(crossings, kind="stable")
    rows, edges = rows[order], np.concatenate([[-_REACH], crossings[order], [_REACH]])
    first = (tau - (resid + (_REACH - 1e-12) * rate <= 0)) @ moments
    sums = np.vstack([first, -np.sign(rate[rows])[:, None] * moments[rows]]).cumsum(axis=0)
    # Rows that cross together leave no cell between them.
    values = np.where(np.diff(edges) > 1e-7, (sums**2).sum(axis=1), np.inf)
    middles = (edges[:-1] + edges[1:]) / 2
    cell = int(np.where(values <= values.min() * (1 + 1e-12), np.abs(middles), np.inf).argmin())
    return float(values[cell]), float(middles[cell])


class GmmEstimate(ScoredEstimate):
    """The coefficients that bring the moments Σ wₜ(τ − 1{yₜ ≤ xₜ′b}) nearest to zero."""

    title = "Quantile GMM"
    refusal = "its objective is a step function, whose minimum cannot be followed from fit to fit"

    def __init__(self, sample: Sample, system: System, tau: float, weighting: str) -> None:
        self.sample, self.system, self.tau, self.weighting = sample, system, tau, weighting
        self.root = inverse_root(system.gram / self.nobs)
        if weighting == "identity" and system.surplus:
            self.root = np.asarray(np.linalg.inv(system.to_instruments.T), dtype=float)
        problem = Problem(system, sample.y, tau, system.two_stage_root)
        self.params = problem.coefficients(search(problem, first_point(problem)).point)
        self.resid = sample.y - sample.X @ self.params
        self.objective, settled = self._descend()
        step = np.linalg.norm(self._newton(self._rough_bread())[1])
        # A step function cannot come nearer to zero than about one row for each coefficient.
        grain = len(self.params) / np.sqrt(self.nobs * tau * (1 - tau))
        self.converged = bool(settled and step <= np.sqrt(len(self.params)) + grain)

    @property
    def coefficients(self) -> Array:
        return self.params

    def at(self, tau: float) -> "GmmEstimate":
        """Return the same model's fit at another quantile."""
        return GmmEstimate(self.sample, self.system, tau, self.weighting)

    def _rough_bread(self) -> Array:
        return self._bread(wide_densities(self.resid, self.tau))

    def _newton(self, bread: Array) -> tuple[Array, Array]:
        """Return uncorrelated moves of one standard error, and Newton's step in terms of them."""
        noise = np.linalg.cholesky(self.tau * (1 - self.tau) * self.system.gram)
        rotation, axes = np.linalg.qr((bread @ noise).T)
        total = (self.tau - (self.resid <= 0)) @ self.system.W
        return axes, rotation.T @ np.linalg.solve(noise, total)

    def _descend(self) -> tuple[float, bool]:
        """Search along lines until `_PATIENCE` in a row find nothing lower."""
        X, moments = self.sample.X, self.system.W @ self.root.T / self.nobs
        axes, direction = self._newton(self._rough_bread())
        # A fixed stream: these are directions to try, not a random feature of the analysis.
        rng, best, idle = np.random.default_rng(0), np.inf, 0
        for _ in range(_MOST_LINES):
            # The start lies on the fit at several rows, which only a slanted line leaves.
            direction = direction + (0.1 if best == np.inf else 1) * rng.normal(size=len(axes))
            move = direction @ axes / np.linalg.norm(direction)
            value, step = _line_minimum(self.resid, X @ move, moments, self.tau)
            idle = 0 if value < best * (1 - 1e-9) else idle + 1
            # A move within the same cell changes which cells the next lines meet.
            best, self.params = min(best, value), self.params + step * move
            self.resid, direction = self.sample.y - X @ self.params, np.zeros(len(axes))
            if idle == _PATIENCE:
                break
        total = (self.tau - (self.resid <= 0)) @ moments
        return float(total @ total), idle == _PATIENCE

    @property
    def failure(self) -> str | None:
        """What to tell the user if the search did not converge."""
        if self.converged:
            return None
        return (
            f"The search at tau={self.tau:g} did not converge: the moments stay far from their "
            "first-order condition. The instruments may be weak, or the response discrete."
        )

    @property
    def tuning(self) -> dict[str, Any]:
        return {"weighting": self.weighting} if self.system.surplus else {}

    def _bread(self, densities: Array) -> Array:
        """Return H/T, for H = (G′MG)⁻¹G′M and G = T⁻¹ Σ fₜwₜxₜ′."""
        system = self.system
        X = np.hstack([system.W[:, system.included], system.D])
        if (column := dependent_column(X, densities)) is not None:
            raise InferenceError(
                "The density matrix is singular: the rows near the fit say nothing about "
                f"{self.sample.names[column]!r}. Drop that term, or use a quantile nearer 0.5."
            )
        return system.to_regressors @ left_inverse(cross_product(system.W, X, densities), self.root)

    def scores(self, density: DensityFunction) -> Scores:
        bread = self._bread(density(self.resid, self.tau))
        return instrument_scores(self.system, bread, self.resid, self.tau)

    def independent_covariance(self, density: DensityFunction) -> Array:
        """Return τ(1 − τ) H (W′W/T) H′/T."""
        bread = self._bread(density(self.resid, self.tau))
        return self.tau * (1 - self.tau) * bread @ self.system.gram @ bread.T


def quantile_gmm(sample: Sample, *, tau: float = 0.5, weighting: str = "2sls") -> GmmEstimate:
    """One-step GMM on the quantile moments (Hwang & Valdés 2025, section 4.2)."""
    tau, weighting = probability(tau, "tau"), choice(weighting, "weighting", ("2sls", "identity"))
    estimate = GmmEstimate(sample, linear_system(sample), tau, weighting)
    if estimate.failure:
        warn(estimate.failure)
    return estimate


quantile_gmm.uses_instruments = True  # type: ignore[attr-defined]
