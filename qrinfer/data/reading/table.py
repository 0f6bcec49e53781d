"""`read_table`: from a path to a dated frame, whatever the format."""

import os
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from qrinfer.data.dates import DatesOption, role_of, with_dates
from qrinfer.data.messages import count, listing, option
from qrinfer.data.ranges import Bound, sample_mask
from qrinfer.data.reading.columns import to_frame
from qrinfer.data.reading.layout import find_table
from qrinfer.data.reading.text import read_text
from qrinfer.data.reading.typed import read_typed
from qrinfer.data.reading.workbook import read_sheet
from qrinfer.data.timeline import is_dated, missing_periods, wall_clock
from qrinfer.errors import DataError, OptionError, suggest, warn

_SIGNATURES = {b"PK\x03\x04": "workbook", b"\xd0\xcf\x11\xe0": "workbook", b"PAR1": "Parquet"}
_SUFFIXES = {".dta": "Stata", ".parquet": "Parquet", ".rds": "R", ".rda": "R", ".rdata": "R"}
_OPTIONS = {
    "text": {"table", "encoding", "delimiter", "decimal", "header"},
    "workbook": {"sheet", "table", "decimal", "header"},
    "R": {"table"},
}
_USUAL_CODES = (-99.99, -999.0, -999.99, -9999.0, -99999.0)


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    table: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    dates: DatesOption = None,
    dayfirst: bool | None = None,
    start: Bound = None,
    end: Bound = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Stata, Parquet or R file as its publisher saved it.

    The options are needed only where a file is ambiguous, and a message then names the one to
    pass. Whatever was skipped, sorted or assumed is given as one warning. A column in which some
    cell is neither a number nor a missing value stays text.

    Parameters
    ----------
    path : str or path
        A local file.
    sheet : str or int, optional
        A workbook's sheet, by name or counting from 1. By default the first that holds a table.
    table : str or int, optional
        Which of several tables in a file or sheet, counting from 1, or the name of an R object.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1252"``.
    delimiter : str, optional
        One character, ``"tab"``, or ``"space"`` for any run of spaces.
    decimal : {".", ","}, optional
        The decimal mark. The other one is then a thousands separator.
    header : int, optional
        The line or row of the column names, counting from 1; 0 if there is none.
    missing : str, number or list, optional
        Marks for a missing value, such as ``-99.99``, besides the usual ones.
    dates : str, list of str or False, optional
        The date column, or the columns of the year, the quarter or month, and the day. False reads
        a cross-section or a panel, leaving its rows in their order.
    dayfirst : bool, optional
        Whether 01/02/2020 is in February.
    start, end : str, int or date, optional
        The first and last period to keep, such as ``"1973Q1"``, ``192601`` or ``1990``.

    Returns
    -------
    pandas.DataFrame
        Dated rows are sorted and indexed by a DatetimeIndex named ``"date"``, months and quarters
        by their first day. ``attrs["notes"]`` lists what was skipped, sorted or assumed.

    Raises
    ------
    DataError
        If the file cannot be read, is ambiguous, or repeats a date.
    OptionError
        If an option is invalid or does not apply to the file's format.
    """
    file = Path(path).expanduser()
    raw = _read_bytes(file)
    kind = _SIGNATURES.get(raw[:4]) or _SUFFIXES.get(file.suffix.lower(), "text")
    given = {"sheet": sheet, "table": table, "encoding": encoding, "delimiter": delimiter}
    _check_options(kind, {**given, "decimal": decimal, "header": header}, dayfirst)
    marks = _marks(missing)
    notes: list[str] = []
    try:
        if kind in ("text", "workbook"):
            if kind == "text":
                grid = read_text(raw, encoding, delimiter, marks, notes)
            else:
                grid = read_sheet(raw, sheet, marks, notes)
            found = find_table(grid, None if table is None else int(table), header, notes)
            frame = to_frame(grid, found, decimal, notes)
        else:
            frame = read_typed(raw, kind, table, notes)
        frame = _drop_empty_columns(_apply_missing(frame, marks, notes), notes)
        frame = _index_by_date(frame, dates, dayfirst, notes)
    except DataError as error:
        raise DataError(f"{file.name}: {error}") from error.__cause__
    if start is not None or end is not None:
        frame = frame.loc[sample_mask(frame.index, start, end)]
    _report(frame, file.name, dates, notes)
    return frame


def _read_bytes(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except FileNotFoundError:
        near = suggest(file.name, os.listdir(file.parent)) if file.parent.is_dir() else ""
        hint = f" {near}" if near.startswith("Did") else ""
        raise DataError(f"There is no file {str(file)!r}.{hint}") from None
    except OSError as error:
        raise DataError(f"Cannot read {str(file)!r}: {error.strerror}.") from None


def _check_options(kind: str, options: dict[str, Any], dayfirst: object) -> None:
    table, header = options["table"], options["header"]
    rules = {
        "table": (kind == "R" or (str(table).isdecimal() and int(table) > 0), "a number from 1 up"),
        "header": (type(header) is int and header >= 0, "a line number, or 0 for none"),
        "decimal": (options["decimal"] in (".", ","), '"." or ","'),
        "encoding": (isinstance(options["encoding"], str), "a name"),
        "delimiter": (isinstance(options["delimiter"], str), "text"),
        "sheet": (type(options["sheet"]) in (str, int), "a name or a number"),
    }
    for name, (valid, wanted) in rules.items():
        if options[name] is None:
            continue
        if name not in _OPTIONS.get(kind, ()):
            raise OptionError(f"{name} (--{name}) does not apply to this {kind} file.")
        if not valid:
            raise OptionError(f"{name} (--{name}) must be {wanted}, not {options[name]!r}.")
    if dayfirst is not None and not isinstance(dayfirst, bool):
        raise OptionError(f"dayfirst must be true or false, not {dayfirst!r}.")


def _marks(missing: Any) -> list[str]:
    marks = [] if missing is None else missing if isinstance(missing, list | tuple) else [missing]
    return [str(mark).strip() for mark in marks]


def _apply_missing(frame: pd.DataFrame, marks: list[str], notes: list[str]) -> pd.DataFrame:
    """Blank the user's marks by value, so that -99 matches -99.0, and point out likely ones."""
    codes = pd.to_numeric(pd.Series([m.replace(",", ".") for m in marks]), errors="coerce").dropna()
    suspects: dict[float, list[str]] = {}
    for name, column in frame.items():
        numeric = column.dtype.kind in "if"
        if marks:
            # Stata often stores -99.99 in single precision.
            wanted = [*codes, *codes.astype("float32").astype(float)] if numeric else marks
            frame[name] = column = column.mask(column.isin(wanted))
        if numeric and (low := column.min()) in _USUAL_CODES:
            rest = column[column > low]
            if rest.empty or rest.min() > 0.8 * low:
                suspects.setdefault(float(low), []).append(repr(name))
    notes += [
        f"The value {code:g} in {listing(names)} was kept as a number; if it marks a missing "
        f"value, pass {option('missing', f'{code:g}')}."
        for code, names in suspects.items()
    ]
    return frame


