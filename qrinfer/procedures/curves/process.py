"""Results over a grid of quantiles."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qrinfer.arrays import Array
from qrinfer.checks import flag
from qrinfer.estimators.mean import MeanEstimate
from qrinfer.inference.chosen import Inference
from qrinfer.procedures.curves.uniform import Curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _crossings(curves: Array) -> Any:
    # Neighbouring fits that pass through one row differ there by rounding alone.
    tolerance = 1e-10 * np.abs(curves).max(axis=1, keepdims=True)
    return (np.diff(curves, axis=1) < -tolerance).sum(axis=1)


class QuantileProcess(Curves):
    """Coefficients against τ. ``process[0.5]`` is the fit at one quantile."""

    @property
    def taus(self) -> Array:
        """The grid."""
        return self._grid.to_numpy(copy=True)

    def _try_options(self) -> None:
        if not self._inference.options:
            return
        # A method that suits one quantile suits the grid, which costs many times the fits.
        middle = self._model.estimate.parts[len(self) // 2]
        method = Inference(self.inference, middle, self._inference.options)
        method(np.eye(1, len(self._terms)), 1, "the first coefficient")

    def _title(self) -> str:
        return f"Quantile process: {self._model.design.label}"

    def predict(self, new: Any = None, *, rearrange: bool = True) -> pd.DataFrame:
        """Return predicted quantiles: a row for each row of `new` or of the sample, a column a τ.

        With `rearrange`, each row is sorted, which undoes crossings and never moves the curve
        further from the truth (Chernozhukov, Fernández-Val & Galichon 2010). The table's
        ``attrs["crossings"]`` counts the crossings before that.
        """
        X, index = self._model.design.regressors(new)
        curves = X @ self._model.params.reshape(len(self), -1).T
        shown = np.sort(curves, axis=1) if flag(rearrange, "rearrange") else curves
        table = pd.DataFrame(shown, index, self._grid)
        table.attrs["crossings"] = int(_crossings(curves).sum())
        return table

    def crossings(self, new: Any = None) -> "pd.Series[int]":
        """Return, for each row, how many neighbouring predicted quantiles are out of order."""
        curves = self.predict(new, rearrange=False)
        return pd.Series(_crossings(curves.to_numpy()), curves.index, name="crossings")

    def plot(
        self,
        term: str | None = None,
        *,
        alpha: float = 0.05,
        band: bool = True,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw a coefficient against τ, with both bands and the least-squares line.

        Parameters
        ----------
        term : str, optional
            The first varying regressor by default.
        alpha : float, default 0.05
        band : bool, default True
            Whether to draw the uniform band, which self-normalisation does not offer.
        ax : matplotlib Axes, optional
        """
        from qrinfer.results.plots import RED

        term, ax = self._plot(term, alpha, band, ax)
        mean = MeanEstimate(self._model.design.sample).params[self._position(term)]
        ax.axhline(mean, color=RED, linestyle="--", linewidth=1.2, label="OLS")
        ax.set_xlabel("Quantile τ")
        ax.legend(frameon=False, fontsize="small")
        return ax

    def plot_fan(self, new: Any = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the rearranged predicted quantiles over time, with the outcomes if in sample."""
        from qrinfer.results import plots

        sample = self._model.design.sample
        ax = plots.fan(self.predict(new), sample.y if new is None else None, ax)
        ax.set_ylabel(plots.plain(sample.response))
        return ax
