"""Send a command's result to the screen or a file."""

from collections.abc import Iterable
from pathlib import Path

import click

from qrinfer.errors import OptionError, warn
from qrinfer.export.files import write_atomically
from qrinfer.export.table import SUFFIXES


def format_of(kind: str | None, output: Path | None) -> str:
    """Return the format asked for, or the one that the output's name implies."""
    known = {**SUFFIXES, ".json": "json"}
    suffix = output.suffix.lower() if output else ""
    if kind is None and suffix and suffix not in known:
        raise OptionError(
            f"No format goes with the ending {suffix!r}. Use {', '.join(known)}, or give --format."
        )
    return kind or known.get(suffix, "text")


def refuse_overwrite(inputs: Iterable[Path], *outputs: Path | None) -> None:
    """Refuse to write over a file that was read, or over another output."""
    targets = [path.resolve() for path in filter(None, outputs)]
    for path in filter(None, outputs):
        if targets.count(path.resolve()) > 1:
            raise OptionError(f"Two outputs would both be {path.name}. Give each its own name.")
        if path.resolve() in {source.resolve() for source in inputs}:
            raise OptionError(f"Writing {path} would overwrite an input. Choose another name.")


def deliver(content: str, output: Path | None) -> None:
    """Print `content`, or write it atomically."""
    if output is not None:
        write_atomically(output, content)
        return
    try:
        click.echo(content, nl=False)
    except UnicodeEncodeError as error:
        click.echo(content.encode(error.encoding, "replace").decode(error.encoding), nl=False)
        warn("Some characters cannot be shown in this terminal's encoding. Use --output.")
