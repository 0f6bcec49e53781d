"""From a formula and a frame, or from arrays, to the checked sample that estimators take."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from qrinfer.arrays import Array
from qrinfer.data.encoding import Encoded, Encoder, encode, outside_series
from qrinfer.data.expressions import Columns, check_finite
from qrinfer.data.formula import Formula, parse_formula
from qrinfer.data.frames import as_frame, sample_mask, to_pandas
from qrinfer.data.matrices import as_rows, clean_sample, matrix_columns, matrix_frame, vector
from qrinfer.data.rows import check_sample, complete_rows, stack
from qrinfer.errors import DataError, FormulaError, warn
from qrinfer.protocols import Sample

_WEIGHTS = "weights"
_TIMED = re.compile(r"\b(lag|lead|lead_sum|diff|shift|pct_change|cumsum)\s*\(")


@dataclass(frozen=True, eq=False)
class Design:
    """A sample, with what is needed to describe it and to build the same columns on new rows."""

    sample: Sample
    formula: Formula | None = None
    encoder: Encoder | None = None
    notes: tuple[str, ...] = ()
    groups: str | None = None
    dates: Any = None

    @property
    def label(self) -> str:
        """The formula, or the like of one for arrays."""
        if self.formula is not None:
            return self.formula.text.strip()
        return f"{self.sample.response} ~ {' + '.join(self.sample.names)}"

    def regressors(self, new: Any = None) -> tuple[Array, pd.Index]:
        """Return the regressors and labels of `new` rows, or the sample's own."""
        if new is None:
            return self.sample.X, self.sample.index
        if self.formula is None or self.encoder is None:
            columns, index = matrix_columns(new, self.sample.names)
        else:
            frame = self.new_frame(new)
            # Prediction needs no instruments, unless formulaic encoded them with the rest.
            encoder = self.encoder
            if encoder.spec is None:
                encoder = Encoder(self.formula.regressors, None, {})
            encoded = encoder.apply(Columns(frame, self.groups, new=True))
            columns, index = _flatten(encoded, self.formula.regressors), frame.index
        matrix = stack(columns, slice(None), index)
        if lacking := int(np.isnan(matrix).any(axis=1).sum()):
            warn(
                f"{lacking} of the {len(index)} new rows lack a regressor, so their predictions "
                "are NaN. A lag needs the earlier rows in the new data too."
            )
        return matrix, index

    def new_frame(self, new: Any) -> pd.DataFrame:
        """Return `new` rows as a frame, in the order that `regressors` gives them."""
        if isinstance(new, pd.Series) and any(
            isinstance(label, str) and label in self.label for label in new.index
        ):
            new = new.to_dict()  # one row, as from data.iloc[-1]
        frame, dates = to_pandas(as_rows(new)), self.dates
        # Scenarios may repeat a date; only lags need time order, and the fit's own.
        if dates is False or not _TIMED.search(self.label.partition("~")[2]):
            return as_frame(frame, dates=False)
        named = dates if isinstance(dates, list | tuple) else [dates]
        present = all(name in frame.columns or name in frame.index.names for name in named)
        return as_frame(frame, dates=dates if present else None)


def _flatten(encoded: Encoded, terms: Sequence[Any]) -> dict[str, Array]:
    names = [name for term in terms for name in encoded[term]]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise FormulaError(f"Two terms are named {twice!r}. Rename the column of that name.")
    return {name: values for term in terms for name, values in encoded[term].items()}


def _frame(data: Any, weights: Any, dates: Any) -> tuple[pd.DataFrame, str | None]:
    """Return the frame in time order, and the weights as an expression on it."""
    if weights is None or isinstance(weights, str):
        return as_frame(data, dates=dates), weights
    frame = to_pandas(data)
    # The weights join the frame first, so that sorting moves them with their rows.
    column = {"(weights)": vector(weights, _WEIGHTS, frame.index)}
    return as_frame(frame.assign(**column), dates=dates), "(weights)"


def _refuse_unsorted(formula: Formula, data: Any, columns: Columns) -> None:
    """Refuse a series from outside the table if the table's rows were sorted without it."""
    if (name := outside_series(formula.terms, columns)) is None:
        return
    given = to_pandas(data).reset_index(drop=True)
    if not columns.frame.iloc[:, : given.shape[1]].reset_index(drop=True).equals(given):
        raise FormulaError(
            f"The formula reads {name!r} from outside the table, whose rows have been sorted by "
            "date. Add it to the table and name the column, or sort both first."
        )


def build_design(
    model: Any,
    data: Any,
    *,
    weights: Any = None,
    start: Any = None,
    end: Any = None,
    dates: Any = None,
    variables: Sequence[str] = (),
    groups: str | None = None,
) -> Design:
    """Build the sample. Lags are taken before any row is dropped or cut off by the range.

    Parameters
    ----------
    model, data
        A formula and a table, or the arrays y and X.
    weights : str or array_like, optional
    start, end, dates
        As in `read_table`.
    variables : sequence of str
        Further numeric expressions, which reach the estimator in ``sample.variables``.
    groups : str, optional
        The column of panel units. It joins ``sample.variables`` as a factor.
    """
    if data is None:
        raise DataError("Give the data too: a table after a formula, or X after y.")
    untouched = all(option is None for option in (weights, start, end, dates, groups))
    if untouched and not variables and (sample := clean_sample(model, data)) is not None:
        return Design(check_sample(sample))
    formula = parse_formula(model) if isinstance(model, str) else None
    if formula is None:
        data, response, names = matrix_frame(model, data)
    if dates is None and (groups is not None or not (formula or data.attrs["dated"])):
        dates = False
    frame, weight_name = _frame(data, weights, dates)
    columns = Columns(frame, groups)
    response = response if formula is None else formula.response
    y = columns.numbers(response)
    extra = {name: columns.numbers(name) for name in variables}
    if groups is not None:
        extra[groups] = pd.Categorical(frame[groups])
    w = {} if weight_name is None else {_WEIGHTS: columns.numbers(weight_name)}
    wanted = sample_mask(frame.index, start, end)
    encoder, instruments, endogenous = None, {}, {}
    if formula is None:
        regressors = {name: columns.numbers(name) for name in names}
    else:
        _refuse_unsorted(formula, data, columns)
        encoder, encoded = encode(formula.terms, columns, wanted & ~np.isnan(y))
        regressors = _flatten(encoded, formula.regressors)
        instruments = _flatten(encoded, formula.instruments)
        endogenous = _flatten(encoded, formula.endogenous)
        if response in regressors and not variables:
            raise FormulaError(f"{response!r} is both the response and a regressor. Lag it?")
    needed = {response: y, **regressors, **instruments, **extra}
    needed |= {f"the {name}": values for name, values in w.items()}
    rows, notes = complete_rows(needed, frame.index, wanted, panel=groups is not None)
    index = frame.index[rows]
    for name in variables:
        check_finite(extra[name][rows], name, index)
    excluded = None
    if instruments:
        excluded = pd.DataFrame(stack(instruments, rows, index), index, list(instruments))
    sample = Sample(
        y=stack({response: y}, rows, index)[:, 0],
        X=stack(regressors, rows, index),
        names=tuple(regressors),
        index=index,
        weights=stack(w, rows, index)[:, 0] if w else None,
        response=response,
        endogenous=tuple(endogenous),
        instruments=excluded,
        variables={name: values[rows].copy() for name, values in extra.items()},
    )
    order = dates if groups is None else False
    return Design(check_sample(sample), formula, encoder, tuple(notes), groups, order)
