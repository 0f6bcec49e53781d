"""Results of an expected-shortfall regression, with its quantile step."""

from functools import cached_property
from typing import Any

import pandas as pd

from qrinfer.procedures.fit import Fit
from qrinfer.results import text
from qrinfer.results.model import Model


class ShortfallFit(Fit):
    """Shortfall coefficients. `predict` gives the shortfall, and `quantile` is the first step."""

    @property
    def tail(self) -> str:
        """``"lower"`` or ``"upper"``."""
        return str(self._model.estimate.tail)

    @cached_property
    def quantile(self) -> Fit:
        """The quantile regression of the first step, under the same inference."""
        model = Model("quantreg", self._model.design, self._model.estimate.quantile)
        return Fit(model, self.inference, self._inference.options)

    def predict_both(self, new: Any = None) -> pd.DataFrame:
        """Return the columns ``quantile`` and ``shortfall`` for new rows, or the sample's own."""
        X, index = self._model.design.regressors(new)
        first = self._model.estimate.quantile.params
        return pd.DataFrame({"quantile": X @ first, "shortfall": X @ self._model.params}, index)

    def _body(self, alpha: float) -> list[str]:
        rows = self._model.estimate.tail_rows
        return [
            f"Shortfall, from the {rows} rows beyond the quantile",
            *self._table(alpha),
            "",
            *text.labelled("Quantile step", [f"pseudo-R² = {self.quantile.pseudo_r2:.4f}"]),
            *self.quantile._table(alpha),
        ]
