"""The data of an analysis: files or bundled sets, joined, with columns defined on them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from qrinfer.config.values import call, listed, required, section
from qrinfer.data.datasets import DATASETS, load_dataset
from qrinfer.data.expressions import Columns
from qrinfer.data.join import join_tables
from qrinfer.data.reading import read_table
from qrinfer.errors import DataError, FormulaError, OptionError, suggest


@dataclass(frozen=True, eq=False)
class Source:
    """A table, the files behind it, and the options that choose a model's rows."""

    frame: pd.DataFrame
    paths: list[Path]
    rows: dict[str, Any]


def _read(spec: Any, folder: Path) -> tuple[Path, pd.DataFrame]:
    options = {"file": spec} if isinstance(spec, str) else section(spec, "each of data.files")
    name, rename = (
        required(options, "file", "The data"),
        section(options.pop("rename", {}), "rename"),
    )
    path = folder / Path(name).expanduser()
    if name in DATASETS and not path.is_file():
        if unused := [key for key, item in options.items() if key != "dates" or item is not False]:
            raise OptionError(f"The option {unused[0]!r} is not used by the bundled set {name!r}.")
        frame = load_dataset(name)
    elif not path.exists() and not path.suffix:
        raise DataError(
            f"{name!r} is neither a file nor a bundled data set. {suggest(name, DATASETS)}"
        )
    else:
        frame = call(read_table, "[data]", path, **options)
    section(rename, "rename", list(frame.columns))
    return path, frame.rename(columns=rename)


def read_source(spec: Any, folder: Path) -> Source:
    """Read the ``[data]`` table. Paths are relative to `folder`."""
    options = {"file": spec} if isinstance(spec, str) else section(spec, "[data]")
    # The range goes to the models, so that lags can reach back before its start.
    rows = {key: options.pop(key) for key in ("start", "end") if key in options}
    joining = {key: options.pop(key) for key in ("frequency", "how") if key in options}
    definitions = section(options.pop("define", {}), "[data.define]")
    if "files" in options:
        section(options, "[data], beside files; give reading options file by file", ["files"])
    tables = [_read(item, folder) for item in listed(options.get("files", options))]
    if len(tables) == 1 and not joining:
        frame = tables[0][1]
    else:
        names = [f"{path.name} ({i + 1})" for i, (path, _) in enumerate(tables)]
        unique = len({path.name for path, _ in tables}) == len(tables)
        named = {p.name if unique else n: t for n, (p, t) in zip(names, tables, strict=True)}
        frame = join_tables(named, **joining)
    for name, expression in definitions.items():
        if not isinstance(expression, str):
            raise FormulaError(f'The definition of {name!r} must be text, such as "diff(log(x))".')
        frame[name] = Columns(frame).evaluate(expression)
    return Source(frame, [path for path, _ in tables], rows)
