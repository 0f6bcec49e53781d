"""Run tasks here, on local processes or on a Dask cluster, with the caller's plugins."""

import os
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from qrinfer import registry
from qrinfer.errors import OptionError
from qrinfer.parallel import worker_count

Result = TypeVar("Result")
_PROCESS = uuid.uuid4().hex
_lock = threading.Lock()
_installed: list["PluginSet"] = []


@dataclass(frozen=True, eq=False)
class PluginSet:
    """The plugins added with `register`, which a worker cannot find by entry point."""

    origin: tuple[str, int]
    key: str
    plugins: tuple[object, ...]

    @classmethod
    def current(cls) -> "PluginSet":
        return cls((_PROCESS, os.getpid()), uuid.uuid4().hex, tuple(registry.registered()))

    def install(self) -> None:
        """Make these the worker's only such plugins; workers outlive a study."""
        with _lock:
            if self.origin == (_PROCESS, os.getpid()) or [s.key for s in _installed] == [self.key]:
                return
            for plugin in registry.registered():
                registry.unregister(plugin)
            for plugin in self.plugins:
                registry.register(plugin)
            _installed[:] = [self]


def _call(task: Callable[[], Result]) -> Result:
    return task()


def _on_cluster(tasks: Sequence[Callable[[], Result]], client: Any) -> Iterator[Result]:
    try:
        import distributed
    except ImportError:
        raise OptionError("A cluster needs Dask: pip install 'dask[distributed]'.") from None
    if isinstance(client, str):
        try:
            connected: Any = distributed.Client(client, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise OptionError(f"No Dask scheduler answers at {client!r}: {error}") from None
        with connected:
            yield from _on_cluster(tasks, connected)
        return
    futures = client.map(_call, list(tasks), pure=False)
    try:
        # The scheduler reruns whatever a lost worker held.
        for future in distributed.as_completed(futures, loop=client.loop):  # type: ignore[no-untyped-call]
            yield future.result()
            future.release()
    finally:
        client.cancel(futures)


def run_all(
    tasks: Sequence[Callable[[], Result]], n_jobs: int | None, client: Any
) -> Iterator[Result]:
    """Yield each task's result as it finishes, in no fixed order."""
    if client is not None:
        if n_jobs is not None:
            raise OptionError("n_jobs is not used with a Dask client. Remove one of them.")
        yield from _on_cluster(tasks, client)
    elif (workers := min(worker_count(n_jobs), len(tasks))) <= 1:
        yield from map(_call, tasks)
    else:
        import joblib

        pool = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
        yield from pool(joblib.delayed(_call)(task) for task in tasks)
