"""Expectile regression (Newey & Powell 1987). Its inference all comes from qrinfer."""

from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import qrinfer as qi

Array: TypeAlias = NDArray[np.floating[Any]]
_MOST_STEPS = 200


def _asymmetry(resid: Array, tau: float) -> Array:
    return np.where(resid < 0, 1 - tau, tau)


def _solve(y: Array, X: Array, tau: float, weights: Array, start: Array) -> Array:
    """Minimise Σ wₜ|τ − 1{eₜ < 0}|eₜ² by Newton steps; NaN if the weighted design loses rank."""

    def loss(params: Array) -> float:
        resid = y - X @ params
        return float(weights * _asymmetry(resid, tau) @ resid**2)

    params, lengths = start, np.linalg.norm(X, axis=0)
    for _ in range(_MOST_STEPS):
        resid = y - X @ params
        roots = np.sqrt(weights * _asymmetry(resid, tau))
        scaled, _, rank, _ = np.linalg.lstsq(X / lengths * roots[:, None], resid * roots, 1e-12)
        if rank < len(params):
            return np.full(len(params), np.nan)
        step: Array = scaled / lengths
        # The loss is quadratic while no residual changes sign, so such a step is exact.
        if np.array_equal(resid < 0, resid - X @ step < 0):
            return params + step
        # Full steps can cycle at extreme τ.
        for _ in range(40):
            if loss(params + step) < loss(params):
                break
            step = step / 2
        else:
            return params
        params = params + step
    raise qi.DataError(f"The expectile fit did not converge in {_MOST_STEPS} steps.")


class ExpectileEstimate:
    """An asymmetric least-squares fit, with its influence series and weighted refits."""

    title = "Expectile regression"

    def __init__(self, sample: qi.Sample, tau: float) -> None:
        self.sample, self.tau, self.nobs = sample, tau, sample.nobs
        self._weights = np.ones(self.nobs) if sample.weights is None else sample.weights
        self.params = _solve(sample.y, sample.X, tau, self._weights, np.zeros(len(sample.names)))

    def influence(self, density: Any) -> Array:
        """Return H⁻¹xₜaₜeₜ, with aₜ = wₜ|τ − 1{eₜ < 0}| and H the mean of aₜxₜxₜ′."""
        X = self.sample.X
        resid = self.sample.y - X @ self.params
        roots = np.sqrt(self._weights * _asymmetry(resid, self.tau))
        q, r = np.linalg.qr(X * roots[:, None])
        return np.asarray(self.nobs * (q * (roots * resid)[:, None]) @ np.linalg.inv(r).T)

    def refit(self, weights: Array) -> Array:
        """Return the coefficients under each row of weights."""
        y, X = self.sample.y, self.sample.X
        return np.array([_solve(y, X, self.tau, w * self._weights, self.params) for w in weights])


def expectile(sample: qi.Sample, *, tau: float = 0.5) -> ExpectileEstimate:
    """Expectile regression: asymmetric least squares (Newey & Powell 1987)."""
    if not isinstance(tau, Real) or not 0 < float(tau) < 1:
        raise qi.OptionError(f"tau must be one number strictly between 0 and 1, not {tau!r}.")
    return ExpectileEstimate(sample, float(tau))


@qi.hookimpl
def qrinfer_estimators() -> dict[str, Any]:
    return {"expectile": expectile}
