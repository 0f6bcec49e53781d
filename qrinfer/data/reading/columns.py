"""A located table as a frame of named, typed columns."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qrinfer.arrays import Array, IntArray
from qrinfer.data.dates import role_of
from qrinfer.data.messages import count, listing, option
from qrinfer.data.reading.grid import MISSING, SPREADSHEET_ERRORS, Grid, flags
from qrinfer.data.reading.layout import Table
from qrinfer.data.reading.numbers import decimal_mark, first_stray, read_numbers
from qrinfer.errors import DataError

_TRUTH = {"true": 1.0, "false": 0.0}


def to_frame(grid: Grid, table: Table, decimal: str | None, notes: list[str]) -> pd.DataFrame:
    """Convert each column to numbers if every one of its cells is a number or missing."""
    rows = table.rows
    places = _name_columns(grid, table, notes)
    cells = {name: grid.column(place, rows) for name, place in places.items()}
    stored = {name: _stored(grid, rows, place) for name, place in places.items()}
    written = {name: _without(cells[name], stored[name]) for name in places}
    readings = {name: read_numbers(written[name]) for name in places}
    mark = decimal or decimal_mark(readings, written, grid.delimiter, notes)
    columns: dict[str, Any] = {}
    percent = []
    for name, reading in readings.items():
        values = reading.by_mark.get(mark)
        if values is None and decimal is None:
            values = next(iter(reading.by_mark.values()), None)
        known = stored[name]
        two_scales = reading.percent and known is not None and (np.abs(known) > 0).any()
        if values is None or two_scales or _month_dot_year(name, cells[name]):
            columns[name] = _not_numbers(grid, rows, name, cells[name], decimal, notes)
        else:
            columns[name] = _narrow(values if known is None else np.fmax(known, values))
            percent += [repr(name)] * reading.percent
    if percent:
        notes.append(f"Percent signs were dropped in {listing(percent)}, so 5% is 5.")
    notes += _error_cells(grid, rows)
    return _without_totals(pd.DataFrame(columns), notes)


def _stored(grid: Grid, rows: IntArray, place: int) -> Array | None:
    return None if grid.numbers is None else grid.numbers[rows, place]


def _without(cells: Any, stored: Array | None) -> Any:
    """Blank the cells that a sheet stores as numbers, whose decimal mark is not in question."""
    return cells if stored is None else pc.if_else(np.isnan(stored), cells, None)


def _month_dot_year(name: str, cells: Any) -> bool:
    if role_of(name) is None:
        return False
    return bool(pc.all(pc.match_substring_regex(cells, r"^[01]\d\.(19|20)\d\d$")).as_py())


def _narrow(values: Array) -> Any:
    whole = (np.abs(values) < 2**53).all() and (values == np.floor(values)).all()
    return values.astype(np.int64) if whole else values


def _not_numbers(
    grid: Grid, rows: IntArray, name: str, cells: Any, decimal: str | None, notes: list[str]
) -> Any:
    words = pc.utf8_lower(cells)
    if pc.all(pc.is_in(words.drop_null(), pa.array(_TRUTH, words.type))).as_py():
        return _narrow(words.to_pandas().map(_TRUTH).to_numpy(dtype=float))
    stray = None if role_of(name) in ("date", "year") else first_stray(cells, decimal)
    if stray is not None and not _month_dot_year(name, cells):
        value = cells[stray].as_py()
        fix = "write 0 if it means zero" if value in ("-", "–", "—") else "correct it"
        notes.append(
            f"Column {name!r} was left as text, because {grid.unit} {rows[stray] + 1} has "
            f"{value!r}; {fix} or, if it marks a missing value, pass "
            f"{option('missing', value)}."
        )
    return cells.to_pandas()


def _name_columns(grid: Grid, table: Table, notes: list[str]) -> dict[str, int]:
    """Return the position of each column that has a name or a value, under a unique name."""
    used: Any = grid.kinds[table.rows].any(axis=0)
    names = [""] * len(used)
    if table.header is not None:
        names = [" ".join(name.split()) for name in grid.row(table.header)]
        if grid.delimiter:
            names = _line_up(grid, table, names, notes)
    places: dict[str, int] = {}
    for place, name in enumerate(names):
        if not name and not used[place]:
            continue
        base = unique = name or f"column{place + 1}"
        number = 1
        while unique in places or (unique != name and unique in names):
            number += 1
            unique = f"{base}_{number}"
        if name and unique != name:
            notes.append(f"Column {place + 1} repeats the name {name!r} and is called {unique!r}.")
        places[unique] = place
    if between := max(places.values()) - min(places.values()) + 1 - len(places):
        notes.append(f"Skipped {count(between, 'empty column')} without a name.")
    return places


def _line_up(grid: Grid, table: Table, names: list[str], notes: list[str]) -> list[str]:
    """Check that the lines have as many cells as there are names: a stray one shifts the rest."""
    assert table.header is not None
    lengths = np.diff(grid.starts)
    expected, found = int(lengths[table.header]), lengths[table.rows]
    too_long = grid.kinds[table.rows, expected:].any(axis=1)
    if (found == expected + 1).all() and too_long.any() and _has_row_names(grid, table.rows):
        notes.append("The first column has no name and was taken to label the rows, as R does.")
        return ["", *names[:-1]]
    if too_long.any():
        row = table.rows[np.argmax(too_long)]
        raise DataError(
            f"Line {row + 1} has {lengths[row]} cells, but line {table.header + 1} has "
            f"{count(expected, 'column name')}. Put quotes round cells that contain "
            f"{grid.delimiter!r}, or pass the right {option('delimiter', ';')} or "
            f"{option('header', 'N')}."
        )
    named = max((place + 1 for place, name in enumerate(names) if name), default=0)
    if len(short := table.rows[found < named]):
        problem = f"{count(len(short), 'line')} ({listing(short + 1)}) with fewer cells than names"
        if grid.delimiter == " ":
            raise DataError(
                f"Found {problem}, and spaces do not show which cells are missing. Save the file "
                f"as CSV, or pass the right {option('delimiter', ';')}."
            )
        notes.append(f"Found {problem}; their last columns were read as missing.")
    return names


def _has_row_names(grid: Grid, rows: IntArray) -> bool:
    labels = grid.column(0, rows)
    if pc.count_distinct(labels).as_py() < len(rows):
        return False
    numbers = read_numbers(labels).by_mark
    return not numbers or np.array_equal(numbers.get(".", []), np.arange(1, len(rows) + 1))


def _error_cells(grid: Grid, rows: IntArray) -> list[str]:
    row, column = np.nonzero(grid.kinds[rows] == MISSING)
    marks = grid.cells.take(grid.starts[rows[row]] + column)
    errors = flags(pc.is_in(pc.utf8_lower(marks), pa.array(SPREADSHEET_ERRORS, marks.type)))
    if not errors.any():
        return []
    first = int(np.argmax(errors))
    return [
        f"Read {count(int(errors.sum()), 'spreadsheet error')} as missing "
        f"({grid.unit} {rows[row[first]] + 1}: {marks[first].as_py()})."
    ]


def _without_totals(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Drop a last row that has no label but holds the sum of every column of numbers."""
    values = frame.select_dtypes("number").to_numpy(dtype=float)
    values = values[:, np.isfinite(values[-1])]
    if len(values) < 6 or not (np.count_nonzero(np.nan_to_num(values), axis=0) > 5).any():
        return frame
    if not np.allclose(np.nansum(values[:-1], axis=0), values[-1], rtol=1e-9, atol=0):
        return frame
    notes.append("Skipped the last row, which holds the totals of the rows above.")
    return frame.iloc[:-1]
