"""The commands that fit one model to one file."""

import re
from pathlib import Path
from typing import Any

import click

from qrinfer.checks import probability
from qrinfer.cli import options as shared
from qrinfer.cli.options import FILE, grid, option
from qrinfer.cli.output import deliver, format_of, refuse_overwrite
from qrinfer.config.analysis import plot_bytes
from qrinfer.config.models import Outcome, run_model
from qrinfer.config.render import render, unshown_notes
from qrinfer.errors import collect_warnings, warn
from qrinfer.export.files import figure_format, write_atomically
from qrinfer.procedures.comparison import comparison
from qrinfer.procedures.fit import Fit
from qrinfer.registry import entries


class ModelCommand(click.Command):
    """Lets one ``--inference`` take several names, and one ``--tau`` several numbers."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            if spread[-2:-1] == ["--inference"] and word in entries("inference"):
                spread.append("--inference")
            elif spread[-2:-1] == ["--tau"] and re.fullmatch(r"0?\.\d+", word):
                spread.append("--tau")
            spread.append(word)
        return super().parse_args(ctx, spread)


def _plotted(outcomes: list[Outcome], alpha: float) -> Outcome:
    """Return what the plot shows: the only result, or several fits' intervals together."""
    if len(outcomes) == 1:
        return outcomes[0]
    if not all(isinstance(outcome.result, Fit) for outcome in outcomes):
        raise click.UsageError("This plot shows one result. Give one --tau and one --inference.")
    together = comparison({outcome.name: outcome.result for outcome in outcomes}, alpha)
    return Outcome("", outcomes[0].formula, together, [], [])


def execute(
    procedure: str,
    flags: dict[str, Any],
    tests: list[dict[str, Any]] | None = None,
    plots: dict[Path | None, dict[str, Any]] | None = None,
) -> None:
    """Run a procedure with the `flags` that were given; `plots` maps each file to its request."""
    options = shared.given(flags)
    alpha, output = probability(options.pop("alpha"), "alpha"), options.pop("output", None)
    kind = format_of(options.pop("kind", None), output)
    requests: dict[Path | None, dict[str, Any]] = {options.pop("plot", None): {}} | (plots or {})
    figures = {path: (figure_format(path), plot) for path, plot in requests.items() if path}
    source = shared.take_source(options)
    refuse_overwrite(source.paths, output, *figures)
    if "inference" in options:
        options["inference"] = [name for names in options["inference"] for name in names.split(",")]
    if taken := [key for key in ("procedure", "tests", "plots") if key in options]:
        raise click.UsageError(f"{taken[0]} is a key of analysis files, not an --option.")
    options |= {"procedure": procedure, "tests": options.pop("test", []) + (tests or [])}
    with collect_warnings() as messages:
        outcomes = run_model(options, source, alpha)
    for message in dict.fromkeys(messages + unshown_notes(outcomes, kind)):
        warn(message)
    content = render(outcomes, kind, alpha)
    for path, (image, plot) in figures.items():
        write_atomically(path, plot_bytes(_plotted(outcomes, alpha), plot, alpha, image))
    deliver(content, output)


def take_taus(flags: dict[str, Any]) -> None:
    """Join repeated ``--tau`` flags, each of which may be a list."""
    flags["tau"] = tuple(tau for taus in flags["tau"] for tau in taus)


tau_flag = option(
    "--tau", type=grid, multiple=True, metavar="TAU", help="One or more quantiles; 0.5 by default."
)
_curve_flags = shared.flags(
    option("--term", help="Add this term's uniform band and global tests, and plot it."),
    option(
        "--direction",
        type=click.Choice(["increasing", "decreasing"]),
        help="The null of the monotonicity test; increasing by default.",
    ),
)


@click.command(cls=ModelCommand)
@shared.arguments
@tau_flag
@option("--estimator", metavar="NAME", help="quantreg by default; see `qrinfer methods`.")
@option("--tail", metavar="lower|upper", help="For esreg.")
@shared.method_flags
@option("--dq-lags", type=int, help="Add the dynamic quantile test with this many lags.")
@option("--size-check", is_flag=True, help="Add each method's size on data like these.")
@shared.output_flags
@shared.data_flags
def fit(dq_lags: int | None, size_check: bool, **flags: Any) -> None:
    """Fit FORMULA, such as "y ~ lag(x)", to DATA: a file, us-macro or engel."""
    take_taus(flags)
    tests: list[dict[str, Any]] = [{"test": "size-check"}] if size_check else []
    if dq_lags is not None:
        tests.insert(0, {"test": "dynamic-quantile", "lags": dq_lags})
    execute("fit", flags, tests)


def _curves(
    procedure: str, flags: dict[str, Any], plots: dict[Path | None, dict[str, Any]]
) -> None:
    term, direction = flags.pop("term"), flags.pop("direction")
    if term is None and direction is not None:
        raise click.UsageError("--direction needs --term.")
    tests = [
        {"test": "band", "term": term},
        {"test": "zero", "terms": term},
        {"test": "homogeneity", "term": term},
        {"test": "monotonicity", "term": term, "direction": direction or "increasing"},
    ]
    main = {"term": term, "band": "self-normalized" not in flags["inference"]}
    execute(procedure, flags, tests if term else [], {flags.pop("plot"): main} | plots)


@click.command(cls=ModelCommand)
@shared.arguments
@option("--taus", type=grid, metavar="GRID", help="0.1,0.5,0.9 or 0.05:0.95:0.01.")
@_curve_flags
@option("--fan", type=FILE, help="Draw the fan chart to this file.")
@shared.method_flags
@shared.output_flags
@shared.data_flags
def process(fan: Path | None, **flags: Any) -> None:
    """Fit a grid of quantiles, with uniform bands and tests of shape."""
    _curves("process", flags, {fan: {"plot": "fan"}})


@click.command(cls=ModelCommand)
@shared.arguments
@option("--horizons", type=grid, required=True, metavar="GRID", help="1,4,8 or 1:12.")
@tau_flag
@option("--cumulative", is_flag=True, help="Sum the response over the next h periods.")
@_curve_flags
@shared.method_flags
@shared.output_flags
@shared.data_flags
def horizons(**flags: Any) -> None:
    """Fit quantile local projections: the response led by each horizon."""
    take_taus(flags)
    _curves("horizons", flags, {})


@click.command()
@shared.arguments
@option("--threshold", required=True, metavar="VARIABLE", help='Such as "lag(y)".')
@option("--statistic", metavar="wald|score", help="wald by default.")
@option("--taus", type=grid, metavar="GRID", help="0.1:0.9:0.05 by default.")
@option("--thresholds", type=grid, metavar="GRID", help="Candidate values of the variable.")
@option("--threshold-quantiles", type=grid, metavar="GRID", help="Or its quantiles (deciles).")
@option("--density", metavar="NAME", help="The estimator of the error density.")
@option("--density-bandwidth", type=shared.value, metavar="RULE|NUMBER", help="Its bandwidth.")
@shared.random_flags
@shared.output_flags
@shared.data_flags
def threshold(**flags: Any) -> None:
    """Test a linear model against two regimes, over quantiles and thresholds."""
    execute("threshold", flags)
