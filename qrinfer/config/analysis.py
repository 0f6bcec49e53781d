"""The analysis file: data, models, tests and outputs."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qrinfer.checks import probability
from qrinfer.config import values
from qrinfer.config.models import Outcome, draw, run_model, table_fits
from qrinfer.config.render import render
from qrinfer.config.sources import read_source
from qrinfer.errors import OptionError, QrinferError, collect_warnings, warn
from qrinfer.export.files import FIGURES, figure_bytes, figure_format, write_atomically
from qrinfer.export.table import SUFFIXES, table

_STYLE = ("digits", "stars", "below")
_OUTPUTS = {"report": (".html",), "table": tuple(SUFFIXES), "results": (".json", ".csv")}


@dataclass(frozen=True, eq=False)
class Analysis:
    """A file that has been run. `outputs` lists each file to write, with its kind."""

    path: Path
    title: str
    alpha: float
    style: dict[str, Any]
    inputs: list[Path]
    outcomes: list[Outcome]
    warnings: list[str]
    outputs: list[tuple[str, Path]]


def _run_models(document: dict[str, Any], source: Any, alpha: float) -> list[Outcome]:
    specs, outcomes = values.listed(document.get("models", [])), []
    if not specs:
        raise OptionError("The file has no model. Add a [[models]] table with a formula.")
    for i, spec in enumerate(specs):
        try:
            outcomes += run_model(spec, source, alpha, f"({i + 1})")
        except QrinferError as error:
            error.args = (f"Model {i + 1}: {error}",)
            raise
    if len({outcome.name for outcome in outcomes}) < len(outcomes):
        raise OptionError("Two models have the same name. Rename one.")
    return outcomes


def run_analysis(file: str | os.PathLike[str]) -> Analysis:
    """Read the data and fit every model. Nothing is written yet."""
    path = Path(file)
    document = values.load(path, ("title", "alpha", "data", "models", "output"))
    alpha = probability(document.get("alpha", 0.05), "alpha")
    output = values.section(document.get("output", {}), "[output]", (*_OUTPUTS, *_STYLE))
    with collect_warnings() as messages:
        source = read_source(document.get("data", {}), path.parent)
        outputs = [
            (kind, values.output_path(path.parent, name, suffixes, source.paths))
            for kind, suffixes in _OUTPUTS.items()
            for name in values.listed(output.get(kind, []))
        ]
        outcomes = _run_models(document, source, alpha)
    for message in (messages := list(dict.fromkeys(messages))):
        warn(message)
    style = {key: output[key] for key in _STYLE if key in output}
    title = str(document.get("title", path.stem))
    return Analysis(path, title, alpha, style, source.paths, outcomes, messages, outputs)


def plot_bytes(outcome: Outcome, request: dict[str, Any], alpha: float, kind: str) -> bytes:
    """Draw a plot with no screen, and return the image."""
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot as plt

    ax = draw(outcome, request, alpha)
    try:
        return figure_bytes(ax, kind)
    finally:
        plt.close(ax.figure)


def _content(analysis: Analysis, kind: str, path: Path) -> str:
    outcomes, alpha, suffix = analysis.outcomes, analysis.alpha, path.suffix.lower()
    if kind == "report":
        from qrinfer.config.report import report

        return report(analysis)
    if kind == "results":
        return render(outcomes, suffix[1:], alpha, nested=True)
    if not (fits := table_fits(outcomes)):
        raise OptionError("output.table needs a model with a single fit. Use output.results.")
    return str(getattr(table(fits, alpha=alpha, **analysis.style), f"to_{SUFFIXES[suffix]}")())


def write_outputs(analysis: Analysis, report: Path | None = None) -> list[Path]:
    """Write every output and plot file, or none if one cannot be made."""
    outputs = analysis.outputs + ([("report", report)] if report else [])
    files: list[tuple[Path, str | bytes]] = [
        (p, _content(analysis, kind, p)) for kind, p in outputs
    ]
    for outcome in analysis.outcomes:
        for plot in outcome.plots:
            if "file" in plot:
                path = values.output_path(
                    analysis.path.parent, plot["file"], FIGURES, analysis.inputs
                )
                files.append((path, plot_bytes(outcome, plot, analysis.alpha, figure_format(path))))
            elif not any(kind == "report" for kind, _ in outputs):
                warn("A plot without a file appears only in a report, and none is asked for.")
    paths = [path for path, _ in files]
    if repeated := [path for path in paths if paths.count(path) > 1]:
        raise OptionError(f"Two outputs would both be {repeated[0].name}. Give each its own name.")
    for path, content in files:
        write_atomically(path, content)
    return paths
