"""Hypotheses as text, matrices or functions, linearised at the estimate."""

import ast
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from qrinfer.arrays import Array
from qrinfer.errors import FormulaError, InferenceError, OptionError, suggest
from qrinfer.linalg import dependent_column

_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt}
# The complex step gives derivatives exact to rounding, since nothing is subtracted.
_STEP = 2.0**-200
_ZERO_STEP = 1e-8


@dataclass(frozen=True, eq=False)
class Restriction:
    """The null g(params) = 0: its Jacobian, g at the estimate, and a label for each row."""

    contrast: Array
    excess: Array
    labels: tuple[str, ...]

    @property
    def null(self) -> str:
        return ", ".join(self.labels)


@lru_cache(maxsize=16_384)
def _squeezed(text: str) -> str:
    """Drop back-ticks and the spaces around symbols, and spell ``[.50]`` as ``[0.5]``."""
    text = re.sub(r"\s*([^\w\s.])\s*", r"\1", text.replace("`", "").strip())
    return re.sub(r"\[(\d*\.\d+)\]", lambda match: f"[{float(match[1]):.10g}]", text)


@lru_cache(maxsize=512)
def _parse(text: str, names: tuple[str, ...]) -> list[tuple[ast.expr, str]]:
    """Return each restriction as an expression that is zero under the null, and its label."""
    places = {_squeezed(name): j for j, name in enumerate(names)}
    present = sorted((key for key in places if key in _squeezed(text)), key=len, reverse=True)
    terms = "|".join(map(re.escape, present)) or "(?!)"
    # A name such as "1" or "2020" could not be told from a number.
    pattern = rf"(?<![\w.])(?!\d+(?![\w.]))(?:{terms})(?![\w.(\[])"
    coded = re.sub(pattern, lambda match: f"_{places[match[0]]}_", _squeezed(text))

    def spelled(part: str) -> str:
        return re.sub(r"_(\d+)_", lambda match: names[int(match[1])], part)

    if re.search("[<>]|!=", coded):
        raise FormulaError(
            f"Write {text!r} with '='. For one side, give t_test alternative='greater' or 'less'."
        )
    found = []
    for equation in re.split(r"[,;](?![^()\[\]]*[)\]])", coded):
        sides = re.split("==?", equation)
        trees = [_tree(side, spelled(side), names) for side in sides]
        if len(sides) == 1:
            trees.append(ast.Constant(0))
        shown = [spelled(ast.unparse(tree)) for tree in trees]
        for i in range(len(trees) - 1):
            difference = ast.BinOp(trees[i], ast.Sub(), trees[i + 1])
            found.append((difference, f"{shown[i]} = {shown[i + 1]}"))
    return list(found)


