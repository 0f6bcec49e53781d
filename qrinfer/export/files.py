"""Write a file whole or not at all."""

import io
import os
import shutil
import uuid
from pathlib import Path
from typing import Any

from qrinfer.errors import DataError, OptionError

FIGURES = (".png", ".pdf", ".svg")


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside `path` and rename, so that a failure leaves the old file as it was."""
    data, target = content.encode() if isinstance(content, str) else content, Path(path)
    if target.exists() and not target.is_file() and not target.is_dir():
        target.write_bytes(data)  # a pipe or a device cannot be replaced
        return
    target = target.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror}.") from None


def figure_format(path: str | os.PathLike[str]) -> str:
    """Return the image format that a file's name asks for."""
    if (suffix := Path(path).suffix.lower()) not in FIGURES:
        raise OptionError(f"A plot's file must end in {', '.join(FIGURES)}, not {str(path)!r}.")
    return suffix[1:]


def figure_bytes(ax: Any, kind: str) -> bytes:
    """Render the figure that holds `ax`."""
    buffer = io.BytesIO()
    ax.figure.savefig(buffer, format=kind, dpi=150)
    return buffer.getvalue()
