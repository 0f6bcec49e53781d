"""The series jackknife: the Fourier series estimator, by refitting in place of a density."""

import math
from functools import cache

import numpy as np

from qrinfer.arrays import Array
from qrinfer.bandwidths import BandwidthProblem, PluginModel, choose
from qrinfer.checks import is_number
from qrinfer.critical_values.laws import hotelling
from qrinfer.errors import InferenceError, OptionError
from qrinfer.inference.refits import refitter
from qrinfer.inference.scores import tuning_scores
from qrinfer.protocols import Covariance, CovarianceFunction, Estimate
from qrinfer.registry import lookup

_AMPLITUDE = 0.999
_MOST = 32
_NAME = "series-jackknife"


def _weights(frequencies: range, nobs: int) -> Array:
    """Return 1 ± sin and 1 ± cos at each frequency, four rows apiece."""
    angles = np.outer(frequencies, np.arange(1, nobs + 1) * (2 * np.pi / nobs))
    sine, cosine = _AMPLITUDE * np.sin(angles), _AMPLITUDE * np.cos(angles)
    return 1 + np.stack([sine, -sine, cosine, -cosine], axis=1).reshape(-1, nobs)


class _Deviations:
    """Refits less the estimate, computed once for each frequency that a hypothesis needs."""

    def __init__(self, estimate: Estimate) -> None:
        self._estimate, self._refit = estimate, refitter(estimate, _NAME)
        self._rows = np.empty((0, len(estimate.params)))

    def first(self, count: int) -> Array:
        """Return the 2K deviations for K = `count`."""
        nobs, rows = self._estimate.nobs, self._rows
        batch = max(1, 2**18 // nobs)
        for low in range(len(rows) // 4 + 1, count // 2 + 1, batch):
            refits = self._refit(_weights(range(low, min(low + batch, count // 2 + 1)), nobs))
            rows = self._rows = np.vstack([rows, refits - self._estimate.params])
        if np.isnan(rows[: 2 * count]).any():
            raise InferenceError(
                "A reweighted fit of the series jackknife does not exist, as when too few rows "
                "lie in the tail. Use a tau nearer 0.5 or fewer terms."
            )
        return rows[: 2 * count]


def series_jackknife(
    estimate: Estimate, *, bandwidth: str | float | None = None
) -> CovarianceFunction:
    """Refit under sine and cosine weights: needs no density, and keeps its size in the tails."""
    deviations, nobs, fourier = _Deviations(estimate), estimate.nobs, lookup("kernel", "fourier")
    scored = getattr(estimate, "influence", None) is not None
    rule = ("testing-optimal" if scored else "llsw") if bandwidth is None else bandwidth
    if not (isinstance(rule, str) or is_number(rule)):
        raise OptionError(f"bandwidth must be a rule's name or a number, not {rule!r}.")
    model = cache(lambda: PluginModel(tuning_scores(estimate, _NAME)))
    # A shortfall that rests on a few long episodes varies more than its refits show. The two
    # constants come from simulation; see the manual's page on this method.
    clustering = getattr(estimate, "clustering", 0.0) if isinstance(rule, str) else 0.0
    most = int(min(_MOST, 1 / (3 * clustering))) // 2 * 2 if clustering else _MOST
    inflation = 1 + 2 * len(estimate.params) * clustering
    settings = {"bandwidth": rule} | ({"inflation": inflation} if clustering else {})
    # Quantile refits move in steps. With few of them, that noise makes joint tests too cautious.
    spare = 8 if getattr(estimate, "stepwise", False) else 3

    def count_for(contrast: Array, restrictions: int) -> int:
        if not isinstance(rule, str):
            return int(fourier.admit(rule, nobs, restrictions, exact=True))
        if rule == "llsw":
            full = fourier.admit(0.4 * nobs ** (2 / 3), nobs, restrictions, exact=False)
        else:
            full = choose(rule, BandwidthProblem(fourier, nobs, contrast, restrictions, model()))
        least = 2 * math.ceil((restrictions + (3 if restrictions == 1 else spare)) / 2)
        return int(min(max(min(full // 4 * 2, most), least), (nobs - 1) // 2 * 2))

    def covariance(contrast: Array, restrictions: int) -> Covariance:
        count = count_for(contrast, restrictions)
        moves = deviations.first(count) @ contrast.T
        law = hotelling(restrictions, count)
        return Covariance(inflation * moves.T @ moves / count, law, {"K": count}, settings)

    return covariance
