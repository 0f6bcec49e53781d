"""Two more lag kernels, two textbook rules of thumb, and Sun's F approximation."""

import math
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import qrinfer as qi

Array: TypeAlias = NDArray[np.floating[Any]]


def daniell(x: Array) -> Array:
    """sin(πx)/(πx): an equal-weighted average of the periodogram."""
    return np.sinc(x)


def tukey_hanning(x: Array) -> Array:
    """The raised cosine (1 + cos πx)/2, whose estimate need not be positive."""
    return np.where(x < 1, (1 + np.cos(np.pi * x)) / 2, 0)


def newey_west_lags(problem: qi.BandwidthProblem) -> float:
    """⌊4 (T/100)^(2/9)⌋ lags, the default of statsmodels' HAC errors."""
    problem.require("newey-west-lags", "lag")
    # A Bartlett window over L lags has M = L + 1.
    return float(math.floor(4 * (problem.nobs / 100) ** (2 / 9)) + 1)


def stock_watson(problem: qi.BandwidthProblem) -> float:
    """M = 0.75 T^(1/3), rounded up, as in Stock & Watson's textbook."""
    problem.require("stock-watson", "lag")
    return float(math.ceil(0.75 * problem.nobs ** (1 / 3) - 1e-9))


@lru_cache(maxsize=64)
def _area(kernel: qi.LagKernel) -> float:
    """Return c₁, the integral of k over the whole line, by the midpoint rule."""
    reach = min(kernel.support, 2000.0)
    count = 2**17
    return float(2 * reach * kernel.weight((np.arange(count) + 0.5) * reach / count).mean())


def sun_f(smoothing: qi.Smoothing) -> qi.Reference:
    """Sun's (2014) scaled F approximation to fixed-b critical values.

    W/p follows κ·F(p, K). With b = M/T and a = b(c₁ + (p − 1)c₂), κ = (eᵃ + 1 + a)/2. K is
    max(⌈1/(b·c₂)⌉, p), less p − 1 for a kernel that is smooth at zero.
    """
    kernel, p = smoothing.kernel, smoothing.restrictions
    if kernel.family != "lag":
        raise qi.OptionError(
            "The critical values 'sun-f' approximate a lag kernel's law. A series has an exact F "
            "law: use critical_values='fixed-smoothing'."
        )
    b = max(smoothing.bandwidth, 1) / smoothing.nobs
    bias = b * (_area(kernel) + (p - 1) * kernel.c2)
    count = max(math.ceil(1 / (b * kernel.c2) - 1e-9), p)
    df = count if kernel.order <= 1 else count - p + 1
    return qi.ScaledF(p, df, (math.exp(bias) + 1 + bias) / 2)


@qi.hookimpl
def qrinfer_kernels() -> dict[str, Any]:
    return {"daniell": qi.LagKernel(daniell, c2=1), "tukey-hanning": qi.LagKernel(tukey_hanning)}


@qi.hookimpl
def qrinfer_bandwidth_rules() -> dict[str, Any]:
    return {"newey-west-lags": newey_west_lags, "stock-watson": stock_watson}


@qi.hookimpl
def qrinfer_critical_values() -> dict[str, Any]:
    return {"sun-f": sun_f}
