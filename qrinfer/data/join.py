"""Several dated tables as one, averaged to a common frequency."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from qrinfer.data.dates import role_of, with_dates
from qrinfer.data.frames import to_pandas
from qrinfer.data.messages import count, listing
from qrinfer.data.timeline import (
    Dates,
    format_date,
    format_label,
    is_dated,
    missing_periods,
    spacing,
    wall_clock,
)
from qrinfer.errors import DataError, OptionError, suggest, warn

_MONTHS = {"monthly": 1, "quarterly": 3, "semiannual": 6, "annual": 12}
_FREQUENCIES = ("daily", "weekly", *_MONTHS)
# The days that may pass without an observation at the edge of a fully covered period.
_SLACK = {"intraday": 4, "daily": 4, "weekly": 6}


def join_tables(
    frames: Sequence[Any] | Mapping[str, Any], *, frequency: str | None = None, how: str = "outer"
) -> pd.DataFrame:
    """Join dated tables on their dates, averaging them to a lower frequency if asked.

    Months, quarters and years are matched as periods, whichever of their days a table uses.

    Parameters
    ----------
    frames : list or dict of tables
        Tables with dates and with distinct column names. The keys of a dict name the tables in
        messages.
    frequency : {"daily", "weekly", "monthly", "quarterly", "semiannual", "annual"}, optional
        The frequency of the result; needed when those of the tables differ. A period's value is
        the mean of the values dated within it, missing ones aside. Weeks begin on Monday.
    how : {"outer", "inner"}
        Keep the dates of any table, so that lags and leads can reach them, or only those of all.

    Returns
    -------
    pandas.DataFrame
        Indexed by date, periods by their first day. ``attrs["notes"]`` says what was averaged,
        left out or only partly covered.
    """
    for name, value, valid in (
        ("frequency", frequency or "daily", _FREQUENCIES),
        ("how", how, ("outer", "inner")),
    ):
        if value not in valid:
            raise OptionError(f"{name}={value!r} is not known. {suggest(value, valid)}")
    cautions: list[str] = []
    tables = {name: _dated(name, data, cautions) for name, data in _by_name(frames).items()}
    own = {name: spacing(wall_clock(table.index)).frequency for name, table in tables.items()}
    target = frequency or _shared_frequency(tables, own)
    if target:
        tables = {k: _average(k, table, own[k], target, cautions) for k, table in tables.items()}
    joined = _side_by_side(tables, how, cautions)
    averaged = [
        f"The {own[name]} values of {name} were averaged to {target} values."
        for name in tables
        if target and own[name] != target
    ]
    gaps = missing_periods(joined.index)
    joined.attrs = {"notes": averaged + cautions + ([gaps] if gaps else [])}
    for message in (" ".join(cautions), gaps):
        if message:
            warn(message)
    return joined


def _by_name(frames: Sequence[Any] | Mapping[str, Any]) -> Mapping[str, Any]:
    if not isinstance(frames, list | tuple | Mapping) or not frames:
        raise OptionError("join_tables needs a list or a dict of one or more tables.")
    if isinstance(frames, Mapping):
        return frames
    return {f"table {i}": frame for i, frame in enumerate(frames, 1)}


def _dated(name: str, data: Any, notes: list[str]) -> pd.DataFrame:
    own_notes: list[str] = []
    try:
        frame, sources = with_dates(to_pandas(data), None, None, own_notes)
    except DataError as error:
        raise DataError(f"In {name}: {error}") from None
    if not is_dated(frame.index) or frame.empty:
        raise DataError(f"There are no dates in {name}, so it cannot be joined to the others.")
    notes += [f"In {name}: {note}" for note in own_notes]
    frame = frame.drop(columns=[column for column in sources if not _is_calendar(column)])
    return frame.set_axis(pd.DatetimeIndex(wall_clock(frame.index), name="date").as_unit("us"))


def _is_calendar(column: Any) -> bool:
    return role_of(column) in ("year", "quarter", "month", "day")


def _shared_frequency(tables: dict[str, pd.DataFrame], own: dict[str, str]) -> str | None:
    """Return the period by which to match dates, or None to match them exactly."""
    kinds = set(own.values())
    if len(kinds) > 1:
        lowest = max(kinds & set(_FREQUENCIES), key=_FREQUENCIES.index, default="daily")
        raise DataError(
            f"The tables differ in frequency ({listing(f'{k} is {v}' for k, v in own.items())}). "
            f'Pass frequency="{lowest}" to average them to one.'
        )
    (kind,) = kinds
    if kind == "weekly":
        weekdays = {pd.Series(t.index).dt.day_name().mode()[0] for t in tables.values()}
        if len(weekdays) > 1:
            raise DataError(
                f"The weekly tables are dated on different days ({listing(sorted(weekdays))}). "
                'Pass frequency="weekly" to match them by calendar week.'
            )
    return kind if kind in _MONTHS or kind == "daily" else None


def _period(dates: Dates, frequency: str) -> tuple[Dates, Dates]:
    """Return the first day of each date's period, and of the period after."""
    days = dates.astype("M8[D]")
    if frequency == "daily":
        return days, days + 1
    if frequency == "weekly":
        monday = days - (days.view(np.int64) + 3) % 7
        return monday, monday + 7
    months = days.astype("M8[M]")
    first = months - months.view(np.int64) % _MONTHS[frequency]
    return first.astype("M8[D]"), (first + _MONTHS[frequency]).astype("M8[D]")


