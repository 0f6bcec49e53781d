"""Fits on expanding windows, at a cost per window that hardly grows with its length.

Only the rows near the fit are kept. The others cannot change side while the coefficients stay
within a radius of where those rows were collapsed; when they leave it, all rows are solved again.
"""

import math

from qrinfer.arrays import Array, IntArray
from qrinfer.solver.collapse import KEPT, Kept, collapse, expand, fill_levers, keep_row, whiten
from qrinfer.solver.jit import entry, kernel
from qrinfer.solver.pricing import measure_edges, price
from qrinfer.solver.scaling import is_finite, load, restore
from qrinfer.solver.simplex import MOVED, add_scores, optimise, pivot, rank_floor
from qrinfer.solver.state import (
    ANCHOR,
    ANCHOR_BASIS,
    BETA,
    EDGE,
    FREE,
    GRAD,
    INVALID,
    LEVEL,
    MASS,
    OPTIMAL,
    OUTER_GRAD,
    OUTER_MASS,
    PREFER,
    RATE,
    RESID,
    ROW,
    SIDE,
    SPARE,
    STALLED,
    W,
    Y,
)
from qrinfer.solver.tail import absorb, back_substitute, clear
from qrinfer.solver.vertex import add_scaled, copy, dot, fill, is_tied, offset_grain, snap

Pair = tuple[Array, Array]
State = tuple[Array, Array, Array, IntArray]  # rows, cols, edges and basis
PAIR, STATE = "view2+view2", "view2+view2+view2+ints1"


def _kept_rows(n: int, d: int) -> int:
    """Return how many rows to keep, which balances the pivots against solving all rows again."""
    return int(d * (8.0 + 1.5 * n ** (1 / 3)))


kept_rows = kernel(_kept_rows)


def capacity(n: int, d: int) -> int:
    """Return the room for the rows kept and those that join them."""
    return 2 * _kept_rows(n, d)


@kernel
def count_row(Z: Array, i: int, weight: float, gram: Array, cols: Array) -> None:
    """Put row i in ROW, and add it to the window's sums."""
    d, row = len(Z), cols[ROW]
    for j in range(d):
        row[j] = Z[j, i]
    add_scaled(row, d, weight, cols[PREFER])
    for j in range(d if weight > 0.0 else 0):
        add_scaled(row, d, row[j], gram[j])


@kernel
def is_far(y: float, radius: float, whitener: Array, cols: Array) -> bool:
    """Tell whether ROW, with response y, stays clear of every fit within the radius."""
    row, lever, size = cols[ROW], 0.0, abs(y)
    for j in range(len(row)):
        part = dot(whitener[j], row, j + 1)
        lever += part * part
        size += abs(cols[ANCHOR, j])
    gap = abs(y - dot(row, cols[ANCHOR], len(row)))
    return gap > radius * math.sqrt(lever) + 1e-12 * size + 1e3 * offset_grain(cols)


@kernel
def is_within(radius: float, whitener: Array, table: Array, cols: Array) -> bool:
    """Tell whether BETA is inside the radius around ANCHOR, or is the same fit by another basis."""
    d, change, length, same = len(whitener), cols[SPARE], 0.0, True
    for j in range(d):
        change[j] = cols[BETA, j] - cols[ANCHOR, j]
        same &= table[RESID, int(cols[ANCHOR_BASIS, j])] == 0.0
    for j in range(d - 1, -1, -1):
        part = change[j] / whitener[j, j]
        add_scaled(whitener[j], j, -part, change)
        length += part * part
    return same or math.sqrt(length) < 0.99 * radius


@kernel
def admit(Z: Array, i: int, tau: float, far: bool, rows: Array, cols: Array, edges: Array) -> None:
    """Give the new row i, which is in ROW, its residual and side, and add it to the gradient."""
    row, weight = cols[ROW], rows[W, i]
    resid = rows[Y, i] - dot(row, cols[BETA], len(row))
    if not far and is_tied(Z, i, resid, 0.0, cols, edges):
        resid = 0.0
    above = resid > 0.0 if resid != 0.0 else (i * 0.6180339887) % 1.0 > tau
    rows[RESID, i], rows[SIDE, i] = resid, weight if above else -weight
    score = weight * (tau if above else tau - 1.0)
    for j in range(len(row)):
        term = score * row[j]
        cols[GRAD, j] += term
        cols[MASS, j] += abs(term)
        if far:
            cols[OUTER_GRAD, j] += term
            cols[OUTER_MASS, j] += abs(term)


@kernel
def follow(size: int, gram: Array, tau: float, cols: Array, edges: Array, kept: Kept) -> int:
    """Pivot from a vertex that is up to date; return OPTIMAL if it stays, or else a status.

    Ties can make these plain pivots circle, so `optimise` finishes the job and verifies it.
    """
    design, table, _, local = kept
    prefer = size > 0
    for pivots in range(4 + 4 * len(local)):
        choice = price(tau, prefer, table, cols, edges, local)
        if choice[0] == FREE:
            if pivots == 0:
                return OPTIMAL
            break
        if pivots == 0 and len(local) > 2:
            measure_edges(gram, cols, edges)
        if pivot(design, size, gram, tau, choice, table, cols, edges, local) != MOVED:
            return STALLED
    status = optimise(design, size, gram, tau, table, cols, edges, local)
    return MOVED if status == OPTIMAL else STALLED


