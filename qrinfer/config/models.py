"""Run one model's description: the fit, then its tests and plots."""

import inspect
import itertools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from qrinfer.checks import choice
from qrinfer.config.catalogue import PLOTS, PROCEDURES, TESTS
from qrinfer.config.sources import Source
from qrinfer.config.values import call, listed, required, section
from qrinfer.data.formula import refuse_formula_code
from qrinfer.errors import OptionError, warn
from qrinfer.procedures.fit import Fit
from qrinfer.procedures.iv.robust import ConfidenceSet
from qrinfer.registry import lookup
from qrinfer.results import text


@dataclass(frozen=True, eq=False)
class Outcome:
    """A named result, with what was asked of it. Each extra is a test or a table."""

    name: str
    formula: str
    result: Any
    extras: list[tuple[str, Any]]
    plots: list[dict[str, Any]]


def _method(result: Any, kind: str, name: Any, known: Mapping[str, str]) -> Callable[..., Any]:
    method: Callable[..., Any] | None = getattr(result, known[choice(name, kind, known)], None)
    if method is None:
        offered = ", ".join(key for key, value in known.items() if hasattr(result, value))
        raise OptionError(f"This model has no {kind} {name!r}. It offers: {offered or 'none'}.")
    return method


def _extra(result: Any, request: Any, alpha: float) -> tuple[str, Any]:
    options = section({"hypothesis": request} if isinstance(request, str) else request, "a test")
    name = options.pop("test", "wald")
    title = f"{name} ({text.pairs(options)})" if options else name
    method = _method(result, "test", name, TESTS)
    if name != "predict" and "alpha" in inspect.signature(method).parameters:
        options.setdefault("alpha", alpha)
    found = call(method, f"the test {name!r}", **options)
    if isinstance(found, ConfidenceSet):
        for note in found.notes:
            if note not in result.notes:
                warn(note)
        found = found.tidy()
    return title, found.to_frame() if isinstance(found, pd.Series) else found


def draw(outcome: Outcome, request: Mapping[str, Any], alpha: float) -> Any:
    """Draw one of a model's plots, and return the axes."""
    options = {key: value for key, value in request.items() if key not in ("plot", "file")}
    name = request.get("plot", "main")
    if name == "compare":
        tables = [found for title, found in outcome.extras if title.startswith("compare")]
        if not tables:
            raise OptionError('The plot "compare" needs a test = "compare" in the same model.')
        return call(tables[0].plot, "the plot 'compare'", **options)
    method = _method(outcome.result, "plot", name, PLOTS)
    if "alpha" in inspect.signature(method).parameters:
        options.setdefault("alpha", alpha)
    drawn = call(method, f"the plot {name!r}", **options)
    return drawn.plot() if isinstance(drawn, ConfidenceSet) else drawn


def _takes(inference: str, option: str) -> bool:
    return option in inspect.signature(lookup("inference", inference)).parameters


def _variants(options: dict[str, Any], own_keys: Collection[str]) -> dict[str, dict[str, Any]]:
    """Expand lists of `tau` and `inference`. A method gets only those options that it takes."""
    lists = {key: listed(options[key]) for key in ("tau", "inference") if key in options}
    if not all(lists.values()):
        raise OptionError("A list of tau or of inference methods must not be empty.")
    methods, variants = lists.get("inference", []), {}
    for values in itertools.product(*lists.values()):
        own = options | dict(zip(lists, values, strict=True))
        for key in options.keys() - own_keys:
            if any(_takes(name, key) for name in methods) and not _takes(own["inference"], key):
                del own[key]
        parts = [f"tau={own[k]}" if k == "tau" else own[k] for k in lists if len(lists[k]) > 1]
        variants[", ".join(parts)] = own
    return variants


def run_model(spec: Any, source: Source, alpha: float, default_name: str = "") -> list[Outcome]:
    """Fit a model, once for each listed quantile and inference method."""
    options = source.rows | section(spec, "each of [[models]]")
    name, formula = str(options.pop("name", default_name)), required(options, "formula", "A model")
    refuse_formula_code(formula)
    kind = choice(options.pop("procedure", "fit"), "procedure", PROCEDURES)
    # Curves simulate their own laws, whatever the inference method.
    own_keys = ("draws", "seed", "n_jobs") if kind in ("process", "horizons") else ()
    tests = listed(options.pop("tests", []))
    plots = [section(plot, "a plot") for plot in listed(options.pop("plots", []))]
    outcomes = []
    for label, own in _variants(options, own_keys).items():
        result = call(PROCEDURES[kind], "the model", formula, source.frame, **own)
        extras = [_extra(result, request, alpha) for request in tests]
        outcomes.append(
            Outcome(", ".join(filter(None, [name, label])), formula, result, extras, plots)
        )
    return outcomes


def table_fits(outcomes: list[Outcome]) -> dict[str, Fit]:
    """Return, by column heading, those results that belong in a side-by-side table."""
    fits = [outcome for outcome in outcomes if isinstance(outcome.result, Fit)]
    return {outcome.name or "(1)": outcome.result for outcome in fits}