def _tree(code: str, text: str, names: Sequence[str]) -> ast.expr:
    try:
        tree = ast.parse(code.replace("^", "**"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        raise FormulaError(
            f"Cannot read {text!r} in the hypothesis. {suggest(text, names)}"
        ) from None
    if (unknown := _foreign(tree)) is not None:
        term = re.sub(r"_(\d+)_", lambda match: names[int(match[1])], ast.unparse(unknown))
        raise FormulaError(f"Unknown term {term!r} in the hypothesis. {suggest(term, names)}")
    return tree


def _foreign(node: ast.expr) -> ast.expr | None:
    """Return the first part that is no term, number, arithmetic, exp, log or sqrt."""
    match node:
        case ast.Name(id=name) if re.fullmatch(r"_\d+_", name):
            return None
        case ast.Constant(value=value) if type(value) in (int, float):
            return None
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _foreign(operand)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _foreign(left) or _foreign(right)
        case ast.Call(func=ast.Name(id=name), args=[inner], keywords=[]) if name in _FUNCTIONS:
            return node if _foreign(inner) else None
    return node


def _value(node: Any, params: Array) -> Any:
    """Return the expression with a complex step in each parameter in turn."""
    match node:
        case ast.Name(id=name):
            j = int(name.strip("_"))
            values = np.full(len(params), params[j], dtype=complex)
            values[j] += 1j * _STEP
            return values
        case ast.UnaryOp(op=op, operand=operand):
            return _OPERATORS[type(op)](_value(operand, params))
        case ast.BinOp(left=left, op=op, right=right):
            return _OPERATORS[type(op)](_value(left, params), _value(right, params))
        case ast.Call(func=ast.Name(id=name), args=[inner]):
            return _FUNCTIONS[name](_value(inner, params))
    return np.full(len(params), float(str(node.value)), dtype=complex)


def _from_text(text: str, names: tuple[str, ...], params: Array) -> Restriction:
    parsed = _parse(text, names)
    with np.errstate(all="ignore"):
        values = np.array([_value(tree, params) for tree, _ in parsed])
    # A real imaginary part, far above the step, is the log or root of a negative number.
    contrast = np.where(np.abs(values.imag) < 1e-20, values.imag / _STEP, np.nan)
    return Restriction(contrast, values[:, 0].real, tuple(label for _, label in parsed))


def _from_function(
    function: Callable[..., Any], names: tuple[str, ...], params: Array
) -> Restriction:
    def at(point: Array) -> Array:
        return np.atleast_1d(np.asarray(function(pd.Series(point, names)), dtype=float))

    def slope(j: int) -> Array:
        unit, step = np.eye(1, len(params), j)[0], 1e-5 * abs(params[j]) or _ZERO_STEP
        change = at(params + step * unit) - at(params - step * unit)
        # A coefficient that is zero but for rounding would take a step too small to show in g.
        lost = np.abs(change) <= 1e-12 * np.abs(excess)
        if step >= _ZERO_STEP or not lost.any():
            return change / (2 * step)
        with np.errstate(all="ignore"):
            wider = at(params + _ZERO_STEP * unit) - at(params - _ZERO_STEP * unit)
        return np.where(lost, wider / _ZERO_STEP, change / step) / 2

    excess = at(params)
    slopes = [slope(j) for j in range(len(params))]
    labels = tuple(f"g{i + 1}(params) = 0" for i in range(len(excess)))
    return Restriction(np.column_stack(slopes), excess, labels)


def _row_label(row: Array, value: float, names: Sequence[str]) -> str:
    parts = [
        f"{'-' if c < 0 else '+'} {'' if abs(c) == 1 else f'{abs(c):g} * '}{name}"
        for c, name in zip(row, names, strict=True)
        if c
    ]
    return f"{' '.join(parts).removeprefix('+ ') or 0} = {value:g}"


def _from_matrix(matrix: Any, target: Any, names: tuple[str, ...], params: Array) -> Restriction:
    if isinstance(matrix, pd.Series | pd.DataFrame):
        table = matrix.to_frame().T if isinstance(matrix, pd.Series) else matrix
        if all(isinstance(label, str) for label in table.columns):
            term_positions(list(table.columns), names)
            matrix = table.reindex(columns=list(names), fill_value=0.0)
    try:
        contrast = np.atleast_2d(np.asarray(matrix, dtype=float))
        values = np.ravel(np.asarray(0.0 if target is None else target, dtype=float))
        values = np.broadcast_to(values, len(contrast))
    except (TypeError, ValueError):
        raise OptionError("R must be a matrix of numbers, and r one number for each row.") from None
    if contrast.ndim != 2 or contrast.shape[1] != len(names) or not len(contrast):
        raise OptionError(
            f"R needs a column for each of {len(names)} parameters, not shape {contrast.shape}."
        )
    labels = tuple(_row_label(*pair, names) for pair in zip(contrast, values, strict=True))
    return Restriction(contrast, contrast @ params - values, labels)


def term_positions(terms: str | Sequence[str], names: Sequence[str]) -> list[int]:
    """Return the position of each term among `names`."""
    places = {_squeezed(name): j for j, name in enumerate(names)}
    terms = list(terms) if np.iterable(terms) and not isinstance(terms, str) else [str(terms)]
    for term in terms:
        if not isinstance(term, str) or _squeezed(term) not in places:
            raise FormulaError(f"Unknown term {term!r}. {suggest(term, names)}")
    found = [places[_squeezed(term)] for term in terms]
    if not found or len(set(found)) < len(found):
        raise OptionError("Name at least one term, and each only once.")
    return found


def restriction(hypothesis: Any, r: Any, names: tuple[str, ...], params: Array) -> Restriction:
    """Read a hypothesis: text, a list of texts, a matrix R with r, the pair (R, r), or g."""
    if (
        isinstance(hypothesis, tuple)
        and len(hypothesis) == 2
        and np.ndim(hypothesis[0])
        and r is None
    ):
        hypothesis, r = hypothesis
    if isinstance(hypothesis, list | tuple) and hypothesis and isinstance(hypothesis[0], str):
        hypothesis = ", ".join(map(str, hypothesis))
    if not (isinstance(hypothesis, str) or callable(hypothesis)):
        found = _from_matrix(hypothesis, r, names, params)
    elif r is not None:
        raise OptionError("r goes with a matrix R. In text, write the value after '='.")
    elif isinstance(hypothesis, str):
        found = _from_text(hypothesis, names, params)
    else:
        found = _from_function(hypothesis, names, params)
    _check(found)
    return found


def _check(found: Restriction) -> None:
    contrast = found.contrast
    if not (np.isfinite(contrast).all() and np.isfinite(found.excess).all()):
        raise InferenceError(f"The hypothesis {found.null!r} is not defined at the estimate.")
    if not contrast.any(axis=1).all():
        label = found.labels[int(contrast.any(axis=1).argmin())]
        raise InferenceError(f"The restriction {label!r} does not depend on any coefficient.")
    if len(contrast) == 1:
        return
    sizes = np.abs(contrast).max(axis=0)
    row = dependent_column((contrast[:, sizes > 0] / sizes[sizes > 0]).T)
    if row is not None:
        raise InferenceError(
            f"The restrictions are dependent: {found.labels[row]!r} follows from, or contradicts, "
            "those before it. Remove it."
        )