def _average(
    name: str, table: pd.DataFrame, own: str, target: str, notes: list[str]
) -> pd.DataFrame:
    if own in _FREQUENCIES[_FREQUENCIES.index(target) + 1 :]:
        raise DataError(
            f"The dates of {name} are {own}, and {target} values cannot be had by averaging them. "
            f'Pass frequency="{own}".'
        )
    periods = pd.DatetimeIndex(_period(wall_clock(table.index), target)[0], name="date")
    periods = periods.as_unit("us")
    if own == target and periods.is_unique:
        return table.set_axis(periods)
    numbers = table.select_dtypes(["number", "bool"])
    numbers = numbers.drop(columns=[c for c, x in numbers.items() if _varies_within(x, periods)])
    if others := [repr(column) for column in table.columns if column not in numbers.columns]:
        notes.append(
            f"Left out {listing(others)} of {name}, since text and dates cannot be averaged."
        )
    partial: dict[str, list[str]] = {}
    for column, values in numbers.items():
        short = _partly_covered(wall_clock(values.dropna().index), own, target)
        if len(short):
            labels = listing(format_date(first, target) for first in short)
            partial.setdefault(labels, []).append(repr(column))
    notes += [
        f"The averages of {listing(columns)} cover only part of {labels}."
        for labels, columns in partial.items()
    ]
    return numbers.astype(float).groupby(periods).mean()


def _varies_within(column: "pd.Series[Any]", periods: pd.DatetimeIndex) -> bool:
    """Spot a column such as the month in quarterly averages, whose mean would mean nothing."""
    return _is_calendar(column.name) and bool((column.groupby(periods).nunique() > 1).any())


def _partly_covered(dates: Dates, own: str, target: str) -> Dates:
    """Return the periods in which observations at frequency `own` are lacking."""
    first, after = _period(dates, target)
    if own in _MONTHS:
        periods, counts = np.unique(first, return_counts=True)
        return periods[counts < _MONTHS[target] // _MONTHS[own]]
    if len(dates) == 0 or own not in _SLACK:
        return first[:0]
    days = dates.astype("M8[D]")
    slack = np.timedelta64(2 if target == "weekly" else _SLACK[own], "D")
    late, early = days[0] - first[0] > slack, after[-1] - 1 - days[-1] > slack
    return np.unique(first[[0, -1]][[late, early]])


def _same_calendar(one: "pd.Series[Any]", other: "pd.Series[Any]") -> bool:
    both = one.notna() & other.notna()
    return _is_calendar(one.name) and one[both].tolist() == other[both].tolist()


def _side_by_side(tables: dict[str, pd.DataFrame], how: str, notes: list[str]) -> pd.DataFrame:
    indexes = [table.index for table in tables.values()]
    shared, every = indexes[0], indexes[0]
    for index in indexes[1:]:
        shared, every = shared.intersection(index), every.union(index)
    if shared.empty:
        spans = (
            f"{name} runs from {format_label(table.index, 0)} to {format_label(table.index, -1)}"
            for name, table in tables.items()
        )
        raise DataError(f"The tables have no date in common: {listing(spans)}.")
    if how == "inner" and len(every) > len(shared):
        notes.append(f"Left out {count(len(every) - len(shared), 'date')} that some table lacks.")
    index = (shared if how == "inner" else every).rename("date")
    columns: dict[Any, pd.Series[Any]] = {}
    owners: dict[Any, str] = {}
    for name, table in tables.items():
        for column, values in table.reindex(index).items():
            if column in columns and not _same_calendar(columns[column], values):
                raise DataError(
                    f"Both {owners[column]} and {name} have a column {column!r}. Rename one."
                )
            columns[column] = columns[column].fillna(values) if column in columns else values
            owners[column] = name
    return pd.DataFrame(columns, index=index)
