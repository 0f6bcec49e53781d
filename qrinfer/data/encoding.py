"""From a formula's terms to named columns: products of numbers here, the rest by formulaic."""

import sys
import warnings
from dataclasses import dataclass
from functools import partial, reduce
from types import FrameType
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from qrinfer.arrays import Array, BoolArray
from qrinfer.data import transforms
from qrinfer.data.expressions import Columns, names_in, summarised_names
from qrinfer.data.formula import factor_kind
from qrinfer.data.messages import count as counted
from qrinfer.errors import DataError, FormulaError, warn

#: Each term's columns by name, over all rows, with NaN where a row is missing or left out.
Encoded: TypeAlias = dict[Any, dict[str, Array]]
_ROWS = (np.ndarray, pd.Series, pd.DataFrame)


def _factor_values(terms: tuple[Any, ...], columns: Columns) -> tuple[dict[str, Any], bool]:
    """Evaluate each plain factor, and say whether formulaic is needed."""
    values, python = {}, False
    for factor in dict.fromkeys(factor for term in terms for factor in term.factors):
        kind = factor_kind(factor)
        python |= kind == "python"
        if kind in ("lookup", "plain"):
            read = columns.column if kind == "lookup" else columns.evaluate
            values[factor.expr] = read(factor.expr)
    return values, python or any(isinstance(v, pd.Categorical) for v in values.values())


def _product(left: Array, right: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(left) | np.isinf(right), np.inf, left * right)


def _products(terms: tuple[Any, ...], values: dict[str, Any], count: int) -> Encoded:
    encoded: Encoded = {}
    for term in terms:
        names = [factor.expr for factor in term.factors if factor_kind(factor) != "literal"]
        column = reduce(_product, [values[name] for name in names]) if names else np.ones(count)
        encoded[term] = {":".join(names) or "Intercept": column}
    return encoded


def _context(columns: Columns) -> dict[str, Any]:
    """Return the caller's variables, and the time-series functions."""
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "qrinfer":
        frame = frame.f_back
    scope = {**frame.f_globals, **frame.f_locals} if frame else {}
    shifts = {name: partial(f, units=columns.units) for name, f in transforms.SHIFTS.items()}
    return {"sqrt": np.sqrt, **scope, **shifts}


def _materialize(
    spec: Any, terms: tuple[Any, ...], columns: Columns, values: dict[str, Any], keep: BoolArray
) -> tuple[Any, Encoded]:
    frame = columns.frame.reset_index(drop=True).assign(**values)
    try:
        matrix = spec.get_model_matrix(
            frame, context=_context(columns), drop_rows=set(np.flatnonzero(~keep).tolist())
        )
        table = matrix.reindex(frame.index).astype(float)
    except Exception as error:
        raise FormulaError(f"Cannot evaluate the formula: {error}") from error
    parts = zip(terms, matrix.model_spec.structure, strict=True)
    encoded = {term: {str(c): table[c].to_numpy() for c in part.columns} for term, part in parts}
    return matrix.model_spec, encoded


def _python_factors(terms: tuple[Any, ...]) -> list[str]:
    factors = (factor for term in terms for factor in term.factors)
    return list(dict.fromkeys(f.expr for f in factors if factor_kind(f) == "python"))


def outside_series(terms: tuple[Any, ...], columns: Columns) -> str | None:
    """Return a variable of the caller's, as long as the table, that a Python term reads."""
    for name in (name for text in _python_factors(terms) for name in names_in(text)):
        values = None if name in columns.frame.columns else _context(columns).get(name)
        if isinstance(values, _ROWS) and np.shape(values)[:1] == (len(columns.frame),):
            return name
    return None


def _warn_of_comparisons(terms: tuple[Any, ...], columns: Columns, keep: BoolArray) -> None:
    for text in _python_factors(terms):
        if rows := int((columns.compared_missing(text) & keep).sum()):
            warn(
                f"{text!r} compares a missing value in {counted(rows, 'row')}, and Python does not "
                "keep the result missing. I(x > 0) and I(x > 0):I(z > 0) do."
            )


