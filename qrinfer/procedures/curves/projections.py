"""Results over forecast horizons."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from qrinfer.arrays import IntArray
from qrinfer.data.formula import parse_formula
from qrinfer.procedures.curves.uniform import Curves
from qrinfer.results.model import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class QuantileProjections(Curves):
    """Coefficients against the horizon h. ``projections[4]`` is the fit at one horizon."""

    @property
    def horizons(self) -> IntArray:
        """The grid."""
        return self._grid.to_numpy(copy=True)

    @property
    def tau(self) -> float:
        """The quantile."""
        return float(self._model.estimate.parts[0].tau)

    def _model_at(self, position: int) -> Model:
        part, design = self._model.estimate.parts[position], self._model.design
        formula = parse_formula(design.label).with_response(part.sample.response)
        return Model("quantreg", replace(design, sample=part.sample, formula=formula), part)

    def _title(self) -> str:
        return f"Quantile local projections at tau = {self.tau:g}: {self._model.design.label}"

    def predict(self, new: Any = None) -> pd.DataFrame:
        """Return forecasts from each row of `new` or of the sample, a column for each horizon."""
        X, index = self._model.design.regressors(new)
        return pd.DataFrame(X @ self._model.params.reshape(len(self), -1).T, index, self._grid)

    def plot(
        self,
        term: str | None = None,
        *,
        alpha: float = 0.05,
        band: bool = True,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw a coefficient against the horizon; the options are `QuantileProcess.plot`'s."""
        ax = self._plot(term, alpha, band, ax)[1]
        ax.set_xlabel(f"Horizon (τ = {self.tau:g})")
        ax.legend(frameon=False, fontsize="small")
        return ax
