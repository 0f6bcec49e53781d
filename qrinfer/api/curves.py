"""Entry functions for fits along a grid."""

from dataclasses import replace
from keyword import iskeyword
from typing import Any

import numpy as np
import pandas as pd

from qrinfer.checks import flag, probability
from qrinfer.data.design import Design, build_design
from qrinfer.data.formula import parse_formula
from qrinfer.data.frames import to_pandas
from qrinfer.errors import FormulaError, OptionError
from qrinfer.estimators.quantile import QuantileEstimate
from qrinfer.estimators.stacked import ProcessEstimate, StackedEstimate
from qrinfer.procedures.curves.process import QuantileProcess
from qrinfer.procedures.curves.projections import QuantileProjections
from qrinfer.procedures.grids import horizon_grid, quantile_grid
from qrinfer.results.model import Model
from qrinfer.solver import Solver

_ROW_OPTIONS = ("weights", "start", "end", "dates")


def _design(formula: Any, data: Any, options: dict[str, Any], *variables: str) -> Design:
    """Build the design, taking the options that choose its rows out of `options`."""
    rows = {key: options.pop(key) for key in _ROW_OPTIONS if key in options}
    design = build_design(formula, data, variables=variables, **rows)
    if design.sample.instruments is not None:
        raise FormulaError("This function would ignore the instruments in [d ~ z]. Use ivqr.")
    return design


def quantile_process(
    formula: Any, data: Any = None, taus: Any = None, *, inference: str = "har", **options: Any
) -> QuantileProcess:
    """Fit a grid of quantiles as one estimate, for inference on the whole curve.

    The covariance of β̂(τᵢ) and β̂(τⱼ) is D(τᵢ)⁻¹ Λ(τᵢ, τⱼ) D(τⱼ)⁻¹ / T, with Λ the scores' long-run
    covariance across quantiles (Chen, Galvao, Rho, Vogelsang & Yoon 2026).

    Parameters
    ----------
    formula, data
        A formula and a table, or the arrays y and X.
    taus : sequence of float, optional
        By default 0.10, 0.15, ..., 0.90.
    inference : str, default "har"
    **options
        As for `quantreg`; also `draws`, `seed` and `n_jobs` for the simulated laws.

    Returns
    -------
    QuantileProcess
    """
    if "tau" in options:
        raise OptionError("quantile_process takes taus, a list of quantiles, not tau.")
    design = _design(formula, data, options)
    sample, n_jobs = design.sample, options.get("n_jobs")
    grid, notes = quantile_grid(np.arange(2, 19) / 20 if taus is None else taus, *sample.X.shape)
    solver = Solver(sample.X)
    solutions = solver.path(sample.y, grid, sample.weights, n_jobs)
    pairs = zip(grid.tolist(), solutions, strict=True)
    parts = [QuantileEstimate(sample, tau, solver, solution) for tau, solution in pairs]
    estimate = ProcessEstimate(parts, [f"{tau:.10g}" for tau in grid], n_jobs)
    model = Model("quantreg", replace(design, notes=(*design.notes, *notes)), estimate)
    return QuantileProcess(model, pd.Index(grid, name="tau"), inference, options)


def quantile_projections(
    formula: str,
    data: Any,
    horizons: Any,
    *,
    tau: float = 0.5,
    cumulative: bool = False,
    inference: str = "har",
    **options: Any,
) -> QuantileProjections:
    """Fit a quantile of the future response at several horizons: quantile local projections.

    For each h, Qτ(yₜ₊ₕ | xₜ) = xₜ′βₕ (Jordà 2005, at a quantile). Every horizon uses the same rows
    t, so that one long-run covariance serves all.

    Parameters
    ----------
    formula : str
        Written for h = 0, as in ``"growth ~ NFCI + growth"``; the response is led for you.
    data : table
    horizons : sequence of int
    tau : float, default 0.5
    cumulative : bool, default False
        Whether to fit yₜ₊₁ + ... + yₜ₊ₕ instead.
    inference : str, default "har"
    **options
        As for `quantile_process`. `start` and `end` bound the rows t.

    Returns
    -------
    QuantileProjections
    """
    if not isinstance(formula, str):
        raise FormulaError("quantile_projections needs a formula and a table, not arrays.")
    tau, data, parsed = probability(tau, "tau"), to_pandas(data), parse_formula(formula)
    function = "lead_sum" if flag(cumulative, "cumulative") else "lead"
    grid, notes = horizon_grid(horizons, int(cumulative), len(data))
    response = parsed.response
    if response in data.columns and (iskeyword(response) or not response.isidentifier()):
        response = f"`{response}`"
    responses = [f"{function}({response}, {h})" for h in grid]
    design = _design(parsed.with_response(responses[-1]).text, data, options, *responses)
    sample = design.sample
    if grid[0] == 0 and response.strip("`") in sample.names:
        raise FormulaError(
            f"At horizon 0, {parsed.response!r} is both the response and a regressor. Start the "
            "horizons at 1, or lag it."
        )
    quantile_grid([tau], *sample.X.shape)
    solver, parts = Solver(sample.X), []
    for name in responses:
        own = replace(sample, y=sample.variables[name], response=name)
        parts.append(QuantileEstimate(own, tau, solver, solver.solve(own.y, tau, sample.weights)))
    estimate = StackedEstimate(parts, [str(h) for h in grid], options.get("n_jobs"))
    shown = parsed.with_response(f"{function}({response}, h)")
    design = replace(design, formula=shown, notes=(*design.notes, *notes))
    model = Model("quantreg", design, estimate)
    return QuantileProjections(model, pd.Index(grid, name="horizon"), inference, options)
