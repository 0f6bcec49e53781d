"""A table of text cells in each markup. Whatever a cell holds stays text."""

import csv
import html
import io
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from qrinfer.results import text

_LATEX = {
    **{sign: rf"\{sign}" for sign in "&%$#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': r"\textquotesingle\textquotesingle{}",
    # After a row's \\, a bracket or a star would be read as its option.
    "[": "{[}",
    "*": "{*}",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?([A-Z]+)")
_OWN_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega")
_NUMBER = re.compile(r"([(\[]?)([-\d.e+, ]*\d)([)\]]?)(\*{0,3})")


def _latex_character(character: str) -> str:
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        name = greek[2].replace("LAMDA", "LAMBDA").title()
        if greek[1] == "SMALL" and name != "Omicron":
            return rf"$\{name.lower()}$"
        latin = {"Eta": "H", "Rho": "P", "Chi": "X", "Upsilon": "Y"}.get(name, name[0])
        return rf"$\{name}$" if name in _OWN_CAPITALS else latin
    return _LATEX.get(character, character)


def _one_line(cell: str) -> str:
    return "".join(c if c.isprintable() else " " for c in cell)


def latex(cell: str) -> str:
    """Escape a cell; a number gets a true minus sign and raised stars."""
    if number := _NUMBER.fullmatch(cell):
        digits = re.sub(r"(?<!e)-", "$-$", number[2])
        stars = f"$^{{{number[4]}}}$" if number[4] else ""
        return f"{_LATEX.get(number[1], number[1])}{digits}{number[3]}{stars}"
    return "".join(map(_latex_character, _one_line(cell)))


def markdown(cell: str) -> str:
    """Escape a cell."""
    escaped = re.sub(r"([\\`*_\[\]|])", r"\\\1", html.escape(_one_line(cell), quote=False))
    return escaped.replace("$", "&#36;").replace("~", "&#126;")


def _spreadsheet(cell: Any) -> Any:
    """Keep text from being run as a formula; numbers stay numbers."""
    if isinstance(cell, str):
        return (
            f"'{cell}"
            if cell.lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in ("\t", "\r")
            else cell
        )
    return "" if cell is None or (isinstance(cell, float) and math.isnan(cell)) else cell


def to_csv(rows: Sequence[Sequence[Any]]) -> str:
    """Return rows as CSV, at full precision."""
    buffer = io.StringIO()
    # Text is quoted, so that a semicolon in a name cannot start a new cell in any locale.
    writer = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    plain = csv.writer(buffer, lineterminator="\n")
    for row in rows:
        risky = any(isinstance(cell, str) and re.search(r"[;\t\r]", cell) for cell in row)
        (writer if risky else plain).writerow(map(_spreadsheet, row))
    return buffer.getvalue()


def _flat(frame: pd.DataFrame) -> list[list[Any]]:
    """Return the header and the rows, with a meaningful index as the first column."""
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name:
        labels = frame.index.astype(str) if frame.index.dtype.kind not in "fi" else frame.index
        frame = frame.set_axis(labels).reset_index(
            names=frame.index.name or "", allow_duplicates=True
        )
    return [list(map(str, frame.columns)), *frame.astype(object).to_numpy().tolist()]


def _shown(column: str, cell: Any) -> str:
    if _spreadsheet(cell) == "":
        return ""
    return f"{cell:g}" if column == "tau" and isinstance(cell, float) else text.number(cell)


def frame_csv(frame: pd.DataFrame) -> str:
    """Return a frame as CSV."""
    return to_csv(_flat(frame))


@dataclass(frozen=True)
class Grid:
    """A header, sections of rows with a rule between them, and a note."""

    header: Sequence[str]
    sections: Sequence[Sequence[Sequence[str]]]
    note: str = ""

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Grid":
        header, *rows = _flat(frame)
        return cls(header, [[list(map(_shown, header, row)) for row in rows]])

    @property
    def _rows(self) -> list[Sequence[str]]:
        return [row for section in self.sections for row in section]

    def text(self) -> str:
        lines = text.columns(self.header, self._rows)
        return "\n".join(lines + text.labelled("Note", filter(None, [self.note]))) + "\n"

    def markdown(self) -> str:
        lines = [f"| {' | '.join(map(markdown, row))} |" for row in (self.header, *self._rows)]
        lines.insert(1, "|:--|" + "--:|" * (len(self.header) - 1))
        return "\n".join(lines + (["", markdown(self.note)] if self.note else [])) + "\n"

    def latex(self) -> str:
        def line(row: Sequence[str]) -> str:
            return " & ".join(map(latex, row)) + r" \\"

        body = [text for rows in self.sections for text in (r"\midrule", *map(line, rows))]
        notes = [
            rf"\multicolumn{{{len(self.header)}}}{{l}}{{\footnotesize {latex(sentence)}}} \\"
            for sentence in re.split(r"(?<=\.) (?=\D)", self.note)
            if sentence
        ]
        begin = rf"\begin{{tabular}}{{l{'c' * (len(self.header) - 1)}}}"
        lines = [r"% Needs \usepackage{booktabs}", begin, r"\toprule", line(self.header), *body]
        return "\n".join([*lines, r"\bottomrule", *notes, r"\end{tabular}"]) + "\n"

    def html(self) -> str:
        def line(row: Sequence[str], tag: str) -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in row)}</tr>"

        lines = ['<table class="qrinfer">', f"<thead>{line(self.header, 'th')}</thead>"]
        for rows in self.sections:
            lines += ["<tbody>", *(line(row, "td") for row in rows), "</tbody>"]
        if self.note:
            cell = f'<td colspan="{len(self.header)}">{html.escape(self.note)}</td>'
            lines.append(f"<tfoot><tr>{cell}</tr></tfoot>")
        return "\n".join([*lines, "</table>"]) + "\n"
