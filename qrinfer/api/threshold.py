"""The entry function of the threshold test."""

import inspect
from typing import Any

from qrinfer.arrays import Seed
from qrinfer.checks import DEFAULT_SEED, choice, draw_count, seed_value, whole
from qrinfer.data.design import build_design
from qrinfer.densities import Density
from qrinfer.errors import OptionError, suggest
from qrinfer.parallel import worker_count
from qrinfer.procedures.threshold.result import ThresholdTest
from qrinfer.procedures.threshold.run import TAUS, run_test

# Fewer draws give no 5% critical value.
_LEAST_DRAWS = 20


def threshold_test(
    formula: Any,
    data: Any = None,
    threshold: str | None = None,
    *,
    statistic: str = "wald",
    taus: Any = None,
    thresholds: Any = None,
    threshold_quantiles: Any = None,
    draws: int = 1000,
    density: str = "powell",
    density_bandwidth: str | float = "hall-sheather",
    seed: Seed = DEFAULT_SEED,
    n_jobs: int | None = None,
    start: Any = None,
    end: Any = None,
    dates: Any = None,
    **unknown: Any,
) -> ThresholdTest:
    """Test a linear quantile model against two regimes, at an unknown quantile and threshold.

    The alternative adds 1{qₜ ≤ γ}·xₜ′δ(τ) to the conditional quantile. The sup-Wald statistic is
    the largest δ̂′V⁻¹δ̂ over τ and γ, and its null law is simulated (Galvao, Kato, Montes-Rojas &
    Olmo 2014). The sup-score statistic has the same law, fits only the linear model and holds its
    size better. Both assume serially uncorrelated hits: see `Fit.dynamic_quantile_test`.

    Parameters
    ----------
    formula, data
        A formula and a table, or the arrays y and X.
    threshold : str
        The threshold variable q: a column or an expression such as ``"lag(y)"``. With arrays it
        names a column of X, such as ``"x1"``.
    statistic : {"wald", "score"}, default "wald"
    taus : float or sequence of float, optional
        By default 0.1, 0.15, ..., 0.9.
    thresholds : float or sequence of float, optional
        The candidates for γ, in the units of q.
    threshold_quantiles : float or sequence of float, optional
        The candidates as sample quantiles of q, in place of `thresholds`. By default the deciles.
    draws : int, default 1000
        Simulated values of the statistic under the null.
    density : str, default "powell"
    density_bandwidth : {"hall-sheather", "bofinger"} or float
    seed : int or Generator, default 0
    n_jobs : int, optional
        Threads; all cores by default. The answer does not depend on it.
    start, end, dates
        As for `fit`.
    **unknown
        Any other option is an error that names the nearest valid ones.

    Returns
    -------
    ThresholdTest
    """
    for option in unknown:
        valid = list(inspect.signature(threshold_test).parameters)[2:-1]
        raise OptionError(f"Unknown option {option!r} for threshold_test. {suggest(option, valid)}")
    if not isinstance(threshold, str):
        raise OptionError(
            "threshold must name the variable that separates the regimes: a column, or an "
            "expression such as 'lag(y)'. Candidate values go in thresholds."
        )
    worker_count(n_jobs)
    wald = choice(statistic, "statistic", ("wald", "score")) == "wald"
    draws = draw_count(whole(draws, "draws", _LEAST_DRAWS), len(TAUS))
    design = build_design(formula, data, start=start, end=end, dates=dates, variables=[threshold])
    return run_test(
        design,
        threshold,
        wald=wald,
        taus=taus,
        thresholds=thresholds,
        quantiles=threshold_quantiles,
        density=Density(density, density_bandwidth),
        draws=draws,
        seed=seed_value(seed),
        n_jobs=n_jobs,
    )