def _formulaic_spec(terms: tuple[Any, ...]) -> Any:
    """Return a specification in which each plain factor is a ready-made column."""
    from formulaic import ModelSpec, SimpleFormula
    from formulaic.parser.types import Factor, Term

    def ready(factor: Any) -> Any:
        plain = factor_kind(factor) == "plain"
        return Factor(factor.expr, eval_method="lookup") if plain else factor

    rewritten = [Term([ready(factor) for factor in term.factors]) for term in terms]
    return ModelSpec(formula=SimpleFormula(rewritten, _ordering="none"))


@dataclass(frozen=True, eq=False)
class Encoder:
    """How the terms were encoded, so that new rows get the same columns."""

    terms: tuple[Any, ...]
    spec: Any
    levels: dict[str, pd.Index]

    def apply(self, columns: Columns) -> Encoded:
        """Encode new rows."""
        values, _ = _factor_values(self.terms, columns)
        for name, column in values.items():
            values[name] = self._as_fitted(name, column)
        count = len(columns.frame)
        if self.spec is None:
            return _products(self.terms, values, count)
        from formulaic.errors import DataMismatchWarning

        for text in _python_factors(self.terms):
            if any(name in columns.frame.columns for name in summarised_names(text)):
                raise FormulaError(
                    f"{text!r} would take its statistic from the new rows, not the fit's. Use "
                    "center(x) or scale(x), or write the number itself."
                )
        with warnings.catch_warnings():
            # formulaic would give an unseen level the baseline's prediction.
            warnings.simplefilter("error", DataMismatchWarning)
            return _materialize(self.spec, self.terms, columns, values, np.ones(count, bool))[1]

    def _as_fitted(self, name: str, column: Any) -> Any:
        if name not in self.levels:
            if isinstance(column, pd.Categorical):
                raise DataError(f"{name!r} was numeric in the fit, but holds text in the new data.")
            return column
        factor = transforms.as_factor(column).remove_unused_categories()
        if self.levels[name].inferred_type == "string":  # "2" has been read as a number
            factor = factor.rename_categories(str)
        if unseen := [level for level in factor.categories if level not in self.levels[name]]:
            raise DataError(f"{name!r} has the level {unseen[0]!r}, which the fit never saw.")
        return factor.set_categories(self.levels[name])


def encode(terms: tuple[Any, ...], columns: Columns, keep: BoolArray) -> tuple[Encoder, Encoded]:
    """Encode `terms`. Factors get the levels seen in the complete rows among `keep`."""
    values, needs_formulaic = _factor_values(terms, columns)
    if not needs_formulaic:
        return Encoder(terms, None, {}), _products(terms, values, len(keep))
    for column in values.values():
        keep = keep & ~pd.isna(column)
    levels = {}
    for name, column in values.items():
        if isinstance(column, pd.Categorical):
            levels[name] = column[keep].remove_unused_categories().categories
            values[name] = column.set_categories(levels[name])
            if len(levels[name]) == 1:
                raise DataError(f"The factor {name!r} has one level in the rows used. Drop it.")
            if len(levels[name]) > max(keep.sum() / 2, 20):
                raise DataError(
                    f"{name!r} is text or a factor with {len(levels[name])} levels in "
                    f"{keep.sum()} rows. If it should be numeric, convert it; otherwise drop it."
                )
    _warn_of_comparisons(terms, columns, keep)
    spec, encoded = _materialize(_formulaic_spec(terms), terms, columns, values, keep)
    # formulaic blanks whole rows, which would make messages blame complete terms too.
    numeric = {"1", *(name for name in values if name not in levels)}
    plain = tuple(term for term in terms if all(f.expr in numeric for f in term.factors))
    for term, own in _products(plain, values, len(keep)).items():
        encoded[term] = dict(zip(encoded[term], own.values(), strict=True))
    return Encoder(terms, spec, levels), encoded
