"""Arithmetic on columns, interpreted node by node so that no user's code ever runs."""

import ast
import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from qrinfer.arrays import BoolArray
from qrinfer.data import transforms
from qrinfer.data.timeline import format_label
from qrinfer.errors import DataError, FormulaError, QrinferError, suggest

_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_POINTWISE = {"log": np.log, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs, "I": np.positive}
FUNCTIONS = (*transforms.SHIFTS, *_POINTWISE, "C")
_STATISTICS = ("mean", "median", "std", "var", "min", "max", "sum", "quantile", "percentile")
_QUOTED = re.compile(r"""`([^`]*)`|("[^"]*"|'[^']*')|\^""")


@lru_cache(maxsize=512)
def _parse(text: str) -> tuple[ast.expr, dict[str, str]]:
    """Return the syntax tree, and the column behind each stand-in for a back-ticked name."""
    names: dict[str, str] = {}

    def replace(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[2] or "**"
        names[key := f"_quoted_{len(names)}_"] = match[1]
        return key

    try:
        return ast.parse(_QUOTED.sub(replace, text).strip(), mode="eval").body, names
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise FormulaError(
            f"Cannot read {text!r}. Put a name that holds spaces or symbols, or is a Python "
            "keyword, in back-ticks: `b/m`."
        ) from None


def _dotted(node: ast.AST) -> str | None:
    """Return a name, with the dots that R allows in it."""
    if isinstance(node, ast.Attribute):
        stem = _dotted(node.value)
        return stem and f"{stem}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else None


def _function(node: ast.Call) -> str:
    name = _dotted(node.func) or ""
    return name[3:] if name in ("np.log", "np.exp", "np.sqrt", "np.abs") else name


def _is_plain(node: ast.AST) -> bool:
    match node:
        case ast.Constant(value=value):
            return type(value) in (int, float, str)
        case ast.UnaryOp(op=op, operand=operand):
            return type(op) in _OPERATORS and _is_plain(operand)
        case ast.BinOp(left=a, op=op, right=b) | ast.Compare(left=a, ops=[op], comparators=[b]):
            return type(op) in _OPERATORS and _is_plain(a) and _is_plain(b)
        case ast.Call(args=args, keywords=keywords):
            name = _function(node)
            known = name in transforms.SHIFTS or (name in FUNCTIONS and len(args) == 1)
            parts = [*args, *(keyword.value for keyword in keywords)]
            return known and (name != "C" or not keywords) and all(map(_is_plain, parts))
    return _dotted(node) is not None


def is_plain(text: str) -> bool:
    """Say whether `text` holds only columns, numbers, arithmetic and `FUNCTIONS`."""
    try:
        return _is_plain(_parse(text)[0])
    except RecursionError:
        return False


def names_in(text: str) -> list[str]:
    """Return the variables that an expression reads, apart from back-ticked columns."""
    tree, quoted = _parse(text)
    return [n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and n.id not in quoted]


def summarised_names(text: str) -> list[str]:
    """Return the names of which an expression takes a statistic, as x in ``x - x.mean()``."""
    tree, quoted = _parse(text)
    calls = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and _function(node).rpartition(".")[2] in _STATISTICS
    ]
    names = [n.id for call in calls for n in ast.walk(call) if isinstance(n, ast.Name)]
    return [quoted.get(name, name) for name in names]


def refuse_code(text: str) -> None:
    """Refuse an expression that is not plain."""
    if not is_plain(text):
        raise FormulaError(
            f"{text!r} is not allowed here. Use only columns, numbers, arithmetic, comparisons "
            f"and the functions {', '.join(FUNCTIONS)}."
        )


