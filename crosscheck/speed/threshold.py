"""The whole threshold test from a formula: 17 quantiles, 9 thresholds and 1,000 draws."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import qrinfer as qi
from crosscheck.papers.galvao import Cell, series

from .harness import OURS, Row, compare, time_python

# Rows, and the seconds aimed at.
SIZES = [(1_000, 1.0), (10_000, None), (100_000, None)]


def _test(frame: pd.DataFrame, statistic: str, n_jobs: int | None) -> tuple[float, float]:
    test = qi.threshold_test("y ~ lag(y)", frame, "lag(y)", statistic=statistic, n_jobs=n_jobs)
    return test.statistic, test.pvalue


def run() -> Iterator[Row]:
    """Yield a row for each size and statistic, on one thread and on all."""
    for n, target in SIZES:
        frame = pd.DataFrame({"y": series(Cell(1, n), np.random.default_rng(0))})
        # Compile, or load the compiled code, once and not in every fork.
        _test(frame[:200], "wald", 1)
        for statistic in ("wald", "score"):
            for n_jobs, threads in ((1, "one thread"), (None, "all cores")):
                timing = time_python(OURS, partial(_test, frame, statistic, n_jobs), patience=60)
                (row,) = compare(f"sup-{statistic}, n={n:,}, {threads}", [timing])
                if target is not None:
                    verdict = "met" if timing.seconds < target else "MISSED"
                    row["note"] = f"target {target:g} s {verdict}"
                yield row
