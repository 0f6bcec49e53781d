"""Which rows a fit uses, and the checks that they must pass."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qrinfer.arrays import Array, BoolArray
from qrinfer.checks import within_limit
from qrinfer.data.expressions import check_finite
from qrinfer.data.messages import count, listing
from qrinfer.data.timeline import format_label
from qrinfer.errors import DataError, warn
from qrinfer.linalg import check_rank
from qrinfer.protocols import Sample


def _spans(index: pd.Index, rows: Any) -> str:
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    shown = [
        " to ".join(dict.fromkeys(format_label(index, int(row)) for row in (run[0], run[-1])))
        for run in runs[:5]
    ]
    return listing(shown + [""] * (len(runs) - len(shown)))


def complete_rows(
    columns: Mapping[str, Any], index: pd.Index, wanted: BoolArray, *, panel: bool = False
) -> tuple[Any, list[str]]:
    """Return the complete rows among `wanted`, as a slice if possible, and what was left out."""
    missing = {name: pd.isna(values) & wanted for name, values in columns.items()}
    lacking = [name for name, rows in missing.items() if rows.any()]
    keep = wanted.copy()
    for name in lacking:
        keep &= ~missing[name]
    rows = np.flatnonzero(keep)
    if not len(rows):
        worst = max(lacking, key=lambda name: missing[name].sum(), default=None)
        cause = f": {worst!r} is missing in {count(missing[worst].sum(), 'row')}" if worst else ""
        raise DataError(f"No complete row is left to fit{cause}. Check the data and the range.")
    first, last = int(rows[0]), int(rows[-1]) + 1
    before, after = int(wanted[:first].sum()), int(wanted[last:].sum())
    notes = []
    if before or after:
        notes.append(
            f"Trimmed {count(before + after, 'row')} with missing values: {before} at the start "
            f"and {after} at the end."
        )
    inside = np.flatnonzero(wanted[first:last] & ~keep[first:last]) + first
    if len(inside):
        names = listing(repr(name) for name in lacking if missing[name][inside].any())
        effect = "" if panel else " Rows on either side of a gap count as neighbours."
        notes.append(
            f"Dropped {count(len(inside), 'row')} inside the sample for missing values in {names}, "
            f"at {_spans(index, inside)}.{effect}"
        )
        warn(notes[-1])
    return (slice(first, last) if len(rows) == last - first else rows), notes


def stack(columns: Mapping[str, Array], rows: Any, index: pd.Index) -> Array:
    """Return the finite `rows` of the columns side by side, in memory of their own."""
    matrix = np.empty((len(index), len(columns)), order="F")
    for j, (name, values) in enumerate(columns.items()):
        matrix[:, j] = values[rows]
        check_finite(matrix[:, j], name, index)
    return matrix


def check_sample(sample: Sample) -> Sample:
    """Return `sample` if a regression can be fitted to it."""
    count, width = sample.X.shape
    if not width:
        raise DataError("The model has no regressor. Write 'y ~ 1' for a constant alone.")
    within_limit("parameters", width, width * (2 * count + 4 * width))
    y, weights = sample.y, sample.weights
    if weights is not None:
        if weights.min() < 0:
            row = format_label(sample.index, int(weights.argmin()))
            raise DataError(
                f"The weights must not be negative, but are {weights.min():g} at {row}."
            )
        y = y[weights > 0]
    if len(y) <= width:
        kind = "rows" if weights is None else "rows of positive weight"
        relation = "fewer" if len(y) < width else "no more"
        raise DataError(
            f"There are {relation} {kind} ({len(y)}) than parameters ({width}: "
            f"{listing(sample.names)}). Use more data or fewer terms."
        )
    if y.min() == y.max():
        raise DataError(f"The response {sample.response!r} is constant, so nothing explains it.")
    check_rank(sample.X, sample.names, weights)
    return sample