class Columns:
    """Evaluates expressions on a frame. Text and factors come back as `pandas.Categorical`.

    Parameters
    ----------
    frame : DataFrame
    groups : str, optional
        A column of panel units; lags then stay within each unit.
    new : bool, default False
        Whether these are rows to predict, which need not hold every level of a factor.
    """

    def __init__(self, frame: pd.DataFrame, groups: str | None = None, new: bool = False) -> None:
        self.frame, self._new = frame, new
        self.units = None if groups is None else pd.factorize(self._series(groups))[0]

    def evaluate(self, text: str) -> Any:
        """Return the values of a column or of a plain expression."""
        if text in self.frame.columns:
            return self.column(text)
        refuse_code(text)
        tree, quoted = _parse(text)
        with np.errstate(all="ignore"):
            values = self._visit(tree, quoted, text)
        if np.ndim(values) == 0:
            raise FormulaError(f"{text!r} names no column. {suggest(text, self.frame.columns)}")
        return values

    def compared_missing(self, text: str) -> BoolArray:
        """Mark the rows in which Python would compare a missing value in `text`."""
        tree, quoted = _parse(text)
        missing = np.zeros(len(self.frame), dtype=bool)
        for node in ast.walk(tree):
            sides = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
            for side in filter(_is_plain, sides):
                # A side may be the caller's own variable, or a column of dates.
                with suppress(QrinferError), np.errstate(all="ignore"):
                    missing |= pd.isna(self._visit(side, quoted, text))
        return missing

    def numbers(self, text: str) -> Any:
        """Return the values of an expression that must be numeric."""
        return self._numeric(self.evaluate(text), text)

    def column(self, name: str) -> Any:
        """Return one column, as floats or as a factor."""
        series = self._series(name)
        if series.dtype.kind in "fiub":
            return series.to_numpy(dtype=float, na_value=np.nan)
        if isinstance(series.dtype, pd.CategoricalDtype):
            return series.array
        if series.dtype.kind != "O":
            raise DataError(f"Column {name!r} holds {series.dtype} values, not real numbers.")
        return transforms.numbers_or_factor(series, name)

    def _series(self, name: str) -> "pd.Series[Any]":
        columns = self.frame.columns
        if name not in columns:
            odd = [c for c in map(str, columns) if name in re.split(r"\W+", c) and c != name]
            hint = f"Put a name with symbols in back-ticks: `{odd[0]}`." if odd else ""
            raise FormulaError(f"Unknown column {name!r}. {hint or suggest(name, columns)}")
        series = self.frame[name]
        if series.ndim != 1:
            raise DataError(f"Several columns are named {name!r}. Rename all but one.")
        return series

    def _numeric(self, values: Any, text: str) -> Any:
        if isinstance(values, str):
            raise FormulaError(f"In {text!r}, text can only be compared, with == or !=.")
        if isinstance(values, pd.Categorical):
            example = next((repr(level) for level in values.categories), "nothing")
            raise DataError(f"{text!r} needs numbers, but holds text or a factor ({example}).")
        return values

    def _visit(self, node: ast.AST, quoted: dict[str, str], text: str) -> Any:
        def visit(child: ast.AST) -> Any:
            return self._visit(child, quoted, text)

        match node:
            case ast.Constant(value=value):
                return value if isinstance(value, str) else np.float64(str(value))
            case ast.UnaryOp(op=op, operand=operand):
                return self._apply(_OPERATORS[type(op)], text, visit(operand))
            case ast.BinOp(left=a, op=op, right=b):
                return self._apply(_OPERATORS[type(op)], text, visit(a), visit(b))
            case ast.Compare(left=a, ops=[op], comparators=[b]):
                return self._compare(op, visit(a), visit(b), text)
            case ast.Call(args=args, keywords=keywords):
                named = {str(keyword.arg): visit(keyword.value) for keyword in keywords}
                return self._call(_function(node), [visit(arg) for arg in args], named, text)
        name = str(_dotted(node))
        return self.column(quoted.get(name, name))

    def _call(self, name: str, args: list[Any], named: dict[str, Any], text: str) -> Any:
        if name == "C":
            return transforms.as_factor(args[0])
        if name in _POINTWISE and not named:
            return self._apply(_POINTWISE[name], text, args[0])
        steps = [*args[1:], *named.values()]
        if name in _POINTWISE or not args or len(steps) > 1 or set(named) - {"k", "offset"}:
            raise FormulaError(f"Wrong arguments in {text!r}. Write log(x), lag(x) or lag(x, 2).")
        values = args[0] if name in ("lag", "lead") else self._numeric(args[0], text)
        return transforms.SHIFTS[name](values, *steps, units=self.units)

    def _apply(self, function: Callable[..., Any], text: str, *inputs: Any) -> Any:
        result = function(*(self._numeric(values, text) for values in inputs))
        missing = np.isnan(result)
        if missing.any():
            # Undefined is not missing: an infinity is refused later, if its row is used.
            for values in inputs:
                missing = missing & ~np.isnan(values)
            result = np.where(missing, np.inf, result)
        if np.ndim(result):
            for values in inputs:
                result[np.isinf(values) & ~np.isnan(result)] = np.inf
        return result

    def _compare(self, op: ast.cmpop, left: Any, right: Any, text: str) -> Any:
        if isinstance(left, pd.Categorical) and isinstance(op, ast.Eq | ast.NotEq):
            if np.ndim(right) or not (self._new or right in left.categories):
                raise DataError(
                    f"{text!r} compares with no level. {suggest(right, left.categories)}"
                )
            return np.where(left.isna(), np.nan, (left == right) == isinstance(op, ast.Eq))
        left, right = self._numeric(left, text), self._numeric(right, text)
        result = np.where(
            np.isinf(left) | np.isinf(right), np.inf, _OPERATORS[type(op)](left, right)
        )
        return np.where(np.isnan(left) | np.isnan(right), np.nan, result)


def check_finite(values: Any, name: str, index: pd.Index) -> None:
    """Refuse infinite or undefined values, naming the first row."""
    bad = np.isinf(values)
    if bad.any():
        cause = (
            " A logarithm, root or ratio may be undefined there."
            if re.search(r"[(/]", name)
            else ""
        )
        raise DataError(
            f"{name!r} is infinite or undefined in {bad.sum()} of the rows, first at "
            f"{format_label(index, int(bad.argmax()))}.{cause} Correct those values or set them "
            "to missing."
        )
