"""The time-series functions of formulas, and the reading of a text column."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from qrinfer.arrays import IntArray
from qrinfer.checks import is_number
from qrinfer.data.timeline import format_label
from qrinfer.errors import DataError, FormulaError


def _steps(k: Any, least: int) -> int:
    if not is_number(k) or k % 1 or k < least:
        raise FormulaError(
            f"The number of periods in lag, lead, lead_sum or diff must be a whole number of at "
            f"least {least}, not {k}."
        )
    return int(k)


def _shift(values: Any, k: int, units: IntArray | None) -> Any:
    """Return the value `k` rows earlier in the same unit."""
    if np.ndim(values) != 1:
        raise FormulaError("The first argument of lag, lead, lead_sum or diff must be a column.")
    k = max(-len(values), min(k, len(values)))
    if units is not None or isinstance(values, pd.Categorical):
        series = pd.Series(values)
        return (series if units is None else series.groupby(units)).shift(k).values
    shifted, count = np.full(len(values), np.nan), len(values)
    shifted[max(k, 0) : count + min(k, 0)] = np.asarray(values)[max(-k, 0) : count - max(k, 0)]
    return shifted


def lag(x: Any, k: Any = 1, *, units: IntArray | None = None) -> Any:
    """Return x at t − k."""
    return _shift(x, _steps(k, 0), units)


def lead(x: Any, k: Any = 1, *, units: IntArray | None = None) -> Any:
    """Return x at t + k."""
    return _shift(x, -_steps(k, 0), units)


def lead_sum(x: Any, k: Any = 1, *, units: IntArray | None = None) -> Any:
    """Return the sum of x over t + 1, ..., t + k."""
    total = lead(x, units=units)
    for step in range(2, min(_steps(k, 1), len(total)) + 1):
        total = _combine(np.add, total, _shift(x, -step, units))
    return total


def diff(x: Any, k: Any = 1, *, units: IntArray | None = None) -> Any:
    """Return x at t less x at t − k."""
    return _combine(np.subtract, _shift(x, 0, None), _shift(x, _steps(k, 1), units))


def _combine(function: np.ufunc, left: Any, right: Any) -> Any:
    # ∞ − ∞ must stay an error, and not turn into a missing value.
    return np.where(np.isinf(left) & np.isinf(right), np.inf, function(left, right))


SHIFTS: dict[str, Callable[..., Any]] = {
    "lag": lag,
    "lead": lead,
    "lead_sum": lead_sum,
    "diff": diff,
}


def as_factor(values: Any) -> pd.Categorical:
    """Return `values` as a factor whose whole-number levels print without a point."""
    if isinstance(values, pd.Categorical):
        return values
    if np.ndim(values) != 1:
        raise FormulaError("The argument of C must be a column.")
    factor = pd.Categorical(values)
    levels = factor.categories.to_numpy()
    if np.isfinite(levels).all() and not (levels % 1).any():
        return factor.rename_categories(int)
    return factor


def numbers_or_factor(series: "pd.Series[Any]", name: str) -> Any:
    """Read a column of objects: all numbers, or a factor. A mixture is a mistake."""
    present = series.notna()
    parsed = pd.to_numeric(series, errors="coerce")
    failed = present & parsed.isna()
    if not failed.any():
        return parsed.to_numpy(dtype=float, na_value=np.nan)
    texts = series.astype(str)
    digits = texts.str.fullmatch(r"\s*[-+$€£(]*[\d.,' ]*\d[%)]?\s*").fillna(False) & present
    if failed.sum() * 2 <= present.sum() or digits.sum() * 2 > present.sum():
        # In a column of decimal commas, the culprit is the cell that is no number at all.
        row = int((failed & ~digits if (failed & ~digits).any() else failed).argmax())
        raise DataError(
            f"Column {name!r} is mostly numeric but holds text, such as {series.iloc[row]!r} at "
            f"row {format_label(series.index, row)}. Correct it or declare it missing; if the "
            "column is a factor, give it the category dtype."
        )
    return pd.Categorical(series.where(~present, texts))
