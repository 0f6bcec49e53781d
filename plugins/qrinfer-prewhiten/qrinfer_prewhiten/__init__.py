"""VAR(1)-prewhitened kernel estimation of the long-run covariance (Andrews & Monahan 1992)."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import qrinfer as qi

Array: TypeAlias = NDArray[np.floating[Any]]
_MAX_ROOT = 0.97


def _whiten(series: Array) -> tuple[Array, Array, tuple[str, ...]]:
    """Return the residuals of a stable VAR(1), the matrix (I − A)⁻¹, and any note."""
    # Fitting at unit variance keeps terms of very different size from looking collinear.
    scale = series.std(axis=0)
    if not scale.min() > 0:
        raise qi.InferenceError("A term's scores do not vary, so they cannot be prewhitened.")
    now, before = series[1:] / scale, series[:-1] / scale
    a = np.linalg.lstsq(before, now)[0].T
    root, notes = float(np.abs(np.linalg.eigvals(a)).max()), []
    if root > _MAX_ROOT:
        a *= _MAX_ROOT / root
        notes.append(f"The prewhitening VAR's largest root, {root:.3f}, was cut to {_MAX_ROOT}.")
    recolour = scale[:, None] * np.linalg.inv(np.eye(len(a)) - a) / scale
    return (now - before @ a.T) * scale, recolour, tuple(notes)


def prewhitened(
    estimate: qi.Estimate,
    *,
    kernel: str = "qs",
    bandwidth: str | float = "andrews",
    critical_values: str = "fixed-smoothing",
    density: str | None = None,
    density_bandwidth: str | float | None = None,
) -> Callable[[Array, int], qi.Covariance]:
    """A lag kernel on VAR(1) residuals, recoloured (Andrews & Monahan 1992).

    With ψₜ = Aψₜ₋₁ + eₜ fitted to the influence series, the covariance is
    (I − A)⁻¹ [Σₛ Σₜ k((s − t)/M) eₛeₜ′] (I − A)⁻¹′ / T². A rule chooses M from Reₜ.
    """
    from scipy.linalg import matmul_toeplitz

    window, law = qi.lookup("kernel", kernel), qi.lookup("critical_values", critical_values)
    if window.family != "lag":
        raise qi.OptionError(f"'prewhitened' needs a lag kernel such as 'qs', not {kernel!r}.")
    chosen, nobs = qi.Density(density, density_bandwidth), estimate.nobs
    series = qi.require(estimate, "influence", "prewhitened")(chosen)
    resid, recolour, notes = _whiten(series - series.mean(axis=0))
    settings = {"kernel": kernel, "bandwidth": bandwidth, "critical_values": critical_values}
    settings |= chosen.settings()

    def covariance(contrast: Array, restrictions: int) -> qi.Covariance:
        lags = qi.choose_bandwidth(bandwidth, window, resid @ contrast.T, restrictions)
        moves = resid @ (contrast @ recolour).T
        # Not `window.long_run`, which would centre the residuals a second time.
        weights = window.window(np.arange(nobs - 1) / lags, lags / nobs)
        product = moves.T @ matmul_toeplitz(weights, moves) / nobs**2
        reference = law(qi.Smoothing(window, lags, nobs, restrictions))
        tuning = window.tuning(lags, nobs)
        return qi.Covariance((product + product.T) / 2, reference, tuning, settings, notes)

    return covariance


@qi.hookimpl
def qrinfer_inference_methods() -> dict[str, Any]:
    return {"prewhitened": prewhitened}
