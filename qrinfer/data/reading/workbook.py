"""Excel and OpenDocument workbooks. Formulas are never evaluated: their saved values are read."""

import io
import re
import unicodedata
import zipfile
from typing import Any

import numpy as np
import pyarrow as pa

from qrinfer.data.messages import listing, option
from qrinfer.data.reading.grid import VALUE, Grid
from qrinfer.errors import DataError, OptionError, suggest


def read_sheet(raw: bytes, sheet: str | int | None, missing: list[str], notes: list[str]) -> Grid:
    """Return the cells of the chosen sheet, or of the first that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is None:
            shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
            grid = _first_table(book, shown, missing, notes)
        else:
            grid = _grid(book, _sheet_name(sheet, book.sheet_names), missing)
        notes += _lost_cells(raw)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise DataError(
            f"The file cannot be opened as a workbook ({error}). Unpack it if it is a zip archive, "
            "or save it again without a password."
        ) from None
    return grid


def _sheet_name(sheet: str | int, names: list[str]) -> str:
    if str(sheet) in names:
        return str(sheet)
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise OptionError(f"There is no sheet {sheet!r}. {suggest(sheet, names)}")


def _first_table(book: Any, names: list[str], missing: list[str], notes: list[str]) -> Grid:
    """Take the first sheet with rows of several values; failing that, the one with most values."""
    grids = {}
    for name in names:
        grids[name] = _grid(book, name, missing)
        values = (grids[name].kinds == VALUE).sum(axis=1)
        if np.count_nonzero(values > 1) >= 3 or np.count_nonzero(values) >= 20:
            break
    else:
        if not grids:
            raise DataError(f"Every sheet is hidden; choose one with {option('sheet', 1)}.")
        name = max(grids, key=lambda name: np.count_nonzero(grids[name].kinds == VALUE))
    if others := [other for other in names if other != name]:
        notes.append(
            f"Read sheet {name!r}, not {listing(map(repr, others))}; choose another with "
            f"{option('sheet', others[0])}."
        )
    return grids[name]


def _grid(book: Any, name: str, missing: list[str]) -> Grid:
    sheet = book.get_sheet_by_name(name)
    rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
    numbers = np.array([[c if type(c) in (float, int) else np.nan for c in r] for r in rows], float)
    text = pa.array([[_text(cell) for cell in row] for row in rows], pa.list_(pa.large_string()))
    return Grid.of(text, missing, numbers=numbers)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return unicodedata.normalize("NFC", str(cell))


def _lost_cells(raw: bytes) -> list[str]:
    """Report the cells that the reader hands over as empty although they are not."""
    if not raw.startswith(b"PK"):
        return []
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = [name for name in archive.namelist() if name.startswith("xl/worksheets/sheet")]
        xml = b"".join(archive.read(name) for name in parts)
    notes = []
    if errors := set(re.findall(rb"<v>(#(?!N/A)[A-Z/0]+[!?])</v>", xml)):
        shown = listing(sorted(error.decode() for error in errors))
        notes.append(f"The workbook has error cells ({shown}), which are read as missing.")
    if re.search(rb"</f>(?:<v ?/>|<v></v>)?</c>", xml):
        notes.append(
            "The workbook has formulas without a saved value, which are read as missing; to "
            "compute them, open and save it in a spreadsheet program."
        )
    return notes
