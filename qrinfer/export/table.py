"""Several models side by side."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from qrinfer.checks import choice, flag, probability, whole
from qrinfer.errors import OptionError
from qrinfer.export.files import write_atomically
from qrinfer.export.markup import Grid, to_csv
from qrinfer.results.fit import Results

SUFFIXES = {".tex": "latex", ".md": "markdown", ".html": "html", ".csv": "csv", ".txt": "text"}
_BELOW = {
    "std_error": "Standard errors in parentheses.",
    "p_value": "p-values in parentheses.",
    "interval": "{level:g}% intervals in brackets.",
}


def _fixed(value: float, digits: int) -> str:
    """Round to `digits` decimals, unless that would show a number as zero."""
    if value and math.isfinite(value) and round(value, digits) == 0:
        return f"{value:.1e}"
    return f"{value:.{digits}f}"


class ModelTable:
    """A regression table, made by `table`. A notebook shows it as HTML."""

    def __init__(
        self, fits: Mapping[str, Results], digits: int, stars: bool, below: str, alpha: float
    ) -> None:
        self._fits, self._digits, self._stars, self._below = dict(fits), digits, stars, below
        self._alpha = alpha
        self._tidy = [
            fit.tidy(alpha=alpha).set_index("term").to_dict("index") for fit in fits.values()
        ]
        self._terms = list(dict.fromkeys(term for rows in self._tidy for term in rows))

    def _cells(self, row: Any) -> tuple[str, str]:
        if row is None:
            return "", ""
        stars = "*" * sum(row["p_value"] < level for level in (0.1, 0.05, 0.01)) * self._stars
        shown = {key: _fixed(value, self._digits) for key, value in row.items()}
        below = (
            f"[{shown['lower']}, {shown['upper']}]"
            if self._below == "interval"
            else f"({shown[self._below]})"
        )
        return shown["estimate"] + stars, below

    def _facts(self) -> dict[str, list[Any]]:
        fits = self._fits.values()
        facts: dict[str, list[Any]] = {
            "Response": [fit._model.design.sample.response for fit in fits],
            "Estimator": [fit.estimator for fit in fits],
            "Tail": [getattr(fit, "tail", None) for fit in fits],
            "Quantile": [fit.tau for fit in fits],
            "Inference": [fit.inference for fit in fits],
            "Observations": [fit.nobs for fit in fits],
            "(Pseudo-)R²": [fit.pseudo_r2 for fit in fits],
        }
        return {name: row for name, row in facts.items() if any(v is not None for v in row)}

    def _note(self) -> str:
        sentences = [_BELOW[self._below].format(level=100 * (1 - self._alpha))]
        if self._below == "std_error" and any(
            f.inference == "self-normalized" for f in self._fits.values()
        ):
            sentences.append("A self-normalised error is no standard deviation.")
        if self._stars:
            sentences.append("* p<0.1, ** p<0.05, *** p<0.01, under each method's own law.")
        return " ".join(sentences)

    def _grid(self) -> Grid:
        body: list[list[Any]] = []
        for term in self._terms:
            above, below = zip(*(self._cells(rows.get(term)) for rows in self._tidy), strict=True)
            body += [[term, *above], ["", *below]]
        facts = []
        for name, row in self._facts().items():
            form = f"{{:.{self._digits}f}}" if "R²" in name else "{}"
            facts.append([name, *("" if value is None else form.format(value) for value in row)])
        return Grid(["", *self._fits], [body, facts], self._note())

    def to_text(self) -> str:
        """Return plain text."""
        return self._grid().text()

    def to_latex(self) -> str:
        """Return a ``tabular``, which needs the booktabs package."""
        return self._grid().latex()

    def to_markdown(self) -> str:
        """Return a pipe table."""
        return self._grid().markdown()

    def to_html(self) -> str:
        """Return a ``<table>``."""
        return self._grid().html()

    def to_csv(self) -> str:
        """Return the numbers at full precision: a row for each term and statistic."""
        body = [
            [term, key, *(rows[term][key] if term in rows else None for rows in self._tidy)]
            for term in self._terms
            for key in ("estimate", "std_error", "p_value", "lower", "upper")
        ]
        facts = [["", name, *row] for name, row in self._facts().items()]
        return to_csv([["term", "statistic", *self._fits], *body, *facts])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table atomically, as .tex, .md, .html, .csv or .txt."""
        kind = SUFFIXES[choice(Path(path).suffix.lower(), "file ending", SUFFIXES)]
        write_atomically(path, getattr(self, f"to_{kind}")())

    def __repr__(self) -> str:
        return self.to_text().rstrip()

    def _repr_html_(self) -> str:
        return self.to_html()


def table(
    fits: Iterable[Results] | Mapping[str, Results] | Results,
    *,
    digits: int = 3,
    stars: bool = True,
    below: str = "std_error",
    alpha: float = 0.05,
) -> ModelTable:
    """Put fitted models side by side.

    Parameters
    ----------
    fits : list or dict of Fit
        A dict's keys head the columns. A quantile process gives a column for each quantile.
    digits : int, default 3
    stars : bool, default True
        Mark p-values below 0.1, 0.05 and 0.01.
    below : {"std_error", "p_value", "interval"}
        What stands under each estimate.
    alpha : float, default 0.05
        Intervals cover with probability 1 − `alpha`.

    Returns
    -------
    ModelTable
    """
    if not isinstance(fits, Mapping):
        listed = fits if isinstance(fits, Iterable) else [fits]
        fits = {f"({i + 1})": fit for i, fit in enumerate(listed)}
    if not fits or not all(isinstance(fit, Results) for fit in fits.values()):
        raise OptionError(
            "table takes one or more fits, such as quantreg returns, or process[0.5]."
        )
    return ModelTable(
        {str(name): fit for name, fit in fits.items()},
        whole(digits, "digits", 0),
        flag(stars, "stars"),
        choice(below, "below", _BELOW),
        probability(alpha, "alpha"),
    )
