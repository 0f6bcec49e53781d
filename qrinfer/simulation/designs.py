"""The built-in designs. Each has the terms x0 (a constant), x1, ..."""

import math
from collections.abc import Callable, Mapping
from types import MappingProxyType

import numpy as np
from scipy import special

from qrinfer.arrays import Array
from qrinfer.checks import choice, flag, is_number, probability, whole
from qrinfer.errors import OptionError
from qrinfer.simulation.draw import Draw

_BURN_IN = 300
_ERRORS: dict[str, Callable[[np.random.Generator, int], Array]] = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "chi2": lambda rng, n: (rng.standard_normal(n) ** 2 - 1) / math.sqrt(2),
    "t3": lambda rng, n: rng.standard_t(3, n) / math.sqrt(3),
}


def _filtered(shocks: Array, rho: float) -> Array:
    """Return an AR(1) with the variance of its shocks, past the burn-in."""
    from scipy.signal import lfilter

    if not is_number(rho) or not abs(rho) <= 0.99:
        raise OptionError(f"rho must be a number from -0.99 to 0.99, not {rho!r}.")
    scaled = shocks * math.sqrt(1 - rho**2)
    scaled[0] = shocks[0]
    return np.asarray(lfilter([1.0], [1.0, -rho], scaled, axis=0)[_BURN_IN:])


def _regressors(rng: np.random.Generator, nobs: int, count: int, rho: float) -> Array:
    series = _filtered(rng.standard_normal((nobs + _BURN_IN, count)), rho)
    return np.column_stack([np.ones(nobs), series])


def _errors(rng: np.random.Generator, nobs: int, rho: float, law: str = "normal") -> Array:
    return _filtered(_ERRORS[choice(law, "errors", _ERRORS)](rng, nobs + _BURN_IN), rho)


def _slope_draw(y: Array, X: Array, slope: float, tau: float, shortfall: bool, same: bool) -> Draw:
    if flag(shortfall, "shortfall"):
        options = {"tau": tau, "tail": "lower" if tau < 0.5 else "upper"}
        return Draw(y, X, {"x1": slope}, options, "esreg", any_estimator=same)
    return Draw(y, X, {"x1": slope}, {"tau": tau}, any_estimator=same)


def hwang_valdes(
    rng: np.random.Generator,
    nobs: int,
    *,
    rho: float = 0.5,
    tau: float = 0.5,
    errors: str = "normal",
    heteroskedastic: bool = False,
) -> Draw:
    """Three AR(0.75) regressors and AR(rho) errors (Hwang & Valdés 2025, eq. 43 and 49)."""
    X, e = _regressors(rng, nobs, 3, 0.75), _errors(rng, nobs, rho, errors)
    truth, tests = {"x1": 1.0, "x2": 1.0, "x3": 1.0}, [["x1"], ["x1", "x2"], ["x1", "x2", "x3"]]
    if not flag(heteroskedastic, "heteroskedastic"):
        y = X[:, 1:].sum(axis=1) + e / math.sqrt(1 - rho**2)
        return Draw(y, X, truth, {"tau": tau}, tests=tests)
    if errors != "normal":
        raise OptionError("The heteroskedastic design has normal errors only.")
    truth["x1"] += 0.5 * float(special.ndtri(probability(tau, "tau")))
    y = X[:, 1:].sum(axis=1) + (2 + 0.5 * X[:, 1]) * e
    return Draw(y, X, truth, {"tau": tau}, tests=tests[:2], any_estimator=False)


def hoga_schulz(
    rng: np.random.Generator,
    nobs: int,
    *,
    rho: float = 0.5,
    tau: float = 0.5,
    shortfall: bool = False,
) -> Draw:
    """y = x + (2 + x/2)e, with x AR(0.8) and e AR(rho) (Hoga & Schulz 2025, section 4.1)."""
    X, e = _regressors(rng, nobs, 1, 0.8), _errors(rng, nobs, rho)
    point = float(special.ndtri(probability(tau, "tau")))
    if shortfall:
        height = math.exp(-(point**2) / 2) / math.sqrt(2 * math.pi)
        point = -height / tau if tau < 0.5 else height / (1 - tau)
    y = X[:, 1] + (2 + 0.5 * X[:, 1]) * e
    return _slope_draw(y, X, 1 + 0.5 * point, tau, shortfall, same=False)


def chen(rng: np.random.Generator, nobs: int, *, rho: float = 0.5, tau: float = 0.5) -> Draw:
    """y = x + e, with x and e both AR(rho) (Chen, Galvao, Rho, Vogelsang & Yoon 2026)."""
    X = _regressors(rng, nobs, 1, rho)
    return _slope_draw(X[:, 1] + _errors(rng, nobs, rho), X, 1.0, tau, False, same=True)


def overlapping(
    rng: np.random.Generator,
    nobs: int,
    *,
    horizon: int = 4,
    tau: float = 0.5,
    shortfall: bool = False,
) -> Draw:
    """Two AR(0.9) regressors; errors sum `horizon` overlapping t(5) shocks, as in a forecast."""
    X, steps = _regressors(rng, nobs, 2, 0.9), whole(horizon, "horizon")
    e = np.convolve(rng.standard_t(5, nobs + steps - 1), np.ones(steps), "valid")
    return _slope_draw(X[:, 1:].sum(axis=1) + e, X, 1.0, tau, shortfall, same=True)


def volatility(
    rng: np.random.Generator,
    nobs: int,
    *,
    rho: float = 0.5,
    tau: float = 0.5,
    shortfall: bool = False,
) -> Draw:
    """An AR(0.9) regressor; AR(rho) errors whose log volatility is AR(0.95), as in returns."""
    X = _regressors(rng, nobs, 1, 0.9)
    e = np.exp(0.4 * _errors(rng, nobs, 0.95)) * _errors(rng, nobs, rho)
    return _slope_draw(X[:, 1] + e, X, 1.0, tau, shortfall, same=True)


#: The built-in designs by name.
DESIGNS: Mapping[str, Callable[..., Draw]] = MappingProxyType(
    {
        "hwang-valdes": hwang_valdes,
        "hoga-schulz": hoga_schulz,
        "chen": chen,
        "overlapping": overlapping,
        "volatility": volatility,
    }
)
