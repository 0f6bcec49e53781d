"""The instruments of a sample: whether they can identify the model, and how strongly."""

import numpy as np
import pandas as pd

from qrinfer.arrays import Array
from qrinfer.data.messages import count, listing
from qrinfer.errors import DataError, OptionError
from qrinfer.estimators.iv.inner import System
from qrinfer.linalg import check_rank, least_squares
from qrinfer.protocols import Sample


def split(sample: Sample) -> tuple[int, Array, tuple[str, ...]]:
    """Return the number of exogenous columns, which come first, and the checked instruments."""
    if sample.weights is not None:
        raise OptionError("The instrumental-variable estimators take no row weights. Remove them.")
    first = len(sample.names) - len(sample.endogenous)
    if sample.instruments is None:
        return first, np.empty((sample.nobs, 0)), ()
    Z, names = sample.instruments.to_numpy(), tuple(sample.instruments.columns)
    if len(names) < len(sample.endogenous):
        raise DataError(
            f"Too few instruments: {count(len(names), 'instrument')} ({listing(names)}) for "
            f"{len(sample.endogenous)} endogenous regressors ({listing(sample.endogenous)}). "
            "Give at least one for each."
        )
    check_rows(sample.nobs, first + len(names))
    check_rank(np.hstack([sample.X[:, :first], Z]), sample.names[:first] + names)
    return first, Z, names


def check_rows(nobs: int, columns: int, advice: str = "fewer terms") -> None:
    """Refuse a sample that the regressors and instruments would fit exactly."""
    if nobs <= columns:
        raise DataError(
            f"There are no more rows ({nobs}) than exogenous columns and instruments "
            f"({columns}). Use more data or {advice}."
        )


def linear_system(sample: Sample) -> System:
    """Return the sample's columns as they are."""
    first, Z, names = split(sample)
    return System(sample.X[:, first:], sample.X[:, :first], Z, sample.names[:first] + names)


def _residuals(columns: Array, on: Array) -> Array:
    if not on.shape[1]:
        return columns
    return columns - np.column_stack([on @ least_squares(column, on) for column in columns.T])


def _ratio(explained: Array, left: Array, restrictions: int, df: int) -> float:
    signal, noise = float(explained @ explained), float(left @ left)
    return signal / restrictions / (noise / df) if noise > 1e-20 * signal else np.inf


def first_stage(sample: Sample, system: System) -> pd.DataFrame:
    """Return each endogenous regressor's F, partial R² and conditional F.

    The last is that of Sanderson & Windmeijer (2016): the F statistic for what two-stage least
    squares on the other endogenous regressors leaves unexplained.
    """
    names, W = sample.endogenous, system.W
    D = sample.X[:, len(sample.names) - len(names) :]
    rows, excluded, df = [], W.shape[1] - system.included.stop, len(W) - W.shape[1]
    if names:
        left = _residuals(D, W)
        explained = _residuals(D, W[:, system.included]) - left
    for j in range(len(names)):
        others, blend = np.arange(len(names)) != j, np.ones(len(names))
        if others.any():
            blend[others] = -least_squares(explained[:, j], explained[:, others])
        signal = explained[:, j] @ explained[:, j]
        rows.append(
            [
                _ratio(explained[:, j], left[:, j], excluded, df),
                signal / (signal + left[:, j] @ left[:, j]),
                _ratio(explained @ blend, left @ blend, excluded - len(names) + 1, df),
            ]
        )
    index = pd.Index(names, name="term")
    return pd.DataFrame(rows, index, ["F", "partial_r2", "conditional_F"], dtype=float)
