"""A simplex that walks between bases of d interpolated rows.

Each round computes the vertex afresh, tests it, and pivots on slightly perturbed residuals. The
perturbation leaves no ties, so every pivot lowers the objective and no basis can return. Only the
test, which sees the true data, ends the search.
"""

from qrinfer.arrays import Array, IntArray
from qrinfer.solver.jit import kernel
from qrinfer.solver.linesearch import gather, select
from qrinfer.solver.state import (
    BETA,
    COORD,
    EPS,
    FREE,
    GRAD,
    GRAIN,
    MASS,
    NORM,
    OPTIMAL,
    OUTER_GRAD,
    OUTER_MASS,
    PIVOT_TOL,
    PREFER,
    PULL,
    RANK_TOL,
    RATE,
    RESID,
    ROW,
    SIDE,
    SLACK,
    SPARE,
    STALLED,
    STEP,
    UNBOUNDED,
    WHICH,
    W,
    Y,
)
from qrinfer.solver.vertex import add_fit, dot, exchange, interpolate, invert, is_tied, locate

ROUNDS = 40


@kernel
def scatter(i: int, seed: int) -> float:
    """Return a number in [0, 1) that looks random and depends only on the arguments."""
    bits = ((i + 1 + 7919 * seed) * 0x2545F491) & 0x7FFFFFFF
    bits = ((bits ^ (bits >> 15)) * 0x2C1B3C6D) & 0x7FFFFFFF
    return (bits ^ (bits >> 13)) / 2147483648.0


@kernel
def take_sides(
    Z: Array, n: int, tau: float, bound: float, rows: Array, cols: Array, edges: Array
) -> None:
    """Set SIDE from the residuals. A tied row may take either, so it keeps the one it has."""
    resid, side, weight, spare = rows[RESID], rows[SIDE], rows[W], rows[RATE]
    near = 0
    for i in range(n):
        spare[i] = side[i]
        side[i] = weight[i] if resid[i] > 0.0 else -weight[i]
        near += abs(resid[i]) <= bound
    for i in range(n if near else 0):
        if abs(resid[i]) <= bound and is_tied(Z, i, resid[i], 0.0, cols, edges):
            resid[i] = 0.0
            above = spare[i] > 0.0 if spare[i] != 0.0 else scatter(i, ROUNDS) > tau
            side[i] = weight[i] if above else -weight[i]


@kernel
def add_scores(Z: Array, n: int, tau: float, rows: Array, cols: Array) -> None:
    """Set GRAD and MASS from the sides."""
    side, score = rows[SIDE], rows[RATE]
    for i in range(n):
        score[i] = side[i] * (tau if side[i] > 0.0 else 1.0 - tau)
    for j in range(len(Z)):
        column, total, mass = Z[j], 0.0, 0.0
        for i in range(n):
            total += score[i] * column[i]
            mass += abs(score[i] * column[i])
        cols[GRAD, j] = cols[OUTER_GRAD, j] + total
        cols[MASS, j] = cols[OUTER_MASS, j] + mass


