"""Split replications into batches, run those not yet stored, and gather the records."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from qrinfer.checks import whole, within_limit
from qrinfer.errors import FormulaError, OptionError, PluginError, collect_warnings
from qrinfer.parallel import one_core, progress_bar
from qrinfer.replication.checkpoint import Checkpoint
from qrinfer.replication.identity import describe
from qrinfer.replication.workers import PluginSet, run_all

#: ``trial(cell, rng)`` returns one replication's numbers or texts by name.
Trial: TypeAlias = Callable[[Any, np.random.Generator], Mapping[str, Any]]
#: The column that holds the error of a replication which failed as a whole.
FAILURE = "failure"
BATCH = 50


def failure_text(error: Exception) -> str:
    """Describe an error that only these data caused. A mistake in the study itself is raised."""
    if isinstance(error, OptionError | FormulaError | PluginError):
        raise error
    if not isinstance(error, ValueError | ArithmeticError | RuntimeError):
        raise error
    return f"{type(error).__name__}: {error}"


@dataclass(frozen=True, eq=False)
class _Batch:
    trial: Trial
    cell: Any
    stream: int
    rows: range
    plugins: PluginSet

    @property
    def key(self) -> str:
        return f"{self.stream:x}:{self.rows.start}:{self.rows.stop}"

    def __call__(self) -> tuple[str, str]:
        self.plugins.install()
        with one_core(), collect_warnings():
            records = [self._run(np.random.default_rng([self.stream, row])) for row in self.rows]
        # Text is what a checkpoint stores, so a resumed run cannot differ from a whole one.
        return self.key, json.dumps(records, default=float)

    def _run(self, rng: np.random.Generator) -> dict[str, Any]:
        try:
            return dict(self.trial(self.cell, rng))
        except Exception as error:
            return {FAILURE: failure_text(error)}


def _stream(seed: int, name: Any) -> int:
    """Return a cell's own seed, which does not move when other cells are added."""
    return int(hashlib.sha256(json.dumps([seed, name]).encode()).hexdigest()[:16], 16)


def replicate(
    trial: Trial,
    cells: Sequence[Any],
    replications: int,
    *,
    seed: int = 0,
    n_jobs: int | None = None,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    identity: Any = None,
) -> list[pd.DataFrame]:
    """Run `trial` on each cell, and return a frame a cell with a row for each replication.

    Parameters
    ----------
    trial : callable
    cells : sequence
        Plain values, or objects with a ``name``. A cell's draws depend on that and `seed` alone.
    replications, seed : int
    n_jobs : int, optional
        Local processes.
    client : dask.distributed.Client or str, optional
        A cluster, in place of `n_jobs`.
    checkpoint : path, optional
    identity : optional
        What marks this study's checkpoint; by default the trial's source and the cells.
    """
    count = whole(replications, "replications")
    within_limit("replications", count, 10 * count * len(cells))
    names, plugins = [describe(getattr(cell, "name", cell)) for cell in cells], PluginSet.current()
    spans = [range(low, min(low + BATCH, count)) for low in range(0, count, BATCH)]
    streams = [_stream(seed, name) for name in names]
    if len(set(streams)) < len(streams):
        raise OptionError("The same design and sample size is listed twice. Remove or label one.")
    grid = [
        [_Batch(trial, cell, stream, span, plugins) for span in spans]
        for cell, stream in zip(cells, streams, strict=True)
    ]
    study = {
        "seed": seed,
        "cells": names,
        "study": describe(trial if identity is None else identity),
    }
    with Checkpoint(checkpoint, study) as store:
        done = store.load()
        # Round by round, so that a mistake in any cell shows at once.
        todo = [
            batch for rounds in zip(*grid, strict=True) for batch in rounds if batch.key not in done
        ]
        with progress_bar("Simulating", len(todo)) as advance:
            for key, text in run_all(todo, n_jobs, client):
                store.save(key, text)
                done[key] = text
                advance(1)
    return [_frame([done[batch.key] for batch in batches]) for batches in grid]


def _frame(texts: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame([record for text in texts for record in json.loads(text)])
    return frame if FAILURE in frame else frame.assign(**{FAILURE: None})
