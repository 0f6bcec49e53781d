"""Where estimators and inference methods meet. Neither side knows the other."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from qrinfer.arrays import Array, BoolArray
from qrinfer.errors import InferenceError


@dataclass(frozen=True, eq=False)
class Sample:
    """The checked rows that an estimator receives: complete, finite and in time order.

    Attributes
    ----------
    y, X : ndarray
        The response (T) and the regressors (T x d), endogenous ones included.
    names : tuple of str
        A name for each column of `X`.
    index : pandas.Index
        A label for each row.
    weights : ndarray or None
        Non-negative row weights. An estimator must use them or refuse them.
    endogenous : tuple of str
        The columns of `X` that stand left of the ``~`` in ``[d ~ z]``.
    instruments : DataFrame or None
        The excluded instruments. Only an estimator with ``uses_instruments = True`` gets any.
    variables : mapping
        Further columns that the estimator asked for, by expression.
    """

    y: Array
    X: Array
    names: tuple[str, ...]
    index: pd.Index
    weights: Array | None = None
    response: str = "y"
    endogenous: tuple[str, ...] = ()
    instruments: pd.DataFrame | None = None
    variables: Mapping[str, Any] = field(default_factory=dict)

    @property
    def nobs(self) -> int:
        """The number of rows."""
        return len(self.y)

    @property
    def constant(self) -> BoolArray:
        """Which columns of `X` do not vary."""
        return constant_columns(self.X)


def constant_columns(matrix: Array) -> BoolArray:
    """Return which columns hold a single value."""
    same: BoolArray = matrix[0] == matrix[-1]
    for column in np.flatnonzero(same):
        same[column] = (matrix[:, column] == matrix[0, column]).all()
    return same


class Estimate(Protocol):
    """What an estimator returns: `params`, and any of three capabilities.

    ``influence(density)``
        The T x k series whose mean is the estimation error. Gives ``har`` and ``hac``.
    ``refit(weights)``
        B x k parameters under B x T weights, which multiply the sample's own; a row is NaN
        where no fit exists. Gives ``mbb``, ``etbb`` and ``series-jackknife``.
    ``expanding(start)``
        Parameters on the first j rows for j = start, ..., T, with NaN rows likewise. Gives
        ``self-normalized``.

    Optional attributes are ``names`` (default: the sample's), ``resid`` (default:
    ``y - X @ params``), ``tau``, ``default_inference``, ``tuning`` and ``notes``.
    """

    @property
    def params(self) -> Array: ...

    @property
    def nobs(self) -> int: ...


@dataclass(frozen=True, eq=False)
class Scores:
    """An influence series in factors, ``series @ bread.T``, as built-in estimates offer it.

    Where each block of `series` is `regressors` times one scalar series, `autocorrelation`
    holds that scalar's first autocorrelation, a block each. Bandwidth rules then model the two
    apart, which is less biased than a VAR on a step function (Galvao & Yoon 2024). `leverage`
    is the largest share that one row has in the density matrix.
    """

    series: Array
    bread: Array
    regressors: Array | None = None
    autocorrelation: Array | None = None
    leverage: float = 0.0
    #: The design before any weighting, whose constant column marks the intercept's score.
    design: Array | None = None


class Reference(ABC):
    """The null law of a Wald statistic W, and for one restriction of t = ±√W.

    A subclass sets `name` and implements `sf` and `isf`. A law that is not symmetric in t also
    overrides `t_sf` and `t_isf`.
    """

    name: str

    @abstractmethod
    def sf(self, wald: float) -> float:
        """Return P(W ≥ wald)."""

    @abstractmethod
    def isf(self, alpha: float) -> float:
        """Return the value that W exceeds with probability `alpha`."""

    def t_sf(self, t: float, sign: int = 1) -> float:
        """Return P(sign · T ≥ t)."""
        half = self.sf(t * t) / 2
        return half if t >= 0 else 1 - half

    def t_isf(self, alpha: float, sign: int = 1) -> float:
        """Return the value that sign · T exceeds with probability `alpha`."""
        if alpha == 0.5:
            return 0.0
        size = float(np.sqrt(self.isf(2 * min(alpha, 1 - alpha))))
        return size if alpha < 0.5 else -size


@dataclass(frozen=True, eq=False)
class Covariance:
    """What an inference method says about R·params.

    Attributes
    ----------
    matrix : ndarray
        The covariance of R·params, or the normaliser that takes its place.
    reference : Reference
        The null law of the Wald statistic formed with `matrix`.
    tuning : mapping
        Values chosen for this hypothesis alone, such as K.
    settings : mapping
        Choices that hold for every hypothesis, such as the kernel.
    notes : tuple of str
        Sentences that the summary prints.
    """

    matrix: Array
    reference: Reference
    tuning: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


#: ``covariance(R, restrictions)``. `restrictions` is the number of rows of R tested together:
#: ``len(R)`` for a Wald test, 1 where rows are tested one at a time under one tuning.
CovarianceFunction: TypeAlias = Callable[[Array, int], Covariance]

_METHODS_BY_CAPABILITY = {
    "influence": "har, hac",
    "refit": "series-jackknife, mbb, etbb",
    "expanding": "self-normalized",
}


def require(estimate: Estimate, capability: str, method: str) -> Any:
    """Return an estimate's capability, or refuse the method and name those that work.

    Parameters
    ----------
    estimate : Estimate
    capability : str
        ``"influence"``, ``"refit"`` or ``"expanding"``.
    method : str
        The inference method's name, for the message.
    """
    member = getattr(estimate, capability, None)
    if member is not None:
        return member
    offered = [v for k, v in _METHODS_BY_CAPABILITY.items() if getattr(estimate, k, None)]
    if hasattr(estimate, "independent_covariance"):
        offered.insert(0, "iid")
    reason = getattr(estimate, "refusal", None) or f"it offers no `{capability}`"
    advice = f" Choose from: {', '.join(offered)}." if offered else ""
    raise InferenceError(f"Inference {method!r} does not suit this estimate: {reason}.{advice}")