def _drop_empty_columns(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    empty = frame.columns[frame.isna().all().to_numpy()]
    if len(empty):
        notes.append(f"Skipped {count(len(empty), 'empty column')}: {listing(empty, 10)}.")
    return frame.drop(columns=empty)


def _index_by_date(
    frame: pd.DataFrame, dates: DatesOption, dayfirst: bool | None, notes: list[str]
) -> pd.DataFrame:
    frame, sources = with_dates(frame, dates, dayfirst, notes)
    if dates is False or not is_dated(frame.index):
        return frame
    frame = frame.set_axis(pd.DatetimeIndex(wall_clock(frame.index), name="date").as_unit("us"))
    return frame.drop(columns=[name for name in sources if not _is_regressor(frame, name, sources)])


def _is_regressor(frame: pd.DataFrame, name: Hashable, sources: list[Hashable]) -> bool:
    """Keep a year or a quarter, which may serve as a trend or as seasonal dummies."""
    role = role_of(name)
    if len(sources) > 1:
        return role in ("year", "quarter", "month", "day") and not frame[name].hasnans
    return role == "year" and frame[name].dtype.kind in "if"


def _report(frame: pd.DataFrame, name: str, dates: DatesOption, notes: list[str]) -> None:
    if notes:
        warn(f"{name}: {' '.join(notes)}")
    if dates is not False and is_dated(frame.index) and (gaps := missing_periods(frame.index)):
        # Worded as `as_frame` words it, so that a command can show it once.
        warn(gaps)
        notes.append(gaps)
    frame.attrs = {"notes": notes, "dates": False} if dates is False else {"notes": notes}
