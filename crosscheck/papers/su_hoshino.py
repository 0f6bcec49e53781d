"""Su & Hoshino (2015): the accuracy of the sieve estimator, and the coverage of its intervals."""

from dataclasses import asdict
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from crosscheck.papers.study import Run, Study, published, rate
from crosscheck.papers.su_hoshino_designs import Cell
from qrinfer.replication import replicate

ACCURACY = [
    Cell(design, n, rho, tau)
    for tau, design, n, rho in product((0.5, 0.9), (1, 2, 3, 4), (200, 400, 800), (0.2, 0.5, 0.8))
]
COVERAGE = {
    "design 1": Cell(1, 800),
    "design 1, tau 0.9": Cell(1, 800, tau=0.9),
    "design 3": Cell(3, 800),
    "partially linear": Cell(1, 800, linear=True),
    "panel of 20 x 40": Cell(1, 800, linear=True, units=20),
    "panel of 40 x 20": Cell(1, 800, linear=True, units=40),
}
POINTS = np.linspace(-0.9, 0.9, 7)


def _deviations(cell: Cell, rng: np.random.Generator) -> dict[str, Any]:
    data = cell.draw(rng)
    fit = cell.fit(data)
    curves = fit.coefficients(data)
    return {
        "d": np.abs(curves["d"].to_numpy() - cell.alpha(data["u"].to_numpy())).mean(),
        "x": np.abs(curves["x"].to_numpy() - cell.beta(data["u2"].to_numpy())).mean(),
        "converged": fit.converged,
    }


def accuracy(run: Run) -> pd.DataFrame:
    """Rerun tables 1 and 2 at c = 1."""
    frames, keys = replicate(_deviations, ACCURACY, **run.engine("su-hoshino-accuracy")), []
    for cell, frame in zip(ACCURACY, frames, strict=True):
        for term in "dx":
            values = frame[term].dropna()
            keys.append(
                {key: asdict(cell)[key] for key in ("tau", "design", "n", "rho")}
                | {"term": term, "ours": values.mean(), "mc_error": values.sem()}
                | {"median": values.median(), "converged": frame["converged"].mean()}
                | {"replications": len(frame), "failed": len(frame) - len(values)}
            )
    return published("su-hoshino-accuracy").merge(pd.DataFrame(keys))


def _accurate(table: pd.DataFrame) -> dict[str, "pd.Series[bool]"]:
    rows = table[(table["design"] != 2) & table["published"].notna()]
    return {
        "at most 10% above the published deviation, with strong instruments": (
            rows["ours"] <= 1.1 * rows["published"]
        )
    }


def _inside(band: pd.DataFrame, truth: Any) -> Any:
    return (band["lower"].to_numpy() <= truth) & (truth <= band["upper"].to_numpy())


def _covered(cell: Cell, rng: np.random.Generator) -> dict[str, Any]:
    fit, found = cell.fit(cell.draw(rng)), {}
    for term, truth in (("d", cell.alpha), ("x", cell.beta)):
        found[f"{term} pointwise"] = _inside(fit.pointwise_band(term, POINTS), truth(POINTS)).mean()
    band = fit.uniform_band("d", draws=2000, seed=rng)
    found["d uniform"] = float(_inside(band, cell.alpha(band.index.to_numpy())).all())
    if cell.linear:
        found["w constant"] = float(_inside(fit.conf_int().loc[["w"]], 1).all())
    return found


def coverage(run: Run) -> pd.DataFrame:
    """Measure how often 95% intervals cover; pointwise ones are averaged over seven points."""
    frames = replicate(_covered, list(COVERAGE.values()), **run.engine("su-hoshino-coverage"))
    return pd.DataFrame(
        {"model": name, "interval": key, "published": np.nan}
        | rate(frame[key])
        | {"mc_error": frame[key].sem()}
        for name, frame in zip(COVERAGE, frames, strict=True)
        for key in frame.columns.drop("failure")
    )


STUDIES = {
    "su-hoshino-accuracy": Study(
        "mean absolute deviation of the sieve's curves (tables 1 and 2)", 200, accuracy, _accurate
    ),
    "su-hoshino-coverage": Study(
        "coverage of the sieve's 95% intervals at n = 800",
        1000,
        coverage,
        lambda table: {"coverage of at least 92%": table["ours"] >= 0.92},
    ),
}
