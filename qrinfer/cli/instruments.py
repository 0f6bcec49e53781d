"""The commands for models with endogenous regressors."""

import inspect
from pathlib import Path
from typing import Any

import click

from qrinfer.cli import options as shared
from qrinfer.cli.models import ModelCommand, execute, take_taus, tau_flag
from qrinfer.cli.options import FILE, grid, option
from qrinfer.registry import lookup

_weighting_flag = option(
    "--weighting",
    metavar="identity|efficient",
    help="With surplus instruments; identity by default.",
)


def _one_result(flags: dict[str, Any], plot: Path | None) -> None:
    if plot and (len(flags["tau"]) > 1 or "," in ",".join(flags["inference"])):
        raise click.UsageError("This plot shows one result. Give one --tau and one --inference.")


@click.command(cls=ModelCommand)
@shared.arguments
@tau_flag
@_weighting_flag
@option("--robust-set", is_flag=True, help="Add the weak-instrument-robust confidence set.")
@option("--robust-plot", type=FILE, help="Draw that set to this file.")
@shared.method_flags
@shared.output_flags
@shared.data_flags
def ivqr(robust_set: bool, robust_plot: Path | None, **flags: Any) -> None:
    """Fit an IV quantile regression, such as "y ~ x + [d ~ z]"."""
    take_taus(flags)
    _one_result(flags, robust_plot)
    tests = [{"test": "weak-instrument-set"}] if robust_set else []
    execute("ivqr", flags, tests, {robust_plot: {"plot": "weak-instrument-set"}})


def _by(given: tuple[str, ...]) -> Any:
    """Read plain variables, or TERM=VARIABLE pairs."""
    if not any("=" in item for item in given):
        return list(given)
    if not all("=" in item for item in given):
        raise click.UsageError("Give every --by as VARIABLE, or every one as TERM=VARIABLE.")
    pairs: dict[str, list[str]] = {}
    for term, _, variable in (item.partition("=") for item in given):
        pairs.setdefault(term.strip(), []).append(variable.strip())
    return pairs


def _share_draws(flags: dict[str, Any], tests: list[dict[str, Any]]) -> None:
    """Give --draws, --seed and --n-jobs to a bootstrap inference, or else to the random tests."""
    methods = [name for names in flags["inference"] for name in names.split(",")]
    if any("seed" in inspect.signature(lookup("inference", m)).parameters for m in methods):
        return
    random = [
        test
        for test in tests
        if test["test"] in ("band", "wild-band", "constancy")
        and test.get("method") not in ("asymptotic", "wald")
    ]
    for key in ("draws", "seed", "n_jobs") if random else ():
        if (value := flags.pop(key)) is not None:
            for test in random:
                test[key] = value


def _curve_tests(term: str | None, at: list[float] | None, wild: bool) -> list[dict[str, Any]]:
    if term is None and wild:
        raise click.UsageError("--wild needs --term.")
    if term is None:
        return [] if at is None else [{"test": "curves", "u": at}]
    names = ("wild-band" if wild else "pointwise-band", "band")
    return [{"test": name, "term": term} | ({"u": at} if at else {}) for name in names]


def _constancy_tests(flags: dict[str, Any]) -> list[dict[str, Any]]:
    options = {key: flags.pop(f"constancy_{key}") for key in ("method", "weight")}
    options, subsets = shared.given(options), flags.pop("constancy")
    if options and not subsets:
        raise click.UsageError(f"--constancy-{next(iter(options))} needs --constancy.")
    return [
        {"test": "constancy", **options}
        | ({} if terms == "all" else {"terms": [term.strip() for term in terms.split(" + ")]})
        for terms in subsets
    ]


@click.command(cls=ModelCommand)
@shared.arguments
@option(
    "--by",
    multiple=True,
    required=True,
    metavar="[TERM=]VARIABLE",
    help="What coefficients vary with.",
)
@tau_flag
@option("--constant", multiple=True, metavar="TERM", help="A term whose coefficient does not vary.")
@option("--groups", metavar="COLUMN", help="Panel units, each with a fixed effect.")
@option("--basis", metavar="bspline|polynomial", help="bspline by default.")
@option("--degree", type=int, help="3 for splines by default.")
@option("--knots", type=shared.value, metavar="N|[A,B]", help="Inner knots: a count or positions.")
@option("--knot-scale", type=float, metavar="C", help="Or c·n^(1/5) of them; c is 1 by default.")
@option("--combine", metavar="tensor|additive", help="For several variables; tensor by default.")
@_weighting_flag
@option("--at", type=grid, metavar="GRID", help="Add the curves at these values of the variable.")
@option("--term", help="Add this term's pointwise and uniform bands, and plot it.")
@option("--wild", is_flag=True, help="Take its pointwise intervals from the wild bootstrap.")
@option(
    "--constancy", multiple=True, metavar="TERMS", help='Test "d", "d + x" or all for constancy.'
)
@option("--constancy-method", metavar="NAME", help="wild (default), score, asymptotic or wald.")
@option("--constancy-weight", metavar="EXPRESSION", help='Its weight function, such as "u > 0".')
@shared.method_flags
@shared.output_flags
@shared.data_flags
def sieve(term: str | None, at: list[float] | None, wild: bool, **flags: Any) -> None:
    """Fit an IV quantile regression whose coefficients are smooth functions."""
    take_taus(flags)
    _one_result(flags, flags["plot"])
    flags["by"] = _by(flags["by"])
    # A panel's dates repeat, so its rows stay as they are.
    flags["no_dates"] |= flags["groups"] is not None and not flags["dates"]
    tests = _curve_tests(term, at, wild) + _constancy_tests(flags)
    _share_draws(flags, tests)
    execute("sieve", flags, tests, {flags.pop("plot"): {"term": term}})
