"""What the built-in estimates share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import special

from qrinfer.arrays import Array
from qrinfer.protocols import Sample, Scores

#: ``density(resid, tau, quantile=None)``, such as a `Density`.
DensityFunction: TypeAlias = Callable[..., Array]


class ScoredEstimate(ABC):
    """An estimate that offers its influence series in factors, which spares a T x k copy."""

    sample: Sample
    params: Array

    @property
    def nobs(self) -> int:
        return self.sample.nobs

    @abstractmethod
    def scores(self, density: DensityFunction) -> Scores:
        """Return the estimating functions and the matrix that turns them into errors."""

    def influence(self, density: DensityFunction) -> Array:
        """Return the T x k series whose mean is the estimation error."""
        scores = self.scores(density)
        return scores.series @ scores.bread.T


def weighted(values: Array, weights: Array | None) -> Array:
    """Return `values` times the row weights, which run along the last axis."""
    return values if weights is None else values * weights


def autocorrelation(series: Array) -> float:
    """Return the least-squares slope of a series on its first lag."""
    before = series[:-1] - series[:-1].mean()
    spread = before @ before
    return float(series[1:] @ before / spread) if spread > 0 else 0.0


def hit_autocorrelation(resid: Array, tau: float) -> float:
    """Return the autocorrelation of 1{e ≤ 0} if e is a normal AR(1) (Galvao & Yoon 2024)."""
    rho = float(np.clip(autocorrelation(resid), -0.999, 0.999))
    # Owen's T gives the bivariate normal probability on the diagonal in closed form.
    apart = 2 * special.owens_t(float(special.ndtri(tau)), math.sqrt((1 - rho) / (1 + rho)))
    return float(1 - apart / (tau * (1 - tau)))
