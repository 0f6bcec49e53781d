"""The parts of a formula such as ``y ~ lag(x) + [d ~ z]``."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

from qrinfer.data.expressions import is_plain, refuse_code
from qrinfer.errors import FormulaError

_QUOTES = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'""")
_BLOCK = re.compile(r"(?:^|(?<=\+))\s*\[([^\[\]~]*)~([^\[\]~]*)\]\s*(?=$|[+-])")


@dataclass(frozen=True, eq=False)
class Formula:
    """A parsed formula. Terms are formulaic's; the response is an arithmetic expression."""

    text: str
    response: str
    exogenous: tuple[Any, ...]
    endogenous: tuple[Any, ...] = ()
    instruments: tuple[Any, ...] = ()

    @property
    def regressors(self) -> tuple[Any, ...]:
        return self.exogenous + self.endogenous

    @cached_property
    def terms(self) -> tuple[Any, ...]:
        return tuple(dict.fromkeys(self.regressors + self.instruments))

    def with_response(self, response: str) -> "Formula":
        """Return the same terms with another left side."""
        return parse_formula(f"{response} {self.text[_masked(self.text).find('~') :]}")


def _masked(text: str) -> str:
    """Blank out quoted names and strings, keeping every position."""
    return _QUOTES.sub(lambda match: "_" * len(match[0]), text)


def factor_kind(factor: Any) -> str:
    """Return "literal", "lookup" (a column), "plain" (an expression) or "python"."""
    kind = str(factor.eval_method.value)
    return "plain" if kind == "python" and is_plain(factor.expr) else kind


def _refuse_arithmetic(tokens: list[Any]) -> None:
    """Refuse x^2 and x - z, both of which formula algebra would silently read as x."""
    words = [re.sub(r"\s", "", token.token) for token in tokens]
    for i, (before, token) in enumerate(pairwise(tokens), 1):
        if token.token in ("^", "**") and before.token != ")":
            raise FormulaError(f"Write a power inside I(), as in I({before.token}**2).")
        minus = before.kind.value == "operator" and before.token.endswith("-")
        if minus and token.kind.value in ("name", "python") and words[i] not in words[:i]:
            raise FormulaError(
                f"'- {token.token}' would remove a term that the formula does not hold. Write a "
                "difference inside I(), as in I(x - z), and a name with a hyphen in back-ticks."
            )


def _terms(text: str) -> tuple[Any, ...]:
    import formulaic
    from formulaic.parser.algos import tokenize

    if re.search(r"(^|\+)\s*\.\s*($|[+-])", _masked(text)):
        raise FormulaError("'.' for all other columns is not supported. List the terms.")
    try:
        tokens = list(tokenize(text))
        terms = formulaic.Formula(text)
    except Exception as error:
        reason = str(error).strip().partition("\n")[0]
        raise FormulaError(
            f"Cannot read {text.strip()!r}: {reason} Names with spaces or symbols need back-ticks."
        ) from None
    _refuse_arithmetic(tokens)
    if not isinstance(terms, formulaic.SimpleFormula):
        raise FormulaError(f"{text.strip()!r} has several parts. Write instruments as [d ~ z].")
    for term in terms:
        if str(term) != "1" and any(factor_kind(f) == "literal" for f in term.factors):
            raise FormulaError(f"Write arithmetic inside I(), not as the term {str(term)!r}.")
    return tuple(terms)


def _without_constant(text: str) -> tuple[Any, ...]:
    terms = tuple(term for term in _terms(text) if str(term) != "1") if text.strip() else ()
    if not terms:
        raise FormulaError("Both sides of [d ~ z] need a term: regressors left, instruments right.")
    return terms


@lru_cache(maxsize=256)
def parse_formula(text: str) -> Formula:
    """Split a formula into its response, regressors and instruments."""
    masked = _masked(text)
    split = masked.find("~")
    if split < 0 or not text[:split].strip() or not text[split + 1 :].strip():
        raise FormulaError(
            f"A formula reads 'response ~ terms', such as 'y ~ lag(x)', not {text!r}."
        )
    response, right, masked = text[:split].strip(), text[split + 1 :], masked[split + 1 :]
    if re.fullmatch(r"`[^`]*`", response):
        response = response[1:-1]
    block = _BLOCK.search(masked)
    if masked.count("~") > (block is not None):
        raise FormulaError(
            f"{text!r} has too many '~'. Write all endogenous regressors and instruments as one "
            "added term: y ~ x + [d1 + d2 ~ z1 + z2]."
        )
    if block is None:
        return Formula(text, response, _terms(right))
    endogenous, instruments = (_without_constant(right[slice(*block.span(i))]) for i in (1, 2))
    rest = (right[: block.start()].rstrip("+ ") + " " + right[block.end() :]).strip().lstrip("+")
    exogenous = _terms(rest or "1")
    for term in exogenous:
        if term in endogenous or term in instruments:
            raise FormulaError(f"{str(term)!r} stands both inside and outside [d ~ z]. Keep one.")
    return Formula(text, response, exogenous, endogenous, instruments)


def refuse_formula_code(text: str) -> None:
    """Refuse a formula that would run Python. The response never does."""
    for term in parse_formula(text).terms:
        for factor in term.factors:
            if factor_kind(factor) == "python":
                refuse_code(factor.expr)
