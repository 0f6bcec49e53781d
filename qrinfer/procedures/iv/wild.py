"""The wild bootstrap for quantile regression (Feng, He & Hu 2011), on a sieve fit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qrinfer.arrays import Array
from qrinfer.errors import InferenceError, warn
from qrinfer.estimators.iv import InverseEstimate
from qrinfer.parallel import thread_map

_BATCH = 10
# Past this share of troubled draws, the rest no longer stand for the bootstrap law.
_MOST_FAILED = 0.05


@dataclass(frozen=True, eq=False)
class WildDraws:
    """What was kept of each refit, and what to say about those that went wrong."""

    values: Array
    notes: tuple[str, ...]


def _notes(count: int, failed: int, stalled: int) -> tuple[str, ...]:
    if failed > _MOST_FAILED * count:
        raise InferenceError(
            f"{failed} of {count} bootstrap draws have no fit or no covariance. Use fewer knots, "
            "or a quantile nearer 0.5."
        )
    notes = [f"{failed} of {count} bootstrap draws have no fit, and are left out."] * bool(failed)
    if stalled:
        notes.append(
            f"The search did not converge in {stalled} of {count} bootstrap draws, whose best "
            "points are used."
        )
    if failed or stalled > _MOST_FAILED * count:
        warn(" ".join(notes))
    return tuple(notes)


def wild_draws(
    estimate: InverseEstimate,
    keep: Callable[[InverseEstimate], Array],
    count: int,
    seed: int,
    n_jobs: int | None,
) -> WildDraws:
    """Refit to |ê|·v, with v = −2τ with probability τ and 2(1 − τ) otherwise.

    Adding fitted values to that response would only add their coefficients to each refit, so
    these are the bootstrap's errors around the estimate, or around any null.
    """
    tau, sizes = estimate.tau, np.abs(estimate.resid)

    def one(number: int) -> tuple[Array, bool] | None:
        below = np.random.default_rng([seed, number]).random(len(sizes)) < tau
        try:
            refit = estimate.on(2 * sizes * np.where(below, -tau, 1 - tau))
            return keep(refit), refit.converged
        except InferenceError:
            return None

    def batch(first: int) -> list[tuple[Array, bool] | None]:
        return [one(number) for number in range(first, min(first + _BATCH, count))]

    batches = thread_map(batch, range(0, count, _BATCH), n_jobs, "Wild bootstrap")
    found = [draw for draws in batches for draw in draws if draw is not None]
    notes = _notes(count, count - len(found), sum(not converged for _, converged in found))
    return WildDraws(np.array([values for values, _ in found]), notes)
