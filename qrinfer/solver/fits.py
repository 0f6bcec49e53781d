"""Compiled entry points for one fit and for batches of fits."""

import math

from qrinfer.arrays import Array, IntArray
from qrinfer.solver.jit import entry, kernel
from qrinfer.solver.scaling import fill_gram, load, restore, standardise
from qrinfer.solver.simplex import optimise
from qrinfer.solver.state import (
    BETA,
    CENTRE,
    EPS,
    FREE,
    GRAIN,
    OPTIMAL,
    PREFER,
    PULL,
    RESID,
    SCALE,
    SIDE,
    SLACK,
    SPARE,
    STALLED,
    UNIT,
    W,
    Y,
)
from qrinfer.solver.tail import absorb, back_substitute, clear
from qrinfer.solver.vertex import is_tied

STATE = "out2 out2 out2 index1"


@kernel
def snap(Z: Array, n: int, level: float, rows: Array, cols: Array, edges: Array) -> None:
    """Zero the residuals that are only the rounding error of an offset in the data."""
    grain, reach = EPS * abs(level), 1.0
    for j in range(len(Z)):
        grain += cols[GRAIN, j] * abs(cols[BETA, j])
        for k in range(len(Z)):
            reach += abs(edges[j, k])
    resid = rows[RESID]
    for i in range(n if grain > 0.0 else 0):
        if 0.0 < abs(resid[i]) <= 2.0 * reach * grain and is_tied(
            Z, i, resid[i], grain, cols, edges
        ):
            resid[i] = 0.0


@entry("out2 out2")
def prepare(Z: Array, frame: Array) -> None:
    standardise(Z, frame)


@entry(f"in2 in2 in2 in1 in1 float in1 {STATE} out1 out1 out1")
def fit_one(
    Z: Array,
    frame: Array,
    gram: Array,
    y: Array,
    weights: Array,
    tau: float,
    prefer: Array,
    rows: Array,
    cols: Array,
    edges: Array,
    basis: IntArray,
    params: Array,
    resid: Array,
    dual: Array,
) -> tuple[int, float, int]:
    """Fit from `basis`; return the status, the objective and the number of flat edges."""
    n = len(y)
    level = load(Z, frame, y, weights, rows, cols)
    for j in range(len(prefer)):
        cols[PREFER, j] = prefer[j]
    status = optimise(Z, n, gram, tau, rows, cols, edges, basis)
    if status != OPTIMAL:
        return status, 0.0, 0
    restore(cols[BETA], frame, level, params)
    snap(Z, n, level, rows, cols, edges)
    objective, flat = 0.0, 0
    for i in range(n):
        resid[i] = rows[RESID, i]
        above = (rows[SIDE, i] > 0.0) | (resid[i] > 0.0) & (rows[SIDE, i] == 0.0)
        dual[i] = tau if above else tau - 1.0
        objective += rows[W, i] * resid[i] * dual[i]
    for k in range(len(basis)):
        weight = rows[W, basis[k]]
        value, slack = -cols[PULL, k] / weight, cols[SLACK, k] / weight
        value = tau if value >= tau - slack else tau - 1.0 if value <= tau - 1.0 + slack else value
        dual[basis[k]] = value
        flat += value == tau or value == tau - 1.0
    return status, objective, flat


@kernel
def finish(
    Z: Array,
    n: int,
    frame: Array,
    level: float,
    tail: int,
    status: int,
    rows: Array,
    cols: Array,
    edges: Array,
    factor: Array,
    params: Array,
) -> int:
    """Write a fit's coefficients or, if `tail` is 1 or -1, its tail's; return the tail's size."""
    if status != OPTIMAL:
        for j in range(len(params)):
            params[j] = math.nan
        return 0
    if tail == 0:
        restore(cols[BETA], frame, level, params)
        return 0
    snap(Z, n, level, rows, cols, edges)
    for i in range(n):
        if tail * rows[RESID, i] > 0.0 and rows[W, i] > 0.0:
            absorb(Z, i, rows[Y, i], rows[W, i], cols, factor)
    count = back_substitute(factor, cols)
    restore(cols[SPARE], frame, level, params)
    return count


@entry(f"in2 in2 in2 in1 in2 float int index1 {STATE} out2 out2 index1")
def fit_weightings(
    Z: Array,
    frame: Array,
    gram: Array,
    y: Array,
    weights: Array,
    tau: float,
    tail: int,
    start: IntArray,
    rows: Array,
    cols: Array,
    edges: Array,
    basis: IntArray,
    factor: Array,
    params: Array,
    counts: IntArray,
) -> int:
    """Fit under each line of `weights`, always from the basis `start`."""
    for b in range(len(weights)):
        level = load(Z, frame, y, weights[b], rows, cols)
        for k in range(len(basis)):
            basis[k] = start[k]
        status = optimise(Z, len(y), gram, tau, rows, cols, edges, basis)
        if status == STALLED:
            return status
        clear(factor)
        counts[b] = finish(
            Z, len(y), frame, level, tail, status, rows, cols, edges, factor, params[b]
        )
    return OPTIMAL


@entry(f"in2 in2 in2 in1 in1 float int int {STATE} out2 out2 index1")
def fit_windows(
    Z: Array,
    frame: Array,
    gram: Array,
    y: Array,
    weights: Array,
    tau: float,
    tail: int,
    start: int,
    rows: Array,
    cols: Array,
    edges: Array,
    basis: IntArray,
    factor: Array,
    params: Array,
    counts: IntArray,
) -> int:
    level = load(Z, frame, y, weights, rows, cols)
    for k in range(len(basis)):
        basis[k] = FREE
        cols[PREFER, k] = 0.0
    for n in range(1, len(y) + 1):
        for j in range(len(basis)):
            cols[PREFER, j] += rows[W, n - 1] * Z[j, n - 1]
        if n < start:
            continue
        status = optimise(Z, n, gram, tau, rows, cols, edges, basis)
        if status == STALLED:
            return status
        clear(factor)
        counts[n - start] = finish(
            Z, n, frame, level, tail, status, rows, cols, edges, factor, params[n - start]
        )
    return OPTIMAL


@entry(f"in2 in3 in2 float in1 out2 out2 out2 {STATE} out2")
def fit_datasets(
    ys: Array,
    designs: Array,
    weights: Array,
    tau: float,
    start: Array,
    Z: Array,
    frame: Array,
    gram: Array,
    rows: Array,
    cols: Array,
    edges: Array,
    basis: IntArray,
    params: Array,
) -> int:
    """Fit each draw's own data, on its rows of positive weight, from the coefficients `start`."""
    d, n = Z.shape
    for b in range(len(ys)):
        for j in range(d):
            for i in range(n):
                Z[j, i] = designs[b, j, i]
        standardise(Z, frame)
        fill_gram(Z, gram)
        level = load(Z, frame, ys[b], weights[b], rows, cols)
        shift = -level
        for j in range(d):
            shift += start[j] * frame[CENTRE, j]
        for j in range(d):
            cols[BETA, j] = (start[j] + shift * frame[UNIT, j]) / frame[SCALE, j]
            basis[j] = FREE
        status = optimise(Z, n, gram, tau, rows, cols, edges, basis)
        if status == STALLED:
            return status
        restore(cols[BETA], frame, level if status == OPTIMAL else math.nan, params[b])
    return OPTIMAL
