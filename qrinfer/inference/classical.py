"""Covariances for independent data, as R's summary.rq defines them (Koenker 2005, 3.4)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from qrinfer.arrays import Array
from qrinfer.critical_values.laws import ChiSquare, ScaledF
from qrinfer.densities import Density, DensityProblem, difference_quotient, powell_gaussian
from qrinfer.densities.problem import inside_bandwidth, probability_bandwidth
from qrinfer.errors import InferenceError, OptionError
from qrinfer.linalg import inverse_gram
from qrinfer.protocols import Covariance, CovarianceFunction, Estimate, Reference, require
from qrinfer.solver import Solver

_NOTE = "These standard errors assume independent rows; they are invalid under serial dependence."


@dataclass(frozen=True, eq=False)
class _Rows:
    """A fit's rows of positive weight, each multiplied by its weight."""

    X: Array
    resid: Array
    tau: float
    quantile: Callable[[float], Array]

    @classmethod
    def of(cls, fit: Any) -> "_Rows":
        if (weights := fit.sample.weights) is None:
            return cls(fit.sample.X, fit.resid, fit.tau, fit.fitted_at)
        used = weights > 0
        X, resid = (fit.sample.X * weights[:, None])[used], (fit.resid * weights)[used]
        return cls(X, resid, fit.tau, lambda tau: (fit.fitted_at(tau) * weights)[used])

    @property
    def negligible(self) -> float:
        """R's absolute √ε, shrunk for a response in units so small that it would bite."""
        return math.sqrt(np.finfo(float).eps) * min(1.0, 1e3 * float(np.abs(self.resid).mean()))

    def problem(self, rule: str | float) -> DensityProblem:
        h = inside_bandwidth(self.tau, len(self.resid), rule)
        return DensityProblem(self.resid, self.tau, h, self.quantile)


def _sparsity_density(rows: _Rows, rule: str | float) -> Array:
    """Return one density for all rows, from the slope of the residuals nearest zero."""
    count, width = rows.X.shape
    span = max(width + 1, math.ceil(count * probability_bandwidth(rows.tau, count, rule)))
    zeros = int((np.abs(rows.resid) <= rows.negligible).sum())
    ranks = np.arange(zeros, zeros + span + 1)
    if ranks[-1] >= count:
        raise InferenceError(
            f"Inference 'iid' needs {span + 1} nonzero residuals, and only {count - zeros} exist."
        )
    nearest = np.sort(rows.resid[np.argsort(np.abs(rows.resid), kind="stable")[ranks]])
    design = np.column_stack([np.ones(len(ranks)), (ranks + 1) / (count - width)])
    slope = Solver(design).solve(nearest, 0.5).params[1]
    if not slope > 0:
        raise InferenceError("The residuals nearest zero are tied, so they have no density.")
    return np.full(count, 1 / slope)


def _quotient_density(rows: _Rows, rule: str | float) -> Array:
    return difference_quotient(rows.problem(rule), rows.negligible)


def _kernel_density(rows: _Rows, rule: str | float) -> Array:
    return powell_gaussian(rows.problem(rule))


def _fixed(
    matrix: Array, law: Callable[[int], Reference], settings: dict[str, Any], *notes: str
) -> CovarianceFunction:
    def covariance(contrast: Array, restrictions: int) -> Covariance:
        return Covariance(contrast @ matrix @ contrast.T, law(restrictions), {}, settings, notes)

    return covariance


def _sandwich(
    method: str,
    estimate: Estimate,
    density: Callable[[_Rows, str | float], Array],
    rule: str | float,
) -> CovarianceFunction:
    """Return (τᵢ∧τⱼ − τᵢτⱼ) Hᵢ⁻¹ X′X Hⱼ⁻¹ for each pair of quantiles, with H = Σ fₜxₜxₜ′."""
    fits = require(estimate, "quantile_fits", method)
    names, each = fits[0].sample.names, [_Rows.of(fit) for fit in fits]
    X, notes = each[0].X, [_NOTE]
    densities = [density(rows, rule) for rows in each]
    if method == "nid" and (crossed := max(int((f == 0).sum()) for f in densities)):
        notes.append(f"The fits at tau ± h meet or cross in {crossed} rows, whose density is zero.")
    roots = np.hstack([X @ inverse_gram(X, f, names, "density matrix") for f in densities])
    taus = np.repeat([rows.tau for rows in each], len(names))
    matrix = (np.minimum.outer(taus, taus) - np.outer(taus, taus)) * (roots.T @ roots)
    law = partial(ScaledF, df=len(X) - len(names))
    return _fixed(matrix, law, {"density_bandwidth": rule}, *notes)


def iid(
    estimate: Estimate, *, density: str | None = None, density_bandwidth: str | float | None = None
) -> CovarianceFunction:
    """Independent rows: R's se="iid" for a quantile fit, else the estimator's own covariance."""
    if own := getattr(estimate, "independent_covariance", None):
        chosen = Density(density, density_bandwidth)
        law = getattr(estimate, "independent_reference", ChiSquare)
        return _fixed(own(chosen), law, chosen.settings(), _NOTE)
    if density is not None:
        raise OptionError("The option 'density' is not used by 'iid' on this estimator. Remove it.")
    rule = "hall-sheather" if density_bandwidth is None else density_bandwidth
    return _sandwich("iid", estimate, _sparsity_density, rule)


def nid(
    estimate: Estimate, *, density_bandwidth: str | float = "hall-sheather"
) -> CovarianceFunction:
    """Independent rows, with Hendricks & Koenker's density: R's se="nid"."""
    return _sandwich("nid", estimate, _quotient_density, density_bandwidth)


def ker(
    estimate: Estimate, *, density_bandwidth: str | float = "hall-sheather"
) -> CovarianceFunction:
    """Independent rows, with Powell's normal-kernel density: R's se="ker"."""
    return _sandwich("ker", estimate, _kernel_density, density_bandwidth)
