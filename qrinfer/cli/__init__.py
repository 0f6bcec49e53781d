"""The command line. Bad input exits 2 with a short message."""

import warnings
from importlib import import_module
from typing import Any

import click

from qrinfer import __version__
from qrinfer.errors import QrinferError, QrinferWarning

#: Each command's module and name. A module is imported only when its command is used.
_COMMANDS = {
    "fit": "models:fit",
    "process": "models:process",
    "horizons": "models:horizons",
    "threshold": "models:threshold",
    "ivqr": "instruments:ivqr",
    "sieve": "instruments:sieve",
    "run": "files:run",
    "simulate": "files:simulate",
    "methods": "listing:methods",
    "crosscheck": "crosscheck:command",
}


def _show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
    kind = "Warning" if issubclass(category, QrinferWarning) else category.__name__
    click.echo(f"{kind}: {message}", err=True)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, name = _COMMANDS[cmd_name].split(":")
        command: click.Command = getattr(import_module(f"{__name__}.{module}"), name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("default", QrinferWarning)
            warnings.showwarning = _show  # type: ignore[assignment, unused-ignore]
            try:
                return super().invoke(ctx)
            except QrinferError as error:
                click.echo(f"Error: {error}", err=True)
                ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="qrinfer")
def main() -> None:
    """Valid inference for time-series quantile and expected-shortfall regression."""
