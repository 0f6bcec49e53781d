"""Awkward problems, and their optimum according to HiGHS."""

from dataclasses import dataclass, field

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

COLUMNS = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "heavy": lambda rng, n: rng.standard_t(1.5, n),
    "whole": lambda rng, n: rng.integers(-2, 3, n),
    "tenths": lambda rng, n: rng.integers(0, 4, n) / 10,
    "dummy": lambda rng, n: rng.random(n) < 0.5,
    "rare": lambda rng, n: np.isin(np.arange(n), rng.integers(n, size=3)),
    "late": lambda rng, n: np.arange(n) >= rng.integers(n),
    "trend": lambda rng, n: np.arange(n) / 4 + 1950,
    "walk": lambda rng, n: rng.standard_normal(n).cumsum(),
}
ERRORS = {
    "normal": COLUMNS["normal"],
    "heavy": COLUMNS["heavy"],
    "whole": COLUMNS["whole"],
    "mostly zero": lambda rng, n: rng.standard_normal(n) * (rng.random(n) < 0.3),
    "none": lambda rng, n: np.zeros(n),
}
WEIGHTS = {
    "none": lambda rng, n: np.ones(n),
    "smooth": lambda rng, n: 1 + 0.999 * np.sin(rng.integers(1, 9) * 2 * np.pi * np.arange(n) / n),
    "counts": lambda rng, n: rng.poisson(1.0, n) * 1.0,
    "uneven": lambda rng, n: np.exp(2 * rng.standard_normal(n)),
}
TAUS = st.sampled_from([0.5, 0.25, 0.1, 0.9, 1 / 3, 1e-4, 1 - 1e-4]) | st.floats(0.01, 0.99)


@dataclass
class Problem:
    recipe: tuple  # The arguments of `build`, which is all that a failure needs to show.
    y: np.ndarray = field(repr=False)
    plain: np.ndarray = field(repr=False)  # The design before its columns got their units.
    units: np.ndarray = field(repr=False)
    weights: np.ndarray = field(repr=False)
    tau: float = field(repr=False)
    rng: np.random.Generator = field(repr=False)

    def _repr_pretty_(self, printer, cycle):
        printer.text(f"build{self.recipe}")

    @property
    def X(self):
        return self.plain * self.units

    def has_rank(self, weights=None):
        used = self.plain[(self.weights if weights is None else weights) > 0]
        return len(used) > 0 and np.linalg.matrix_rank(used) == used.shape[1]

    def assert_optimal(self, params, weights=None, tau=None):
        """Compare the objective with HiGHS's, or demand NaN if the rank is not full."""
        weights, tau = self.weights if weights is None else weights, tau or self.tau
        if not self.has_rank(weights):
            assert np.isnan(params).all()
            return
        best, bound = highs(self.y, self.plain, tau, weights)
        ours, theirs = (
            loss(self.y, self.plain, tau, weights, b) for b in (params * self.units, best)
        )
        # A perfect fit has no relative error, only the rounding of its residuals.
        rounding = 4e-15 * weights @ (abs(self.y) + abs(self.plain) @ abs(best) + 1)
        slack = 1e-9 * theirs + rounding
        # HiGHS's own primal and dual objectives can be further apart than that.
        assert min(bound, theirs) - slack <= ours <= theirs + slack, (bound, ours, theirs)


def loss(y, X, tau, weights, params):
    resid = y - X @ params
    return weights @ (resid * (tau - (resid < 0)))


def highs(y, X, tau, weights):
    """Return optimal coefficients, as the multipliers of the dual programme, and its value."""
    size = min(tau, 1 - tau)  # Keeps the solution well above HiGHS's absolute tolerances.
    result = linprog(
        -y,
        A_eq=X.T,
        b_eq=np.zeros(X.shape[1]),
        bounds=np.outer(weights, [tau - 1, tau]) / size,
        method="highs-ds",
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    assert result.status == 0, result.message
    return -result.eqlin.marginals, -result.fun * size


def build(seed, n, columns, errors="normal", weights="none", tau=0.5, flags=("constant",)):
    rng = np.random.default_rng(seed)
    X = np.column_stack([COLUMNS[kind](rng, n) for kind in columns]).astype(float)
    d = len(columns)
    if "constant" in flags:
        X[:, rng.integers(d)] = 1
    y = X @ rng.integers(-2, 3, d) + ERRORS[errors](rng, n)
    if "duplicates" in flags:
        rows = rng.integers(max(d, n // 3), size=n)
        y, X = y[rows], X[rows]
    units = 10.0 ** rng.choice([-6, 0, 6], d) if "units" in flags else np.ones(d)
    recipe = seed, n, columns, errors, weights, tau, flags
    return Problem(recipe, y, X, units, WEIGHTS[weights](rng, n), tau, rng)


@st.composite
def problems(draw, rows=(0, 60), columns=(1, 6)):
    # Drawing the details from one seed keeps hypothesis from repeating near copies.
    seed = draw(st.integers(0, 2**32))
    rng = np.random.default_rng(seed)
    d = int(rng.integers(*columns, endpoint=True))
    n = d + int(rng.integers(*rows, endpoint=True))
    kinds = rng.choice(list(COLUMNS), d if rng.random() < 0.7 else 2)
    kinds = [str(kind) for kind in np.resize(kinds, d)]
    kinds = [k if k != "trend" or k not in kinds[:j] else "whole" for j, k in enumerate(kinds)]
    chances = {"constant": 0.8, "duplicates": 0.25, "units": 0.4}
    flags = [flag for flag, chance in chances.items() if rng.random() < chance]
    errors, weights = draw(st.sampled_from(list(ERRORS))), draw(st.sampled_from(list(WEIGHTS)))
    return build(seed, n, kinds, errors, weights, draw(TAUS), flags)
