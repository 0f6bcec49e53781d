"""The ``qrinfer`` program, also run as ``python -m qrinfer``."""

import atexit
import gc

from qrinfer.cli import main


def _run() -> None:
    # Sweeping the imported libraries for garbage at exit would take a seventh of a short run.
    atexit.register(gc.freeze)
    main(prog_name="qrinfer")


if __name__ == "__main__":
    _run()
