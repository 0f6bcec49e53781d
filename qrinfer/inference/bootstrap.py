"""Block bootstraps, tapered or smoothed or both (Gregory, Lahiri & Nordman 2018)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qrinfer.arrays import Array, IntArray, Seed
from qrinfer.bandwidths import BandwidthProblem, PluginModel, choose
from qrinfer.bandwidths.sheather_jones import sheather_jones
from qrinfer.checks import DEFAULT_SEED, draw_count, flag, is_number, seed_value
from qrinfer.critical_values.laws import BootstrapLaw
from qrinfer.errors import InferenceError, OptionError, warn
from qrinfer.inference.refits import refitter
from qrinfer.inference.scores import tuning_scores
from qrinfer.kernels import BlockWindow
from qrinfer.parallel import thread_map
from qrinfer.protocols import Covariance, CovarianceFunction, Estimate, require

DRAWS = 2000
# Past this share of failed draws, the rest no longer stand for the bootstrap law.
_MOST_FAILED = 0.05


def block_weights(starts: IntArray, window: Array, nobs: int) -> Array:
    """Return B x T weights: for each row of block starts, the sum of the windows laid there."""
    firsts = (starts + nobs * np.arange(len(starts))[:, None]).ravel()
    places = firsts + np.arange(len(window))[:, None]
    sums = np.bincount(places.ravel(), window.repeat(len(firsts)), len(starts) * nobs)
    return np.asarray(sums, dtype=float).reshape(-1, nobs)


def expected_weights(window: Array, nobs: int) -> Array:
    """Return each row's mean weight, up to a constant."""
    totals, rows = np.append(0, window.cumsum()), np.arange(1, nobs + 1)
    return np.asarray(
        totals[rows.clip(max=len(window))] - totals[(rows - nobs + len(window) - 1).clip(0)]
    )


def pivots(refits: Array, centre: Array, window: Array) -> Array:
    """Return √m (β* − β̃), with m = (Σw)²/(l Σw²) undoing the taper's extra variance."""
    return (refits - centre) * math.sqrt(window.sum() ** 2 / (len(window) * window @ window))


def block_length(estimate: Estimate, shape: BlockWindow, rule: Any, method: str) -> int:
    """Return the given block length, or a rule's."""
    nobs, width = estimate.nobs, len(estimate.params)
    if is_number(rule):
        return shape.admit(rule, nobs, 1, exact=True)
    model = PluginModel(tuning_scores(estimate, method))
    return int(choose(rule, BandwidthProblem(shape, nobs, np.eye(width), 1, model)))


def _without_failures(estimate: Any, draws: Array) -> tuple[Array, tuple[str, ...]]:
    failed = np.isnan(draws).any(axis=1)
    if not failed.any():
        return draws, ()
    cause = "a resample lost a rare dummy or too much of the tail"
    if (sample := getattr(estimate, "sample", None)) is not None:
        counts = np.minimum(
            (sample.X != 0).sum(axis=0),
            np.where(sample.constant, np.inf, (sample.X != 1).sum(axis=0)),
        )
        if counts.min() < sample.nobs / 4:
            name, rows = sample.names[counts.argmin()], int(counts.min())
            cause = f"a resample lost the rare dummy {name!r}, which marks {rows} rows"
    problem = f"{failed.sum()} of {len(draws)} bootstrap draws have no fit, since {cause}"
    if failed.mean() > _MOST_FAILED:
        raise InferenceError(
            f"{problem}. Drop that term or use inference='series-jackknife', which keeps every row."
        )
    warn(note := f"{problem}. They are left out.")
    return draws[~failed], (note,)


def _bootstrap(
    method: str,
    estimate: Estimate,
    refit: Callable[[Array, np.random.Generator], Array],
    centre: Callable[[Array], Array],
    settings: dict[str, Any],
    n_jobs: int | None,
) -> CovarianceFunction:
    nobs, shape = estimate.nobs, BlockWindow(tapered="etbb" in method)
    count, seed = draw_count(settings["draws"], nobs), seed_value(settings["seed"])
    length = block_length(estimate, shape, settings["bandwidth"], method)
    window = shape.values(length)
    # Batches depend on the sample alone, so the draws are the same for any number of threads.
    size = max(1, min(64, 2**17 // nobs))

    def batch(first: int) -> Array:
        rng = np.random.default_rng([seed, first])
        starts = rng.integers(nobs - length + 1, size=(min(size, count - first), nobs // length))
        return refit(block_weights(starts, window, nobs), rng)

    refits = np.concatenate(thread_map(batch, range(0, count, size), n_jobs, method))
    draws = pivots(refits, centre(expected_weights(window, nobs)), window)
    draws, notes = _without_failures(estimate, draws)
    settings = {**settings, "seed": seed, "block_length": length}

    def covariance(contrast: Array, restrictions: int) -> Covariance:
        moves = draws @ contrast.T
        matrix = np.atleast_2d(np.cov(moves, rowvar=False))
        return Covariance(matrix, BootstrapLaw(moves, matrix), {}, settings, notes)

    return covariance


def _plain(method: str, summary: str) -> Callable[..., CovarianceFunction]:
    def bootstrap(
        estimate: Estimate,
        *,
        bandwidth: str | float = "nppi",
        draws: int = DRAWS,
        seed: Seed = DEFAULT_SEED,
        n_jobs: int | None = None,
    ) -> CovarianceFunction:
        refit = refitter(estimate, method)
        settings = {"bandwidth": bandwidth, "draws": draws, "seed": seed}
        return _bootstrap(
            method, estimate, lambda w, rng: refit(w), lambda w: refit(w[None])[0], settings, n_jobs
        )

    bootstrap.__doc__ = summary
    return bootstrap


def _smoothed(method: str, summary: str) -> Callable[..., CovarianceFunction]:
    def bootstrap(
        estimate: Any,
        *,
        bandwidth: str | float = "nppi",
        draws: int = DRAWS,
        smoothing: str | float = "sheather-jones",
        standardize: bool = True,
        seed: Seed = DEFAULT_SEED,
        n_jobs: int | None = None,
    ) -> CovarianceFunction:
        smoothed = require(estimate, "smoothed", method)
        if smoothing == "sheather-jones":
            weights = estimate.sample.weights
            smoothing = sheather_jones(
                estimate.resid[slice(None) if weights is None else weights > 0]
            )
        elif not (is_number(smoothing) and float(smoothing) > 0):
            raise OptionError(
                f"smoothing must be 'sheather-jones' or a positive number, not {smoothing!r}."
            )
        fits = smoothed(float(smoothing), flag(standardize, "standardize"))
        settings = {"bandwidth": bandwidth, "draws": draws, "seed": seed}
        settings |= {"smoothing": smoothing, "standardize": standardize}
        return _bootstrap(method, estimate, fits.refit, fits.centre, settings, n_jobs)

    bootstrap.__doc__ = summary
    return bootstrap


mbb = _plain("mbb", "The moving block bootstrap.")
etbb = _plain("etbb", "The extended tapered block bootstrap.")
smbb = _smoothed("smbb", "The moving block bootstrap, with noise added to the data.")
setbb = _smoothed("setbb", "The smooth extended tapered block bootstrap (Gregory et al. 2018).")
