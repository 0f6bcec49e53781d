"""Signs in the data that a test should not be trusted."""

from collections.abc import Iterable

import numpy as np

from qrinfer.data.messages import count
from qrinfer.estimators.base import autocorrelation
from qrinfer.protocols import Sample

_ROWS_PER_PARAMETER = 5
# Below this T(1 − ρ), a Dickey-Fuller test does not reject a unit root at the 1% level.
_NEAR_UNIT_ROOT = 20


def thin_tail(sample: Sample, tau: float) -> Iterable[str]:
    """Yield a warning if few rows lie beyond the quantile for each of the sample's names."""
    rows = sample.nobs if sample.weights is None else np.count_nonzero(sample.weights)
    share, width = min(tau, 1 - tau), len(sample.names)
    if rows * share < max(10, _ROWS_PER_PARAMETER * width) - 1e-9:
        yield (
            f"Too few rows lie beyond the quantile to trust these tests: about {rows * share:.3g} "
            f"at tau={tau:g}, for {count(width, 'parameter')}. Use a tau nearer 0.5, more data or "
            "fewer terms."
        )


def cautions(sample: Sample, tau: float | None) -> list[str]:
    """Return a warning for a thin tail, each rare dummy and each near-integrated regressor."""
    found = [] if tau is None else list(thin_tail(sample, tau))
    panel = any(not isinstance(values, np.ndarray) for values in sample.variables.values())
    rare = []
    for name, column in zip(sample.names, sample.X.T, strict=True):
        low, high = int((column == column.min()).sum()), int((column == column.max()).sum())
        if low + high == sample.nobs:
            if min(low, high) * (1 if tau is None else min(tau, 1 - tau)) < _ROWS_PER_PARAMETER:
                rare.append(repr(name))
        elif low < sample.nobs and not panel:
            root = autocorrelation(column)
            if root > 0.9 and sample.nobs * (1 - root) < _NEAR_UNIT_ROOT:
                found.append(
                    f"{name!r} is close to a unit root (autocorrelation {root:.3f}), and every "
                    "method here assumes stationary regressors. Consider differencing it."
                )
    if rare:
        found.append(f"Too few rows carry the dummy {', '.join(rare[:5])} to trust its test.")
    return found