@kernel
def advance(
    Z: Array, i: int, tau: float, size: int, radius: float, metric: Pair, state: State, kept: Kept
) -> tuple[int, int]:
    """Add row i; return the number of rows kept, and OPTIMAL, MOVED or, to start again, STALLED."""
    (gram, whitener), (rows, cols, edges, basis) = metric, state
    far = is_far(rows[Y, i], radius, whitener, cols)
    admit(Z, i, tau, far, rows, cols, edges)
    if not far:
        keep_row(Z, i, rows, size, kept)
        size += 1
    status = follow(size, gram, tau, cols, edges, kept)
    if size == len(kept[2]) or (status == MOVED and not is_within(radius, whitener, kept[1], cols)):
        status = STALLED
    if status == STALLED:
        expand(size, rows, cols, basis, kept)
    return size, MOVED if status == OPTIMAL and not far else status


@kernel
def restart(
    Z: Array, n: int, tau: float, lever: Array, metric: Pair, state: State, kept: Kept
) -> tuple[int, float, int]:
    """Solve n rows and collapse the far ones; return the number kept, the radius and a status."""
    (gram, whitener), (rows, cols, edges, basis) = metric, state
    status = optimise(Z, n, gram, tau, rows, cols, edges, basis)
    if status != OPTIMAL:
        return 0, 0.0, status
    snap(Z, n, rows, cols, edges)
    whiten(gram, whitener)
    fill_levers(Z, n, whitener, rows[RATE], lever)
    size, radius = collapse(Z, n, tau, lever, kept_rows(n, len(Z)), rows, cols, basis, kept)
    add_scores(kept[0], size, tau, kept[1], cols)
    return size, radius, MOVED


@kernel
def is_dependent(weight: float, cols: Array) -> bool:
    """Tell whether ROW leaves the rank as short as `optimise` found it."""
    edge = cols[EDGE]
    return weight == 0.0 or abs(dot(edge, cols[ROW], len(edge))) <= rank_floor(edge, cols)


@kernel
def update_tail(
    Z: Array, first: int, n: int, tail: float, size: int, state: State, kept: Kept, factors: Pair
) -> None:
    """Absorb the collapsed exceedances among rows first to n, then those of `size` rows kept.

    The first factor holds the collapsed rows; the second, which holds all, is rebuilt from it
    unless `size` is zero.
    """
    (rows, cols, edges, _), (design, table, _, _), (outer, factor) = state, kept, factors
    if first == 0:
        clear(outer)
    for i in range(first, n):
        if tail * rows[RESID, i] > 0.0 and rows[SIDE, i] != 0.0:
            absorb(Z, i, rows, cols, outer)
            if size == 0:
                absorb(Z, i, rows, cols, factor)
    for j in range(len(factor) if size else 0):
        copy(outer[j], len(factor), factor[j])
    snap(design, size, table, cols, edges)
    for place in range(size):
        if tail * table[RESID, place] > 0.0:
            absorb(design, place, table, cols, factor)


@entry(f"view2 view2 view1 view1 float float {STATE} {KEPT} view1 {PAIR} {PAIR} view2 ints1")
def fit_windows(
    Z: Array,
    frame: Array,
    y: Array,
    weights: Array,
    tau: float,
    tail: float,
    state: State,
    kept: Kept,
    lever: Array,
    metric: Pair,
    factors: Pair,
    params: Array,
    counts: IntArray,
) -> int:
    """Fit the last len(params) windows or, if `tail` is 1 or -1, their tails; return a status.

    `metric` (the window's Gram matrix and whitener) and `counts` start at zero, the basis at FREE
    and `params` at NaN.
    """
    rows, cols, skipped = state[0], state[1], len(y) - len(params)
    if not is_finite(y):
        return INVALID
    load(Z, frame, y, weights, rows, cols)
    fill(cols[PREFER], len(Z), 0.0)
    status, size, radius = STALLED, 0, 0.0
    for i in range(len(y)):
        count_row(Z, i, rows[W, i], metric[0], cols)
        if i < skipped or (status >= 0 and is_dependent(rows[W, i], cols)):
            continue
        if status == OPTIMAL and rows[W, i] > 0.0:
            size, status = advance(Z, i, tau, size, radius, metric, state, kept)
        first = i
        if status >= 0 or status == STALLED:
            first = 0
            size, radius, status = restart(Z, i + 1, tau, lever, metric, state, kept)
            if status >= 0:
                continue
            if status != MOVED:
                return status
        if tail == 0.0:
            restore(cols[BETA], frame, cols[LEVEL, 0], params[i - skipped])
        else:
            update_tail(Z, first, i + 1, tail, size * (status == MOVED), state, kept, factors)
            counts[i - skipped] = back_substitute(factors[1], frame, cols, params[i - skipped])
        status = OPTIMAL
    return OPTIMAL
