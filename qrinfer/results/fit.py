"""Labelled results of one fit under one inference method."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from qrinfer.arrays import Array
from qrinfer.checks import probability
from qrinfer.errors import InferenceError
from qrinfer.inference.chosen import Inference
from qrinfer.linalg import correlation
from qrinfer.results import contrasts, text
from qrinfer.results.cautions import cautions
from qrinfer.results.contrasts import Contrast, coefficient_table
from qrinfer.results.hypotheses import restriction, term_positions
from qrinfer.results.model import Model
from qrinfer.results.tests import HypothesisTest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Results:
    """Coefficients with their tests. Every attribute is read-only and returns a fresh copy."""

    def __init__(self, model: Model, inference: str, options: Mapping[str, Any]) -> None:
        self._model, self._inference = model, Inference(inference, model.estimate, options)
        units, params = np.eye(len(model.names)), model.params
        self._rows = [
            Contrast.of(self._inference, units[j], params[j], name)
            for j, name in enumerate(model.names)
        ]

    def _by_term(self, values: Any, name: str) -> "pd.Series[float]":
        return pd.Series(values, pd.Index(self._model.names), float, name, copy=True)

    def _by_row(self, values: Array, name: str) -> "pd.Series[float]":
        return pd.Series(values, self._model.design.sample.index, name=name, copy=True)

    @property
    def params(self) -> "pd.Series[float]":
        """The coefficients."""
        return self._by_term(self._model.params, "estimate")

    @property
    def bse(self) -> "pd.Series[float]":
        """The standard errors, each under the tuning chosen for its own test."""
        return self._by_term([row.std_error for row in self._rows], "std_error")

    @property
    def tvalues(self) -> "pd.Series[float]":
        """The coefficients over their standard errors."""
        return self._by_term([row.statistic for row in self._rows], "statistic")

    @property
    def pvalues(self) -> "pd.Series[float]":
        """Two-sided p-values under the method's reference law."""
        return self._by_term([row.pvalue for row in self._rows], "p_value")

    @property
    def resid(self) -> "pd.Series[float]":
        """The residuals, by date or row label."""
        return self._by_row(self._model.resid, "resid")

    @property
    def fittedvalues(self) -> "pd.Series[float]":
        """The fitted values, by date or row label."""
        return self._by_row(self._model.design.sample.y - self._model.resid, "fitted")

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self._model.design.sample.nobs

    @property
    def tau(self) -> float | None:
        """The quantile; None for a mean regression."""
        return self._model.tau

    @property
    def estimator(self) -> str:
        """The estimator's name."""
        return self._model.estimator

    @property
    def inference(self) -> str:
        """The inference method's name."""
        return self._inference.name

    @property
    def pseudo_r2(self) -> float | None:
        """1 − V/V₀, the loss against a constant's (Koenker & Machado 1999); None if undefined."""
        return getattr(self._model.estimate, "pseudo_r2", None)

    @property
    def tuning(self) -> dict[str, Any]:
        """The settings, and ``{term: value}`` for each value that is chosen term by term."""
        chosen: dict[str, dict[str, Any]] = {}
        for name, row in zip(self._model.names, self._rows, strict=True):
            for key, value in row.covariance.tuning.items():
                chosen.setdefault(key, {})[name] = value
        own = getattr(self._model.estimate, "tuning", {})
        return {**own, **self._rows[0].covariance.settings, **chosen}

    @cached_property
    def _cautions(self) -> tuple[str, ...]:
        return tuple(cautions(self._model.design.sample, self.tau))

    @property
    def _remarks(self) -> tuple[str, ...]:
        return (*self._model.notes, *(n for row in self._rows for n in row.covariance.notes))

    @property
    def notes(self) -> tuple[str, ...]:
        """Every warning and note that the summary prints."""
        return tuple(dict.fromkeys(self._cautions + self._remarks))

    def _intervals(self, alpha: float) -> Array:
        return np.array([row.interval(probability(alpha, "alpha")) for row in self._rows])

    def conf_int(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return intervals of coverage 1 − `alpha`, as the columns ``lower`` and ``upper``.

        An interval excludes zero exactly when the p-value is below `alpha`.
        """
        return pd.DataFrame(self._intervals(alpha), list(self._model.names), ["lower", "upper"])

    def cov_params(self) -> pd.DataFrame:
        """Return ``bse**2`` on the diagonal, with the correlations of the joint tuning."""
        names = list(self._model.names)
        try:
            joint = self._inference(np.eye(len(names)), len(names), "the coefficients")
        except InferenceError:
            # K may be too small to test all terms at once; their correlations still exist.
            joint = self._inference(np.eye(len(names)), 1, "the coefficients")
        errors = self.bse.to_numpy()
        return pd.DataFrame(correlation(joint.matrix)[0] * np.outer(errors, errors), names, names)

    def tidy(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row a term: ``term tau estimate std_error statistic p_value lower upper``."""
        rows, (lower, upper) = self._rows, self._intervals(alpha).T
        return pd.DataFrame(
            {
                "term": self._model.names,
                "tau": np.full(len(rows), np.nan if self.tau is None else self.tau),
                "estimate": self._model.params,
                "std_error": [row.std_error for row in rows],
                "statistic": [row.statistic for row in rows],
                "p_value": [row.pvalue for row in rows],
                "lower": lower,
                "upper": upper,
            }
        )

    def wald_test(self, hypothesis: Any, r: Any = None) -> HypothesisTest:
        """Test restrictions jointly, by W = g′(G V G′)⁻¹g with G the Jacobian of g.

        Parameters
        ----------
        hypothesis : str, array_like or callable
            Equations such as ``"x1 = 1, x2 = x3"`` or ``"x1 / (1 - x2) = 1"``, the matrix R of
            R·params = r, or a smooth function of the labelled coefficients that is zero under
            the null. Nonlinear restrictions use the delta method.
        r : array_like, optional
            The right-hand side for a matrix; zero by default.
        """
        null = restriction(hypothesis, r, self._model.names, self._model.params)
        return contrasts.wald_test(self._inference, null)

    def t_test(
        self, hypothesis: Any, r: Any = None, *, alternative: str = "two-sided"
    ) -> HypothesisTest:
        """Test one restriction, by t = g/√(G V G′).

        Parameters
        ----------
        hypothesis, r
            As for `wald_test`.
        alternative : {"two-sided", "greater", "less"}
            ``"greater"`` rejects when the left side exceeds the right.
        """
        null = restriction(hypothesis, r, self._model.names, self._model.params)
        return contrasts.t_test(self._inference, null, alternative)

    def predict(self, new: Any = None, *, alpha: float | None = None) -> Any:
        """Return x′β for new rows, or for the sample's own.

        Parameters
        ----------
        new : table or array, optional
            The columns that the formula names. Lags are taken within `new`.
        alpha : float, optional
            If given, add a confidence interval of coverage 1 − `alpha` for each x′β. It covers
            the conditional quantile, not the next outcome.

        Returns
        -------
        Series, or DataFrame if `alpha` is given
            Columns ``estimate``, ``std_error``, ``lower`` and ``upper``.
        """
        X, index = self._model.design.regressors(new)
        values = X @ self._model.params
        if alpha is None:
            return pd.Series(values, index, name="estimate")
        return self._with_intervals(X, values, index, probability(alpha, "alpha"))

    def _with_intervals(
        self, X: Array, values: Array, index: pd.Index, alpha: float
    ) -> pd.DataFrame:
        table = np.full((len(X), 4), np.nan)
        table[values == 0] = 0
        for i in np.flatnonzero(np.isfinite(values) & X.any(axis=1)):
            row = Contrast.of(self._inference, X[i], values[i], "a prediction")
            table[i] = row.estimate, row.std_error, *row.interval(alpha)
        return pd.DataFrame(table, index, ["estimate", "std_error", "lower", "upper"])

    def with_inference(self, inference: str, **options: Any) -> Self:
        """Return the same estimate under another method, with only the options given here."""
        return type(self)(self._model, inference, options)

    def _table(self, alpha: float) -> list[str]:
        return coefficient_table(dict(zip(self._model.names, self._rows, strict=True)), alpha)

    def _heading(self) -> list[str]:
        model = self._model
        facts = [model.rows] if self.tau is None else [f"tau = {self.tau:g}", model.rows]
        if self.pseudo_r2 is not None:
            facts.append(f"{'' if self.tau is None else 'pseudo-'}R² = {self.pseudo_r2:.4f}")
        if own := getattr(model.estimate, "tuning", None):
            facts.append(text.pairs(own))
        settings = text.pairs(self._rows[0].covariance.settings)
        method = f"{self.inference} ({settings})" if settings else self.inference
        title = f"{model.title}: {model.design.label}"
        return [title, "; ".join(facts), *text.labelled("Inference", [method])]

    def _body(self, alpha: float) -> list[str]:
        return self._table(alpha)

    def summary(self, *, alpha: float = 0.05) -> text.Summary:
        """Return the table as text, with the method, its tuning, its law and any warnings."""
        remarks = text.labelled("Warning", self._cautions) + text.labelled("Note", self._remarks)
        lines = [*self._heading(), "", *self._body(alpha), "", *remarks]
        return text.Summary("\n".join(lines).rstrip())

    def plot(self, terms: Any = None, *, alpha: float = 0.05, ax: "Axes | None" = None) -> "Axes":
        """Draw each coefficient with its interval.

        Parameters
        ----------
        terms : str or list of str, optional
            All terms by default.
        alpha : float, default 0.05
        ax : matplotlib Axes, optional
        """
        from qrinfer.results.plots import intervals

        table = self.tidy(alpha=alpha).assign(inference=self.inference)
        if terms is not None:
            table = table.iloc[term_positions(terms, self._model.names)]
        return intervals(table, alpha, self._model.design.label, ax)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
