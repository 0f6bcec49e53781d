"""Formats that store their columns' types: Stata, Parquet and R."""

import io
from typing import Any

import numpy as np
import pandas as pd

from qrinfer.data.reading.rfiles import read_r
from qrinfer.errors import DataError, QrinferError


def read_typed(raw: bytes, kind: str, table: str | int | None, notes: list[str]) -> pd.DataFrame:
    """Read a "Stata", "Parquet" or "R" file into columns of numpy's own types."""
    try:
        if kind == "Stata":
            # Labelled values stay numbers, as they are in Stata's own regressions.
            frame = pd.read_stata(io.BytesIO(raw), convert_categoricals=False)
        elif kind == "Parquet":
            frame = pd.read_parquet(io.BytesIO(raw), engine="pyarrow")
        else:
            frame = read_r(raw, table, notes)
    except QrinferError:
        raise
    except Exception as error:  # These parsers fail on damaged files in many different ways.
        raise DataError(
            f"The file cannot be read in {kind} format ({type(error).__name__}: {error}). Save "
            "it again, or as CSV."
        ) from error
    if frame.empty:
        raise DataError("The table has no rows.")
    if frame.columns.has_duplicates:
        name = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"Several columns are named {name!r}. Rename all but one.")
    columns = {str(name): _widen(column) for name, column in frame.items()}
    return pd.DataFrame(columns, index=frame.index)


def _widen(column: "pd.Series[Any]") -> Any:
    """Widen small types, whose arithmetic would overflow or round inside a formula."""
    kind = column.dtype.kind
    if kind in "iu" and not column.hasnans and column.max() < 2**63:
        return column.to_numpy(dtype=np.int64)
    if kind == "b" and not column.hasnans:
        return column.to_numpy(dtype=bool)
    if kind in "iufb" or pd.api.types.infer_dtype(column) in ("decimal", "boolean"):
        return column.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
    return column.array
