"""One self-contained HTML page for an analysis: results, and what is needed to repeat them."""

import base64
import hashlib
import platform
from collections.abc import Iterable, Mapping
from html import escape
from importlib import metadata
from typing import Any

import pandas as pd

from qrinfer.config.analysis import Analysis, plot_bytes
from qrinfer.config.models import Outcome, table_fits
from qrinfer.config.references import references
from qrinfer.config.render import tests_of
from qrinfer.export.markup import Grid
from qrinfer.export.table import table
from qrinfer.registry import methods
from qrinfer.results import text

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; max-width: 56rem;
       margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
pre { background: #f6f7f8; padding: 1rem; overflow-x: auto; font-size: 13.5px }
img { display: block; max-width: 100%; width: 42rem; margin: 1rem 0 }
div.scroll { overflow-x: auto; font-size: 14px }
div.scroll tbody { white-space: nowrap }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums }
thead, tbody { border-top: 1px solid; border-bottom: 1px solid }
th, td { padding: .1rem .8rem; text-align: right; vertical-align: top }
th:first-child, td:first-child, div.facts td, div.facts th { text-align: left }
tfoot { font-size: 13px; color: #555 }
"""


def _items(texts: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in texts)}</ul>"


def _facts(header: list[str], values: Mapping[str, Any]) -> str:
    rows = [
        [str(key), text.pairs(value) if isinstance(value, Mapping) else text.number(value)]
        for key, value in values.items()
    ]
    return f'<div class="facts">{Grid(header, [rows]).html()}</div>'


def _figure(outcome: Outcome, request: dict[str, Any], alpha: float) -> str:
    image = base64.b64encode(plot_bytes(outcome, request, alpha, "png")).decode()
    return f'<img alt="Plot of {escape(outcome.name)}" src="data:image/png;base64,{image}">'


def _section(outcome: Outcome, alpha: float) -> list[str]:
    result = outcome.result
    parts = [f"<h2>{escape(outcome.name)}</h2>", result.summary(alpha=alpha)._repr_html_()]
    for title, extra in outcome.extras:
        if isinstance(extra, pd.DataFrame):
            parts += [
                f"<h3>{escape(title)}</h3>",
                f'<div class="scroll">{Grid.of(extra).html()}</div>',
            ]
        else:
            parts.append(extra.summary(alpha=alpha)._repr_html_())
    # Self-normalisation has no uniform band to draw.
    banded = hasattr(result, "uniform_band") and result.inference == "self-normalized"
    default = [{"band": False} if banded else {}]
    parts += [_figure(outcome, plot, alpha) for plot in outcome.plots or default]
    return [*parts, _facts(["Tuning", "Value"], result.tuning)] if result.tuning else parts


def _seeds(outcomes: list[Outcome]) -> str:
    seeds = [
        f"{outcome.name}, {getattr(item, 'name', 'inference')}: seed {item.tuning['seed']}"
        for outcome in outcomes
        for item in dict.fromkeys([outcome.result, *tests_of(outcome)])
        if "seed" in item.tuning
    ]
    rest = "Any other random step uses the seed in the analysis file below, or else seed 0."
    return _items([*dict.fromkeys(seeds), rest])


def _versions() -> dict[str, str]:
    installed = {str(d.name) for d in metadata.distributions()}
    packages = ["qrinfer", "numpy", "scipy", "pandas", "numba", "formulaic", *methods()["package"]]
    found = {name: metadata.version(name) for name in packages if name in installed}
    return {"Python": platform.python_version(), **found}


def report(analysis: Analysis) -> str:
    """Return the page."""
    outcomes, title = analysis.outcomes, escape(analysis.title)
    parts = [f"<h1>{title}</h1>"]
    if fits := table_fits(outcomes):
        together = table(fits, alpha=analysis.alpha, **analysis.style)
        parts.append(f'<div class="scroll">{together.to_html()}</div>')
    if analysis.warnings:
        parts += ["<h2>Warnings</h2>", _items(analysis.warnings)]
    parts += [part for outcome in outcomes for part in _section(outcome, analysis.alpha)]
    digests = {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:16]
        if path.is_file()
        else "bundled"
        for path in analysis.inputs
    }
    parts += [
        *("<h2>References to cite</h2>", _items(references(outcomes))),
        *("<h2>Seeds</h2>", _seeds(outcomes)),
        *("<h2>Versions</h2>", _facts(["Package", "Version"], _versions())),
        _facts(["Data", "SHA-256 begins"], digests),
        f"<h2>The analysis file</h2><pre>{escape(analysis.path.read_text('utf-8-sig'))}</pre>",
    ]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style>"
    )
    body = "\n".join(parts)
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