@kernel
def perturb(n: int, size: float, seed: int, rows: Array) -> None:
    """Push each residual away from the fit by a different small amount."""
    y, resid, side = rows[Y], rows[RESID], rows[SIDE]
    unit = 0.0
    for i in range(0, n, 1 + n // 16):
        if y[i] != 0.0 and (unit == 0.0 or abs(y[i]) < unit):
            unit = abs(y[i])
    unit = unit if unit > 0.0 else 1.0
    for i in range(n):
        push = size * (abs(y[i]) + unit) * (0.01 + scatter(i, seed))
        resid[i] += push if side[i] > 0.0 else -push


@kernel
def price(
    tau: float, prefer: bool, rows: Array, cols: Array, edges: Array, basis: IntArray
) -> tuple[int, float, float]:
    """Return the steepest descending edge, its sign and its fall; the edge is FREE at the optimum.

    Failing a descent, a free place is filled, or a flat edge leads to the preferred optimum.
    """
    best, best_sign, best_fall, best_score = FREE, 0.0, 0.0, -3.0
    for k in range(len(basis)):
        pull, mass, length = 0.0, 0.0, 0.0
        for j in range(len(basis)):
            pull += edges[k, j] * cols[GRAD, j]
            mass += abs(edges[k, j]) * cols[MASS, j]
            length += abs(edges[k, j])
        weight = 0.0 if basis[k] == FREE else rows[W, basis[k]]
        up, down = pull - weight * (1.0 - tau), -pull - weight * tau
        sign, fall = (1.0, up) if up > down else (-1.0, down)
        slack = 64.0 * EPS * (mass + abs(pull))
        cols[PULL, k], cols[SLACK, k] = pull, slack
        score = -3.0
        if fall > slack:
            score = fall / cols[NORM, k] ** 0.5
        elif basis[k] == FREE:
            score = -1.0
        elif prefer and fall >= -slack:
            lean, scale = 0.0, 0.0
            for j in range(len(basis)):
                lean += sign * edges[k, j] * cols[PREFER, j]
                scale += abs(edges[k, j] * cols[PREFER, j])
            if lean < -1e-9 * scale:
                score = -2.0
        if score > best_score:
            best, best_sign, best_fall, best_score = k, sign, fall - slack, score
    return best, best_sign, max(best_fall, 0.0)


@kernel
def dependent_column(n: int, k: int, rows: Array, cols: Array, edges: Array) -> int:
    """Return the last column in edge k if moving along it changes no fitted value, else FREE."""
    floor, largest = 0.0, 0.0
    for j in range(len(edges)):
        floor += abs(edges[k, j]) * (RANK_TOL + 8.0 * cols[GRAIN, j])
        largest = max(largest, abs(edges[k, j]))
    for i in range(n):
        if rows[SIDE, i] != 0.0 and abs(rows[RATE, i]) > floor:
            return FREE
    column = 0
    for j in range(len(edges)):
        if abs(edges[k, j]) > 1e-6 * largest:
            column = j
    return column


@kernel
def measure_edges(gram: Array, cols: Array, edges: Array) -> None:
    for k in range(len(edges)):
        total = 1e-300
        for j in range(len(edges)):
            total += edges[k, j] * dot(gram[j], edges[k])
        cols[NORM, k] = abs(total)


@kernel
def update_norms(k: int, gram: Array, cols: Array, edges: Array) -> None:
    """Update the edges' lengths for the coming exchange (Goldfarb & Reid 1977)."""
    image, inverse = cols[SPARE], 1.0 / cols[COORD, k]
    for j in range(len(edges)):
        image[j] = dot(gram[j], edges[k])
    norm = abs(dot(image, edges[k])) + 1e-300
    for j in range(len(edges)):
        ratio, old = cols[COORD, j] * inverse, cols[NORM, j]
        new = old + ratio * (ratio * norm - 2.0 * dot(edges[j], image))
        cols[NORM, j] = max(new, 1e-8 * old)
    cols[NORM, k] = norm * inverse * inverse


@kernel
def move(
    Z: Array, n: int, tau: float, place: int, leaving: int, sign: float, rows: Array, cols: Array
) -> None:
    """Step to the listed row at `place`, updating residuals, sides and GRAD."""
    resid, side, rate, grad = rows[RESID], rows[SIDE], rows[RATE], cols[GRAD]
    step = rows[STEP, place]
    for i in range(n):
        resid[i] -= step * rate[i]
    for c in range(place + 2):
        i = int(rows[WHICH, c]) if c <= place else leaving
        if i == FREE:
            break
        old, new = side[i], -side[i]
        if c == place:
            new = 0.0
        elif c > place:
            new, resid[i] = -sign * rows[W, i], -sign * step
        side[i] = new
        change = new * (tau if new > 0.0 else 1.0 - tau) - old * (tau if old > 0.0 else 1.0 - tau)
        for j in range(len(grad)):
            grad[j] += change * Z[j, i]


@kernel
def optimise(
    Z: Array,
    n: int,
    gram: Array,
    tau: float,
    rows: Array,
    cols: Array,
    edges: Array,
    basis: IntArray,
) -> int:
    """Minimise over the first n rows, from `basis` and, where that is FREE, BETA; return a status.

    At OPTIMAL, the state is that of the true data and its dual values lie within their bounds.
    """
    d, size, curvature = len(basis), 1e-10, 0.0
    resid, rate, direction = rows[RESID], rows[RATE], cols[ROW]
    for turn in range(ROUNDS):
        invert(Z, cols, edges, basis)
        bound = interpolate(Z, rows, cols, edges, basis)
        for i in range(n):
            resid[i] = rows[Y, i]
        add_fit(Z, n, cols[BETA], -1.0, resid)
        for k in range(d):
            cols[NORM, k] = 1.0
            if basis[k] != FREE:
                resid[basis[k]] = 1e300  # Spares take_sides a search for ties.
        take_sides(Z, n, tau, bound, rows, cols, edges)
        for k in range(d):
            if basis[k] != FREE:
                resid[basis[k]] = rows[SIDE, basis[k]] = 0.0
                if rows[W, basis[k]] == 0.0:
                    basis[k] = FREE
        add_scores(Z, n, tau, rows, cols)
        prefer = turn < 4  # Rounding could make a preference circle; optimality needs none.
        if price(tau, prefer, rows, cols, edges, basis)[0] == FREE:
            return OPTIMAL
        perturb(n, size, turn, rows)
        measure_edges(gram, cols, edges)
        for pivots in range((100 + 30 * d) * (turn + 1)):
            k, sign, need = price(tau, prefer, rows, cols, edges, basis)
            if k == FREE:
                size *= 1e-3
                break
            floor = 0.0
            for j in range(d):
                direction[j] = edges[k, j]
                floor += PIVOT_TOL * abs(direction[j])
            reach = 2.0 * need / (curvature * cols[NORM, k])
            place = count = 0
            for _ in range(2 if need == 0.0 and basis[k] == FREE else 1):
                for i in range(n):
                    rate[i] = 0.0
                add_fit(Z, n, direction, sign, rate)
                count = gather(rows, n, need, reach, floor)
                place = select(rows, count, need)
                if place < count:
                    break
                sign = -sign
            column = dependent_column(n, k, rows, cols, edges) if basis[k] == FREE else FREE
            if column != FREE or place == count:
                if pivots == 0 or (column != FREE and turn > 0):
                    return UNBOUNDED if column == FREE else column
                break  # Believe it only from a fresh vertex.
            step, entering = rows[STEP, place], int(rows[WHICH, place])
            if need > 0.0 and step > 0.0:
                seen = need / (step * cols[NORM, k])
                curvature = (curvature * seen) ** 0.5 if curvature > 0.0 else seen
            for j in range(d):
                cols[BETA, j] += sign * step * direction[j]
            move(Z, n, tau, place, basis[k], sign, rows, cols)
            locate(Z, entering, cols, edges)
            update_norms(k, gram, cols, edges)
            exchange(k, cols, edges)
            basis[k] = entering
    return STALLED
