"""Checks on what a TOML file holds."""

import inspect
import os
import tomllib
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from qrinfer.config.catalogue import FORBIDDEN
from qrinfer.errors import DataError, OptionError, suggest

VERSION = 1


def load(path: str | os.PathLike[str], keys: Collection[str]) -> dict[str, Any]:
    """Return a versioned file's contents, without the version."""
    try:
        document = tomllib.loads(Path(path).read_bytes().decode("utf-8-sig"))
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise DataError(f"{path} is not valid TOML in UTF-8: {error}.") from None
    version = document.pop("version", None)
    if type(version) is not int or version < 1:
        raise OptionError(f"{path} must begin with the line: version = {VERSION}")
    if version > VERSION:
        raise OptionError(
            f"{path} has format version {version}, and this release reads up to {VERSION}. "
            "Upgrade qrinfer."
        )
    return section(document, str(path), keys)


def section(value: Any, where: str, keys: Collection[str] | None = None) -> dict[str, Any]:
    """Return a copy of a TOML table, refusing any key but `keys`."""
    if not isinstance(value, Mapping):
        raise OptionError(f"{where} must be a table of keys and values, not {value!r}.")
    for key in value:
        if keys is not None and key not in keys:
            raise OptionError(f"Unknown key {key!r} in {where}. {suggest(key, keys)}")
    return dict(value)


def required(values: dict[str, Any], key: str, where: str) -> str:
    """Take the text under `key` out of `values`."""
    if not isinstance(value := values.pop(key, None), str):
        raise OptionError(f'{where} needs {key} = "...".')
    return value


def listed(value: Any) -> list[Any]:
    """Return a list, of which a single value is the only item."""
    return list(value) if isinstance(value, list | tuple) else [value]


def call(function: Callable[..., Any], where: str, *args: Any, **options: Any) -> Any:
    """Call `function`, with a plain message for a key that is unknown or missing."""
    parameters = list(inspect.signature(function).parameters.values())[len(args) :]
    named = [p for p in parameters if p.kind is not p.VAR_KEYWORD]
    valid = [p.name for p in named if p.name not in FORBIDDEN]
    open_ended = len(named) < len(parameters)
    section(options, where, [*valid, *(set(options) - set(FORBIDDEN) if open_ended else ())])
    for parameter in named:
        if parameter.default is parameter.empty and parameter.name not in options:
            raise OptionError(f"{where} needs the key {parameter.name!r}.")
    return function(*args, **options)


def output_path(
    folder: Path, name: Any, suffixes: Collection[str], inputs: Collection[Path]
) -> Path:
    """Return where an output goes: below the file's own folder, and never over its inputs."""
    if not isinstance(name, str) or Path(name).suffix.lower() not in suffixes:
        raise OptionError(f"The output {name!r} must be a file that ends in {', '.join(suffixes)}.")
    path, home = (folder / name).resolve(), folder.resolve()
    hidden = path.is_relative_to(home) and any(
        p.startswith(".") for p in path.relative_to(home).parts
    )
    if hidden or not path.is_relative_to(home):
        raise OptionError(f"The output {name!r} must lie in a visible place below {home}.")
    if path in {source.resolve() for source in inputs}:
        raise OptionError(f"The output {name!r} would overwrite the data. Choose another name.")
    return path
