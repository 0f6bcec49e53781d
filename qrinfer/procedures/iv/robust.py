"""Tests and confidence sets that hold however weak the instruments (Chernozhukov & Hansen 2008)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from qrinfer.arrays import Array
from qrinfer.densities.problem import inside_bandwidth
from qrinfer.errors import InferenceError, collect_warnings, warn
from qrinfer.estimators.base import DensityFunction
from qrinfer.estimators.iv import InverseEstimate
from qrinfer.estimators.iv.inner import System
from qrinfer.inference.chosen import Inference
from qrinfer.results import contrasts, text
from qrinfer.results.hypotheses import restriction
from qrinfer.results.tests import HypothesisTest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Dense at the centre; the last points stand for infinity.
_SPREAD = np.append(np.tan(np.linspace(-1, 1, 101) * np.arctan(100)), [-1e3, 1e3, -1e5, 1e5])
_BISECTIONS = 16


class _Probe(InverseEstimate):
    """The quantile regression of y − D·α on the exogenous regressors and the instruments."""

    def densities(self, density: DensityFunction) -> Array:
        # Far from the truth, a discrete D splits the residuals into distant clusters. Their
        # spread would set a window so wide that no value could be rejected.
        resid, tau = self.inner_resid, self.tau
        h = inside_bandwidth(tau, len(resid), "hall-sheather")
        levels = np.array([tau - h, tau + h])
        reach = 6 * np.ptp(np.quantile(resid, levels)) / np.ptp(special.ndtri(levels))
        return density(resid.clip(-reach, reach), tau)


class RobustTest:
    """Tests a value of the endogenous coefficients, under a fit's inference method."""

    def __init__(self, estimate: Any, inference: Inference, terms: tuple[str, ...]) -> None:
        self._estimate, self._inference, self._terms = estimate, inference, terms
        system: System = estimate.system
        W = system.instruments
        self._system = System(W[:, :0], W, W[:, :0], system.names, system.absorbed)
        self._sample = replace(estimate.sample, X=W, names=system.names, endogenous=())
        self._tested = np.eye(len(system.names))[system.excluded, system.absorbed :]

    def __call__(self, values: Array) -> HypothesisTest:
        estimate, chosen = self._estimate, self._inference
        y = estimate.sample.y - estimate.system.endogenous @ values
        probe = _Probe(replace(self._sample, y=y), self._system, estimate.tau, "identity")
        names = self._system.names[self._system.absorbed :]
        null = restriction(self._tested, None, names, probe.params)
        test = contrasts.wald_test(Inference(chosen.name, probe, chosen.options), null)
        pairs = zip(self._terms, values, strict=True)
        said = ", ".join(f"{term} = {value:g}" for term, value in pairs)
        return replace(test, name="Weak-instrument-robust Wald", null=said)


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceSet:
    """The values of a coefficient that a test does not reject. ``value in set`` asks for one.

    Attributes
    ----------
    term : str
    alpha : float
    intervals : tuple of (float, float)
        The pieces in order. An end may be infinite, and there may be none.
    pvalues : Series
        The p-value at each value tried.
    notes : tuple of str
    """

    term: str
    alpha: float
    intervals: tuple[tuple[float, float], ...]
    pvalues: "pd.Series[float]"
    notes: tuple[str, ...] = ()

    @property
    def bounded(self) -> bool:
        """Whether every end is finite."""
        return bool(np.isfinite(self.intervals).all())

    def __contains__(self, value: float) -> bool:
        return any(low <= value <= high for low, high in self.intervals)

    def tidy(self) -> pd.DataFrame:
        """Return one row a piece: ``term lower upper``."""
        rows = [(self.term, *piece) for piece in self.intervals]
        return pd.DataFrame(rows, columns=["term", "lower", "upper"])

    def summary(self) -> text.Summary:
        """Return the set as text."""
        pieces = [
            f"{'(' if np.isinf(low) else '['}{text.number(low)}, "
            f"{text.number(high)}{')' if np.isinf(high) else ']'}"
            for low, high in self.intervals
        ]
        title = f"{100 * (1 - self.alpha):g}% weak-instrument-robust set for {self.term}"
        lines = [f"{title}: {' ∪ '.join(pieces) or 'empty'}", *text.labelled("Note", self.notes)]
        return text.Summary("\n".join(lines))

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the p-value against the coefficient, and shade the set."""
        from qrinfer.results import plots

        ax, values = plots.axes(ax), self.pvalues.index.to_numpy()
        marks = [*np.quantile(values, [0.3, 0.7]), *np.ravel(self.intervals)]
        finite = np.array(marks)[np.isfinite(marks)]
        left, right = finite.min() - np.ptp(finite) / 4, finite.max() + np.ptp(finite) / 4
        for i, (low, high) in enumerate(self.intervals):
            label = None if i else f"{plots.level(self.alpha)} set"
            span = max(low, left), min(high, right)
            ax.axvspan(*span, color=plots.BLUE, alpha=0.15, lw=0, label=label)
        ax.plot(values, self.pvalues.to_numpy(), color=plots.BLUE, linewidth=1.2, label="p-value")
        ax.axhline(self.alpha, color=plots.RED, linestyle="--", lw=1, label=f"{self.alpha:g}")
        ax.set(xlim=(left, right), ylim=(0, 1.02), ylabel="Weak-instrument-robust p-value")
        ax.set_xlabel(f"Coefficient of {plots.plain(self.term)}")
        ax.legend(frameon=False, fontsize="small")
        return ax

    def __repr__(self) -> str:
        return str(self.summary())


def _edge(accepts: Callable[[float], bool], inside: float, outside: float) -> float:
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if accepts(middle) else (inside, middle)
    return float(inside)


def _pieces(accepts: Callable[[float], bool], grid: Array) -> tuple[tuple[float, float], ...]:
    changes = np.flatnonzero(np.diff([0, *(int(accepts(value)) for value in grid), 0]))
    edge = partial(_edge, accepts)
    return tuple(
        (
            edge(grid[first], grid[first - 1]) if first else -np.inf,
            edge(grid[stop - 1], grid[stop]) if stop < len(grid) else np.inf,
        )
        for first, stop in changes.reshape(-1, 2)
    )


def _remarks(intervals: tuple[tuple[float, float], ...], untested: int) -> list[str]:
    notes = []
    if not intervals:
        notes.append("Every value is rejected, which speaks against the model or an instrument.")
    elif not np.isfinite(intervals).all():
        notes.append("The set is unbounded: at this quantile, the instruments may be irrelevant.")
    if untested:
        notes.append(f"No test exists at {untested} of the values tried; they are kept in the set.")
    return notes


def confidence_set(
    test: RobustTest, term: str, centre: float, scales: tuple[float, float], alpha: float
) -> ConfidenceSet:
    """Invert `test` on a grid around `centre`, and find each end by bisection."""
    pvalues: dict[float, float] = {}

    def accepts(value: float) -> bool:
        try:
            pvalues[value] = test(np.array([value])).pvalue
        except InferenceError:
            pvalues[value] = np.nan
        return not pvalues[value] < alpha

    with collect_warnings() as messages:
        central = test(np.array([centre]))
        central.critical_value(alpha)  # Too few bootstrap draws could reject nothing.
        intervals = _pieces(accepts, np.unique(centre + np.outer(scales, _SPREAD)))
    if messages:
        warn(f"At some of the values tried: {messages[0]}")
    tried = pd.Series(pvalues, name="p_value").sort_index().rename_axis(term)
    notes = (*_remarks(intervals, int(tried.isna().sum())), *central.notes)
    return ConfidenceSet(term, alpha, intervals, tried, notes)
