"""The values of the smoothing variables at which a curve is wanted."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from qrinfer.arrays import Array
from qrinfer.data.expressions import Columns
from qrinfer.data.messages import listing
from qrinfer.errors import DataError, OptionError

GRID = 50


def default_points(observed: pd.DataFrame) -> pd.DataFrame:
    """Return an even grid over one variable's range, or the sample's own values of several."""
    if observed.shape[1] != 1:
        return observed if observed.shape[1] else observed.iloc[:1]
    return pd.DataFrame(np.linspace(observed.min(), observed.max(), GRID), columns=observed.columns)


def read_points(u: Any, names: Sequence[str]) -> pd.DataFrame:
    """Return a column for each of `names`, from numbers, an array or a table."""
    labelled = isinstance(u, Mapping) or hasattr(u, "columns")
    if labelled and (lacking := [n for n in names if n not in getattr(u, "columns", u)]):
        raise DataError(f"u gives no values for {listing(map(repr, lacking))}.")
    try:
        if labelled:
            columns = np.broadcast_arrays(*(np.atleast_1d(u[name]) for name in names))
            values = np.column_stack(columns).astype(float)
        else:
            values = np.asarray(u, dtype=float)
    except (TypeError, ValueError):
        raise DataError(
            f"u must hold numbers, equally many for each of: {listing(names)}."
        ) from None
    if values.ndim < 2:
        values = values.reshape(-1, 1) if len(names) == 1 else values.reshape(1, -1)
    if values.ndim != 2 or values.shape[1] != len(names) or not len(values):
        raise DataError(
            f"u needs at least one row, and a column for each of: {listing(names)}. Give a table "
            f"or a mapping such as {{{names[0]!r}: [...]}}."
        )
    return pd.DataFrame(values, columns=list(names))


def as_columns(points: pd.DataFrame) -> dict[str, Array]:
    """Return each variable's values by name."""
    return {str(name): points[name].to_numpy() for name in points}


def as_index(points: pd.DataFrame) -> pd.Index:
    """Return the points as row labels."""
    if points.shape[1] > 1:
        return pd.MultiIndex.from_frame(points)
    return pd.Index(points.iloc[:, 0]) if points.shape[1] else pd.RangeIndex(len(points))


def read_weight(weight: Any, observed: pd.DataFrame) -> Array:
    """Return a(Uᵢ) from an expression or a function of the smoothing variables, or from numbers."""
    if weight is None:
        return np.ones(len(observed))
    if isinstance(weight, str):
        weight = Columns(observed).numbers(weight)
    elif callable(weight):
        weight = weight(observed.iloc[:, 0].to_numpy() if observed.shape[1] == 1 else observed)
    values = np.asarray(weight)
    if values.shape != (len(observed),) or values.dtype.kind not in "biuf":
        raise OptionError(f"weight must give one number for each of the {len(observed)} rows used.")
    if not (np.isfinite(values).all() and values.min() >= 0 and values.any()):
        raise OptionError("weight must be finite and non-negative, and positive in some rows.")
    return values.astype(float)
