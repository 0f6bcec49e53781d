"""The cells of a text file or a sheet, before any of them is taken for a name or a number."""

from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from qrinfer.arrays import Array, BoolArray, IntArray
from qrinfer.data.spellings import ANY_DATE

EMPTY, MISSING, VALUE, TEXT = range(4)

SPREADSHEET_ERRORS = ("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
# A dash is left out on purpose: accountants and statistical offices write it for zero.
MISSING_MARKS = (
    *(".", "..", "...", "…", ":", "na", "n/a", "n.a.", "n.a", "nan", "<na>", "nat", "null", "nd"),
    *("#n/a", "#na", "#nv", "#n/a n/a", *SPREADSHEET_ERRORS),
    *(f".{letter}" for letter in ascii_lowercase),  # Stata and SAS
)
_PLAIN_NUMBER = r"^-?[0-9]+(\.[0-9]+)?$"
_ANY_NUMBER = r"[-+−–(]?[$€£¥]? ?-?[.,]?\d[\d.,'’\pZ]*(e[-+]?\d+)?[%$€£¥]?[-)]?|[-+]?inf(inity)?"


def flags(array: Any) -> BoolArray:
    """Return an Arrow array of truth values as a numpy one, with False for null."""
    return np.asarray(array.fill_null(False).to_numpy(zero_copy_only=False))


@dataclass(frozen=True)
class Grid:
    """Rows of trimmed text, each cell marked EMPTY, MISSING, VALUE (number or date) or TEXT."""

    cells: Any  # One Arrow array, row after row.
    starts: IntArray  # Where each row begins in `cells`, and where the last one ends.
    kinds: NDArray[np.int8]
    delimiter: str | None  # None for a sheet.
    numbers: Array | None  # The cells that a sheet stores as numbers, NaN elsewhere.

    @classmethod
    def of(
        cls,
        rows: Any,
        missing: list[str],
        delimiter: str | None = None,
        numbers: Array | None = None,
    ) -> "Grid":
        """Build a grid from an Arrow array of lists of text."""
        cells = pc.utf8_trim_whitespace(rows.flatten())
        starts = rows.offsets.to_numpy().astype(np.int64)
        lengths = np.diff(starts)
        kinds = np.zeros((len(lengths), lengths.max(initial=0)), np.int8)
        kinds[np.arange(kinds.shape[1]) < lengths[:, None]] = _classify(cells, missing)
        return cls(cells, starts, kinds, delimiter, numbers)

    @property
    def unit(self) -> str:
        """What users call a row of this grid."""
        return "line" if self.delimiter else "row"

    def row(self, row: int) -> list[str]:
        """Return one row, padded to the grid's width."""
        cells: list[str] = self.cells[self.starts[row] : self.starts[row + 1]].to_pylist()
        return cells + [""] * (self.kinds.shape[1] - len(cells))

    def column(self, column: int, rows: IntArray) -> Any:
        """Return some rows of one column, with null for empty and missing cells."""
        absent = self.kinds[rows, column] <= MISSING
        return self.cells.take(pa.array(self.starts[rows] + column, mask=absent))


def _classify(cells: Any, missing: list[str]) -> NDArray[np.int8]:
    kinds = np.full(len(cells), VALUE, np.int8)
    others = ~flags(pc.match_substring_regex(cells, _PLAIN_NUMBER))
    rest = pc.utf8_lower(cells.filter(others))
    marks = pa.array([*MISSING_MARKS, *(mark.lower() for mark in missing)], rest.type)
    tests = [
        pc.equal(rest, ""),
        pc.is_in(rest, marks),
        pc.match_substring_regex(rest, f"^(?:{_ANY_NUMBER}|{ANY_DATE})$"),
    ]
    kinds[others] = np.select([flags(test) for test in tests], [EMPTY, MISSING, VALUE], TEXT)
    return kinds
