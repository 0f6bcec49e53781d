"""Plain-text layout shared by every summary."""

import html
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

WIDTH = 92


class Summary(str):
    """Text that a prompt or a notebook shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"


def number(value: Any) -> str:
    """Print a float to four significant digits, without an exponent where that reads well."""
    if not isinstance(value, float):
        return str(value)
    if 1e4 <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value:#.4g}".rstrip(".")


def p_value(value: float) -> str:
    """Print a p-value, never as zero."""
    return "<0.0001" if value < 1e-4 else f"{value:.4f}"


def pairs(values: Mapping[str, Any]) -> str:
    """Print options as ``name=value``."""
    return ", ".join(
        f"{key}={value:.4g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in values.items()
    )


def columns(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[str]:
    """Lay out a table: the first column to the left, the others to the right."""
    cells = [list(header), *([number(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells
    ]
    return [lines[0], "-" * len(lines[0]), *lines[1:]]


def labelled(label: str, texts: Iterable[str]) -> list[str]:
    """Return each text as a wrapped paragraph after `label`."""
    indent = " " * (len(label) + 2)
    return [
        textwrap.fill(f"{label}: {text}", WIDTH, subsequent_indent=indent, break_on_hyphens=False)
        for text in dict.fromkeys(texts)
    ]
