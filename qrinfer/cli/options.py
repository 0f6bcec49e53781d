"""The flags that commands share. A flag that is not given is not passed on."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import click
import numpy as np

from qrinfer.checks import within_limit
from qrinfer.config.render import FORMATS
from qrinfer.config.sources import Source, read_source

Decorator: TypeAlias = Callable[[Any], Any]
_READING = ("sheet", "table", "encoding", "delimiter", "decimal", "header", "missing", "dates")


def value(text: str) -> Any:
    """Read a number, a boolean or a list as TOML does; anything else is text."""
    try:
        return tomllib.loads(f"v = {'0' + text if text[:1] == '.' else text}")["v"]
    except tomllib.TOMLDecodeError:
        return text


def _position(text: str) -> str | int:
    return int(text) if text.isdecimal() and len(text) < 4 else text


def grid(text: str) -> list[Any]:
    """Read "0.1,0.5,0.9", or "FIRST:LAST:STEP" with both ends included."""
    try:
        if ":" not in text:
            return [
                int(part) if part.strip().isdecimal() else float(part) for part in text.split(",")
            ]
        first, last, step = map(float, (*text.split(":"), "1")[:3])
        if text.count(":") > 2 or (text.count(":") == 1 and "." in text):
            raise ValueError  # only whole numbers go by steps of 1
        count = int(np.floor((last - first) / step + 1e-9)) + 1
    except (ValueError, ArithmeticError):
        raise click.BadParameter(
            f"{text!r} is neither a list such as 0.1,0.5 nor FIRST:LAST:STEP."
        ) from None
    points = (first + step * np.arange(within_limit("grid points", count, count**2))).round(10)
    return [int(point) if "." not in text else point for point in points.tolist()]


def flags(*decorators: Decorator) -> Decorator:
    """Combine click decorators, keeping their order in the help."""

    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


option = click.option
FILE = click.Path(dir_okay=False, path_type=Path)
arguments = flags(click.argument("data"), click.argument("formula"))
data_flags = flags(
    option("--start", help="The first date or row to fit, such as 1973Q1."),
    option("--end", help="The last."),
    option("--sheet", type=_position, metavar="NAME", help="A workbook's sheet, or its number."),
    option("--table", type=_position, metavar="N", help="Which table, or which R object."),
    option("--encoding", help="A text file's encoding."),
    option("--delimiter", help="One character, tab or space."),
    option("--decimal", help="The decimal mark."),
    option("--header", type=int, help="The line of the column names; 0 for none."),
    option("--missing", multiple=True, help="A further mark of missing values."),
    option("--dates", multiple=True, help="A date column; repeat it for year and month."),
    option("--no-dates", is_flag=True, help="A cross-section or panel: keep the rows as they are."),
    option(
        "--dayfirst/--monthfirst", " /--no-dayfirst", default=None, help="How to read 01/02/2020."
    ),
)
random_flags = flags(
    option("--draws", type=int, help="Bootstrap or simulation draws."),
    option("--seed", type=int, help="The seed of those draws; 0 by default."),
    option("--n-jobs", type=int, help="Threads; all cores by default."),
    option("--option", "-o", multiple=True, metavar="KEY=VALUE", help="Any other option by name."),
)
method_flags = flags(
    option(
        "--inference", multiple=True, metavar="NAME", help="One or more; see `qrinfer methods`."
    ),
    option("--kernel", metavar="NAME", help="For har and hac."),
    option("--bandwidth", type=value, metavar="RULE|NUMBER", help="K, M or the block length."),
    option("--critical-values", metavar="NAME", help="For har and hac."),
    option("--density", metavar="NAME", help="The estimator of the error density."),
    option("--density-bandwidth", type=value, metavar="RULE|NUMBER", help="Its bandwidth."),
    option("--trim", type=float, help="For self-normalized."),
    option("--weights", metavar="COLUMN", help="Row weights."),
    option("--test", multiple=True, metavar="HYPOTHESIS", help='A Wald test, such as "x = 1".'),
    random_flags,
)
format_flags = flags(
    option(
        "--format", "kind", type=click.Choice(FORMATS), help="By default text, or as --output ends."
    ),
    option("--output", type=FILE, help="Write to this file, not the screen."),
)
output_flags = flags(
    option("--alpha", type=float, default=0.05, help="The level; 0.05 by default."),
    format_flags,
    option("--plot", type=FILE, help="Draw to this .png, .pdf or .svg file."),
)


def given(values: dict[str, Any]) -> dict[str, Any]:
    """Return the flags that were given, with each ``--option`` under its own name."""
    found = {
        key: list(item) if isinstance(item, tuple) else item
        for key, item in values.items()
        if item is not None and not (isinstance(item, tuple) and not item)
    }
    for pair in found.pop("option", []):
        key, equals, text = pair.partition("=")
        if not equals or (key := key.strip().replace("-", "_")) in found:
            raise click.UsageError(
                f"--option takes KEY=VALUE for a key not yet given, not {pair!r}."
            )
        found[key] = value(text)
    return found


def take_source(options: dict[str, Any]) -> Source:
    """Read DATA, taking it and `data_flags` out of the `given` options."""
    spec = {
        key: options.pop(key) for key in (*_READING, "dayfirst", "start", "end") if key in options
    }
    if len(spec.get("dates", [])) == 1:
        spec["dates"] = spec["dates"][0]
    if options.pop("no_dates"):
        if "dates" in spec:
            raise click.UsageError("Give --dates or --no-dates, not both.")
        spec["dates"] = False
    return read_source({"file": options.pop("data"), **spec}, Path())
