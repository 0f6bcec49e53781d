"""From a design to the finished test, with the refusals and cautions on the way."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from qrinfer.arrays import Array
from qrinfer.critical_values.laws import Draws
from qrinfer.data.design import Design
from qrinfer.data.messages import count
from qrinfer.densities import Density
from qrinfer.errors import FormulaError, OptionError
from qrinfer.estimators.quantile import quantreg
from qrinfer.procedures.grids import quantile_grid
from qrinfer.procedures.threshold.null import simulate
from qrinfer.procedures.threshold.process import ThresholdProcess
from qrinfer.procedures.threshold.result import ThresholdTest, regime_model
from qrinfer.procedures.threshold.splits import candidates, usable_splits
from qrinfer.protocols import Sample
from qrinfer.results.cautions import cautions
from qrinfer.results.model import Model

TAUS = np.arange(2, 19) / 20
_MOST_NUMBERS = 2.5e8
_MOST_OPERATIONS = 1e12
# One exact fit costs about this many passes over its design.
_PASSES = 50

_HITS = (
    "The test assumes serially uncorrelated hits. Check that on the linear model, with "
    "fit.dynamic_quantile_test(), and add lags if it rejects."
)
_WALD = (
    "The size of the sup-Wald test swings with the density bandwidth, and can be far above the "
    "nominal level. Confirm a rejection with statistic='score'."
)
_ELSEWHERE = (
    "The statistic is largest at the threshold {:.4g}, which is not an estimate of the true one. "
    "At tau={:g}, two regimes fit best at {:.4g} (best_threshold)."
)


def _check_roles(sample: Sample, name: str) -> None:
    if sample.instruments is not None:
        raise FormulaError("The threshold test would ignore the instruments in [d ~ z].")
    if sample.response in sample.names:
        raise FormulaError(f"{sample.response!r} is both the response and a regressor. Lag it?")
    if np.array_equal(sample.variables[name], sample.y):
        raise FormulaError(
            f"The threshold variable {name!r} is the response, so the test would always reject. "
            "Use a variable that is known beforehand, such as its lag."
        )


def _check_size(sample: Sample, taus: int, thresholds: int, draws: int, wald: bool) -> None:
    (nobs, width), points = sample.X.shape, taus * thresholds
    numbers = draws * taus + 8 * points * width**2
    fits = taus + thresholds + wald * points
    operations = (draws + _PASSES * fits) * nobs * width + points * width**2 * (2 * draws + width)
    if numbers > _MOST_NUMBERS or operations > _MOST_OPERATIONS:
        raise OptionError(
            f"{taus:,} quantiles x {thresholds:,} thresholds with {draws:,} draws on {nobs:,} rows "
            f"would need about {8 * numbers / 1e9:,.2f} GB and {operations:.1e} operations; the "
            f"limits are {8 * _MOST_NUMBERS / 1e9:g} GB and {_MOST_OPERATIONS:.0e}. Ask for fewer "
            "draws or a coarser grid."
        )


def _wald_cautions(process: ThresholdProcess) -> Iterator[str]:
    yield _WALD
    (nobs, width), sizes, taus = process.X.shape, process.splits.sizes, process.taus
    rows, share = min(sizes[0], nobs - sizes[-1]), min(taus[0], 1 - taus[-1])
    if rows * share < width - 1e-9:
        yield (
            f"The smallest regime has {rows:,} rows, so about {rows * share:.2g} lie beyond the "
            f"outermost quantile: too few to fit {count(width, 'parameter')}. Narrow the grids."
        )
    if (blind := process.blind).any():
        yield (
            f"At {blind.sum():,} of {blind.size:,} grid points a regime's density matrix is "
            "singular. The statistic there leaves out the directions that have no density."
        )


def _cautions(process: ThresholdProcess, wald: bool) -> Iterator[str]:
    yield _HITS
    if wald:
        yield from _wald_cautions(process)
    if process.tied > max(2, process.sample.nobs // 50):
        yield (
            f"Up to {process.tied:,} rows are tied with a fitted quantile. The test assumes a "
            "continuous response, so its p-values are in doubt."
        )
    yield from cautions(process.sample, None)


def _pointwise(surface: pd.DataFrame, null: Array) -> pd.DataFrame:
    largest = surface.max(axis=1)
    pvalues = [Draws(draws).sf(value) for draws, value in zip(null.T, largest, strict=True)]
    return pd.DataFrame(
        {"statistic": largest, "threshold": surface.idxmax(axis=1), "p_value": pvalues}
    )


def _null(name: str, taus: Array) -> str:
    where = f"tau = {taus[0]:g}"
    if len(taus) > 1:
        where = f"any of {len(taus):,} quantiles from {taus[0]:g} to {taus[-1]:g}"
    return f"no threshold in {name} at {where}"


def run_test(
    design: Design,
    name: str,
    *,
    wald: bool,
    taus: Any,
    thresholds: Any,
    quantiles: Any,
    density: Density,
    draws: int,
    seed: int,
    n_jobs: int | None,
) -> ThresholdTest:
    """Test the design against a threshold in its variable `name`."""
    sample = design.sample
    _check_roles(sample, name)
    taus, tau_notes = quantile_grid(TAUS if taus is None else taus, *sample.X.shape)
    grid, grid_notes = candidates(sample.variables[name], name, thresholds, quantiles)
    _check_size(sample, len(taus), len(grid), draws, wald)
    splits = usable_splits(sample, name, grid)
    process = ThresholdProcess(sample, taus, splits, density)
    values = process.wald(n_jobs) if wald else process.score()
    null = simulate(process, draws, seed, n_jobs)
    surface = pd.DataFrame(
        values, pd.Index(taus, name="tau"), pd.Index(splits.thresholds, name="threshold")
    )
    i, j = map(int, np.unravel_index(values.argmax(), values.shape))
    tau, threshold, law = float(taus[i]), float(splits.thresholds[j]), Draws(null.max(axis=1))
    lower, upper = (
        regime_model(design, rows, tau, f"{name} {sign} {threshold:.4g}")
        for rows, sign in zip(splits.regimes(j), ("<=", ">"), strict=True)
    )
    best = process.best_threshold(tau, n_jobs)
    remarks = [*lower.estimate.notes, *upper.estimate.notes][:1]
    if best != threshold:
        remarks.insert(0, _ELSEWHERE.format(threshold, tau, best))
    mends = (*design.notes, *tau_notes, *grid_notes, *splits.notes)
    return ThresholdTest(
        name="Sup-Wald threshold" if wald else "Sup-score threshold",
        null=_null(name, taus),
        statistic=float(values[i, j]),
        pvalue=law.sf(values[i, j]),
        reference="simulated",
        _critical=law.isf,
        tuning={"draws": draws, "seed": seed, "thresholds": values.shape[1], **density.settings()},
        location=(tau, threshold),
        notes=(*_cautions(process, wald), *remarks, *mends),
        tau=tau,
        threshold=threshold,
        best_threshold=best,
        nobs=sample.nobs,
        _variable=name,
        _rows=Model("quantreg", design, quantreg(sample, tau=tau)).rows,
        _surface=surface,
        _pointwise=_pointwise(surface, null),
        _models=(lower, upper),
    )
