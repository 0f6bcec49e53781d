"""What the threshold test returns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from qrinfer.arrays import IntArray
from qrinfer.data.design import Design
from qrinfer.estimators.quantile import quantreg
from qrinfer.procedures.fit import Fit
from qrinfer.results import text
from qrinfer.results.model import Model
from qrinfer.results.tests import HypothesisTest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REGIME_NOTE = (
    "These are the rows of one regime, which need not be consecutive. The tests treat the "
    "threshold and tau as known, though both were chosen to make the regimes differ most."
)


class Regimes(NamedTuple):
    """The fits to the rows at or below the threshold, and to those above it."""

    lower: Fit
    upper: Fit


def regime_model(design: Design, rows: IntArray, tau: float, condition: str) -> Model:
    """Fit the rows of one regime."""
    whole = design.sample
    sample = replace(whole, y=whole.y[rows], X=whole.X[rows], index=whole.index[rows], variables={})
    estimate = quantreg(sample, tau=tau)
    estimate.title = f"Quantile regression where {condition}"
    return Model("quantreg", replace(design, sample=sample, notes=(_REGIME_NOTE,)), estimate)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ThresholdTest(HypothesisTest):
    """The outcome of `threshold_test`: a `HypothesisTest` whose `location` is (tau, threshold).

    Attributes
    ----------
    tau, threshold : float
        Where the statistic is largest.
    best_threshold : float
        The threshold on the grid with the least check loss at `tau`. This estimates the true
        threshold; the sup-Wald's `threshold` can miss it however large the sample.
    nobs : int
        The number of rows used.
    """

    tau: float
    threshold: float
    best_threshold: float
    nobs: int
    _variable: str
    _rows: str
    _surface: pd.DataFrame
    _pointwise: pd.DataFrame
    _models: tuple[Model, Model]

    @property
    def surface(self) -> pd.DataFrame:
        """The statistic, with a row for each quantile and a column for each threshold."""
        return self._surface.copy()

    @property
    def pointwise(self) -> pd.DataFrame:
        """The test at each quantile alone: ``statistic``, ``threshold`` and ``p_value``.

        Each p-value allows for the search over thresholds, but not for one over quantiles.
        """
        return self._pointwise.copy()

    @cached_property
    def regimes(self) -> Regimes:
        """The fits ``lower`` and ``upper`` at `tau`, either side of `threshold`.

        They use ``inference="ker"``, which like the test assumes uncorrelated hits.
        """
        return Regimes(*(Fit(model, "ker", {}) for model in self._models))

    def _coefficients(self) -> list[dict[str, Any]]:
        return [
            {
                "nobs": model.design.sample.nobs,
                "params": dict(zip(model.names, model.params.tolist(), strict=True)),
            }
            for model in self._models
        ]

    def to_dict(self, *, alpha: float = 0.05) -> dict[str, Any]:
        """Return the outcome as plain values, with the tables and the regimes' coefficients."""
        surface = self._surface
        return super().to_dict(alpha=alpha) | {
            "location": list(self.location),
            "tau": self.tau,
            "threshold": self.threshold,
            "best_threshold": self.best_threshold,
            "nobs": self.nobs,
            "regimes": dict(zip(Regimes._fields, self._coefficients(), strict=True)),
            "pointwise": self._pointwise.reset_index().to_dict("records"),
            "surface": {
                "taus": surface.index.tolist(),
                "thresholds": surface.columns.tolist(),
                "statistics": surface.to_numpy().tolist(),
            },
        }

    def _regime_table(self) -> list[str]:
        lower, upper = self._models
        sides = [f"{self._variable} {sign} {text.number(self.threshold)}" for sign in ("<=", ">")]
        rows: list[Any] = [*zip(lower.names, lower.params, upper.params, strict=True)]
        rows.append(["rows", *(f"{model.design.sample.nobs:,}" for model in self._models)])
        return text.columns([f"Largest at tau = {self.tau:g}", *sides], rows)

    def _pointwise_table(self) -> list[str]:
        rows = [
            [f"{tau:g}", statistic, threshold, text.p_value(pvalue)]
            for tau, statistic, threshold, pvalue in self._pointwise.itertuples()
        ]
        return text.columns(["Each tau alone", "statistic", "threshold", "p-value"], rows)

    def summary(self, *, alpha: float = 0.05) -> text.Summary:
        """Return the test, the regimes' coefficients and the pointwise tests as text."""
        critical = text.number(self.critical_value(alpha))
        lines = [
            f"{self.name} test: {self._models[0].design.label}; {self._rows}",
            *text.labelled("Null", [self.null]),
            f"statistic {text.number(self.statistic)}, p-value {text.p_value(self.pvalue)}, "
            f"{100 * alpha:g}% critical value {critical}",
            *text.labelled("Reference", [f"{self.reference}; {text.pairs(self.tuning)}"]),
            "",
            *self._regime_table(),
            "",
            *([*self._pointwise_table(), ""] if len(self._pointwise) > 1 else []),
            *text.labelled("Note", self.notes),
        ]
        return text.Summary("\n".join(lines))

    def plot(self, ax: "Axes | None" = None, *, alpha: float = 0.05) -> "Axes":
        """Draw the surface, and mark its maximum and each point beyond the critical value.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        alpha : float, default 0.05
        """
        from qrinfer.procedures.threshold.plot import surface

        labels = self._variable, f"{self.name} test, p-value {text.p_value(self.pvalue)}"
        return surface(self._surface, self.critical_value(alpha), alpha, *labels, ax)

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
