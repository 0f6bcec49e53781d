"""Linear quantile regression."""

from functools import cached_property

import numpy as np

from qrinfer.arrays import Array
from qrinfer.checks import probability
from qrinfer.estimators.base import DensityFunction, ScoredEstimate, hit_autocorrelation, weighted
from qrinfer.estimators.smoothing import SmoothedFits
from qrinfer.linalg import inverse_gram
from qrinfer.protocols import Sample, Scores
from qrinfer.solver import Solution, Solver


class QuantileEstimate(ScoredEstimate):
    """An exact fit at one quantile, with the solver that refits it."""

    title = "Quantile regression"
    stepwise = True

    def __init__(self, sample: Sample, tau: float, solver: Solver, solution: Solution) -> None:
        self.sample, self.tau, self.solver, self.solution = sample, tau, solver, solution
        self.params, self.resid = solution.params, solution.resid

    @property
    def notes(self) -> tuple[str, ...]:
        if self.solution.unique:
            return ()
        return (
            f"The solution at tau={self.tau:g} is not unique: other coefficients fit exactly as "
            "well, and other software may report those.",
        )

    @property
    def quantile_fits(self) -> list["QuantileEstimate"]:
        """The plain fits behind the parameters, which R's classical covariances read."""
        return [self]

    def fitted_at(self, tau: float) -> Array:
        """Return the fitted values at another quantile."""
        sample = self.sample
        other = self.solver.solve(sample.y, tau, sample.weights, self.solution.basis)
        return sample.X @ other.params

    def densities(self, density: DensityFunction) -> Array:
        """Return each row's weight times its error density at zero."""
        weights = self.sample.weights
        if weights is None or weights.all():
            return weighted(density(self.resid, self.tau, self.fitted_at), weights)
        used, values = weights > 0, np.zeros(self.nobs)
        values[used] = density(self.resid[used], self.tau, lambda tau: self.fitted_at(tau)[used])
        return values * weights

    def bread(self, densities: Array) -> Array:
        """Return D⁻¹, for D = T⁻¹ Σ fₜxₜxₜ′."""
        sample = self.sample
        return self.nobs * inverse_gram(sample.X, densities, sample.names, "density matrix")

    @property
    def series(self) -> Array:
        """The scores xₜ(τ − 1{eₜ ≤ 0}), weighted."""
        hits = weighted(self.tau - (self.resid <= 0), self.sample.weights)
        return self.sample.X * hits[:, None]

    def scores(self, density: DensityFunction) -> Scores:
        sample = self.sample
        densities, basis = self.densities(density), self.solution.basis
        bread, rows = self.bread(densities), sample.X[basis]
        # An outlying regressor pulls the fit through its own row, which then always counts.
        leverage = float((((rows @ bread) * rows).sum(axis=1) * densities[basis]).max()) / self.nobs
        resid = self.resid if sample.weights is None else self.resid[sample.weights > 0]
        persistence = np.array([hit_autocorrelation(resid, self.tau)])
        regressors = weighted(sample.X.T, sample.weights).T
        return Scores(self.series, bread, regressors, persistence, leverage, sample.X)

    def refit(self, weights: Array) -> Array:
        weights = weighted(weights, self.sample.weights)
        return self.solver.refit(self.sample.y, self.tau, weights, self.solution.basis)

    def expanding(self, start: int) -> Array:
        path = self.solver.expanding(self.sample.y, self.tau, start, self.sample.weights)
        path[-1] = self.params
        return path

    def smoothed(self, width: float, standardize: bool) -> SmoothedFits:
        """Return refits on data with added noise, for the smoothed bootstraps."""
        return SmoothedFits(self.sample, [self.tau], [self.params], self.resid, width, standardize)

    @cached_property
    def pseudo_r2(self) -> float:
        """One less the loss relative to a constant's (Koenker & Machado 1999)."""
        y, weights = self.sample.y, self.sample.weights
        resid = y - np.quantile(y, self.tau, method="inverted_cdf", weights=weights)
        loss = weighted(resid * (self.tau - (resid < 0)), weights).sum()
        return float(1 - self.solution.objective / loss)


def quantreg(sample: Sample, *, tau: float = 0.5) -> QuantileEstimate:
    """Linear quantile regression (Koenker & Bassett 1978), solved exactly."""
    tau, solver = probability(tau, "tau"), Solver(sample.X)
    return QuantileEstimate(sample, tau, solver, solver.solve(sample.y, tau, sample.weights))
