"""The user's data as a pandas frame in time order."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from qrinfer.data.ranges import sample_mask
from qrinfer.data.timeline import format_label, in_time_order, is_dated, missing_periods
from qrinfer.errors import DataError, warn

__all__ = ["as_frame", "format_label", "sample_mask"]


def as_frame(data: Any, *, dates: Any = None) -> pd.DataFrame:
    """Return `data` as a pandas frame in time order, without changing `data`."""
    frame = data if isinstance(data, pd.DataFrame) else _to_pandas(data)
    if dates is False or not is_dated(frame.index):
        return frame
    frame, moved = in_time_order(frame)
    for message in (moved, missing_periods(frame.index)):
        if message:
            warn(message)
    return frame


def _to_pandas(data: Any) -> pd.DataFrame:
    if hasattr(data, "to_pandas"):
        return pd.DataFrame(data.to_pandas())
    if isinstance(data, Mapping):
        return pd.DataFrame(dict(data))
    raise DataError(f"The data must be a table, not {type(data).__name__}.")
