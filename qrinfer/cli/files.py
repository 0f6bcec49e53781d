"""The commands that run a TOML file."""

import json
from pathlib import Path

import click

from qrinfer.cli.options import FILE, format_flags, option
from qrinfer.cli.output import deliver, format_of, refuse_overwrite
from qrinfer.config.analysis import run_analysis, write_outputs
from qrinfer.config.render import JSON_VERSION, plain, render, unshown_notes
from qrinfer.config.study import run_study
from qrinfer.errors import warn
from qrinfer.export.files import figure_bytes, figure_format, write_atomically
from qrinfer.export.markup import Grid, frame_csv
from qrinfer.simulation import StudyResults


@click.command()
@click.argument("analysis", type=FILE)
@option("--report", type=FILE, help="Also write a self-contained HTML report here.")
@format_flags
def run(analysis: Path, report: Path | None, kind: str | None, output: Path | None) -> None:
    """Run an ANALYSIS file: its data, models, tests and outputs."""
    kind, done = format_of(kind, output), run_analysis(analysis)
    refuse_overwrite([analysis, *done.inputs], report, output, *(p for _, p in done.outputs))
    for outcome in done.outcomes:
        for note in unshown_notes([outcome], kind):
            if note not in done.warnings:
                warn(f"{outcome.name}: {note}")
    content = render(done.outcomes, kind, done.alpha, done.style, nested=True)
    written = write_outputs(done, report)
    deliver(content, output)
    for path in written:
        click.echo(f"Wrote {path}", err=True)


def _study_text(results: StudyResults, kind: str) -> str:
    if kind == "json":
        document = {"version": JSON_VERSION, "alpha": results.alpha}
        document |= plain({"table": results.table, "failures": results.failures})
        return json.dumps(document, indent=2) + "\n"
    if kind in ("text", "csv"):
        return frame_csv(results.table) if kind == "csv" else f"{results.summary()}\n"
    return str(getattr(Grid.of(results.table), kind)())


@click.command()
@click.argument("study", type=FILE)
@option("--n-jobs", type=int, help="Processes; all cores by default.")
@option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@option("--checkpoint", type=FILE, help="Keep finished work here, and resume from it.")
@option("--allow-code", is_flag=True, help="Let the file run designs written in Python.")
@format_flags
@option("--plot", type=FILE, help="Draw the sizes to this .png, .pdf or .svg file.")
def simulate(
    study: Path,
    n_jobs: int | None,
    scheduler: str | None,
    checkpoint: Path | None,
    allow_code: bool,
    kind: str | None,
    output: Path | None,
    plot: Path | None,
) -> None:
    """Run a STUDY file: the size and power of methods over designs."""
    refuse_overwrite([study], output, plot, checkpoint)
    kind = format_of(kind, output)
    if plot:
        figure_format(plot)
    results, paths = run_study(
        study, allow_code, n_jobs=n_jobs, client=scheduler, checkpoint=checkpoint
    )
    deliver(_study_text(results, kind), output)
    if "table" in paths:
        write_atomically(paths["table"], frame_csv(results.table))
    for path in filter(None, [plot, paths.get("plot")]):
        import matplotlib

        matplotlib.use("agg")
        write_atomically(path, figure_bytes(results.plot(), figure_format(path)))
