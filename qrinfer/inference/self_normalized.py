"""Self-normalisation by expanding-window estimates (Hoga & Schulz 2025)."""

import math
from functools import lru_cache, partial

import numpy as np

from qrinfer.arrays import Array, BoolArray
from qrinfer.checks import is_number
from qrinfer.critical_values.laws import QuadraticFormLaw
from qrinfer.critical_values.spectrum import bridge_spectrum
from qrinfer.errors import InferenceError, OptionError, PluginError, warn
from qrinfer.protocols import Covariance, CovarianceFunction, Estimate, require

_LARGEST_TRIM = 0.9
_SCALE = (
    "A self-normalised 'standard error' is a normaliser with its own critical values. Read the "
    "p-values and intervals, and do not compare t with 1.96."
)


class SelfNormalizedLaw(QuadraticFormLaw):
    """The law of W(1)′[∫ B B′]⁻¹W(1), with B a Brownian bridge on [trim, 1]."""


@lru_cache(maxsize=256)
def self_normalized_law(trim: float, restrictions: int) -> SelfNormalizedLaw:
    """Return the limit law, which depends on nothing else."""
    name = f"self-normalized({restrictions}, trim {trim:g})"
    return SelfNormalizedLaw(name, restrictions, partial(bridge_spectrum, trim))


def _first_window(trim: float, nobs: int) -> int:
    return math.floor(trim * nobs + 1e-9) + 1


def _clearing_trim(bad: BoolArray, nobs: int) -> float | None:
    """Return the least multiple of 0.05 whose windows all come after the last bad one."""
    last = nobs - int(np.argmax(bad[::-1]))
    trim = math.ceil(20 * last / nobs - 1e-9) / 20
    return trim if trim <= _LARGEST_TRIM else None


def _windows(estimate: Estimate, trim: float | None) -> tuple[float, Array, list[str]]:
    """Return the trim, the estimates on its windows, and what to tell the user."""
    expanding, nobs = require(estimate, "expanding", "self-normalized"), estimate.nobs
    first = float(getattr(estimate, "default_trim", 0.1) if trim is None else trim)
    start = _first_window(first, nobs)
    path = np.asarray(expanding(start), dtype=float)
    if path.shape != (nobs - start + 1, len(estimate.params)):
        raise PluginError("expanding(start) must return one row for each of j = start, ..., T.")
    singular = np.isnan(path).any(axis=1)
    counts_tail = getattr(estimate, "thin_windows", None)
    bad = singular | counts_tail(start) if counts_tail else singular
    if not bad.any():
        return first, path, []
    cause = "have too few rows in the tail" if counts_tail else "lack full rank"
    better = _clearing_trim(bad, nobs)
    fix = f"Use trim={better:g}." if better else "No trim helps; use inference='series-jackknife'."
    if trim is None and better:
        note = f"The trim was raised from {first:g} to {better:g}: shorter windows {cause}."
        return better, path[_first_window(better, nobs) - start :], [note]
    problem = f"With trim={first:g}, {bad.sum()} expanding windows {cause}"
    if trim is None or singular.any():
        raise InferenceError(f"{problem}. {fix}")
    warn(note := f"{problem}, which can widen the intervals greatly. {fix}")
    return first, path, [note]


def self_normalized(estimate: Estimate, *, trim: float | None = None) -> CovarianceFunction:
    """Normalise by expanding-window estimates: no density, no bandwidth (Hoga & Schulz 2025)."""
    if trim is not None and not (is_number(trim) and 0 <= trim <= _LARGEST_TRIM):
        raise OptionError(f"trim must be a number from 0 to {_LARGEST_TRIM}, not {trim!r}.")
    nobs = estimate.nobs
    used, path, notes = _windows(estimate, trim)
    sizes = np.arange(nobs - len(path) + 1, nobs + 1)
    bridge = (path - estimate.params) * (sizes / nobs**1.5)[:, None]

    def covariance(contrast: Array, restrictions: int) -> Covariance:
        series, law = bridge @ contrast.T, self_normalized_law(used, restrictions)
        return Covariance(series.T @ series, law, {}, {"trim": used}, (*notes, _SCALE))

    return covariance
