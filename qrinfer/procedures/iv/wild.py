"""The wild bootstrap for quantile regression (Feng, He & Hu 2011), on a sieve fit."""

from dataclasses import dataclass

import numpy as np

from qrinfer.arrays import Array
from qrinfer.densities import Density
from qrinfer.errors import InferenceError, OptionError, warn
from qrinfer.estimators.iv import InverseEstimate
from qrinfer.parallel import thread_map

_BATCH = 10
_MOST_NUMBERS = 100_000_000
# Past this share of troubled draws, the rest no longer stand for the bootstrap law.
_MOST_FAILED = 0.05


@dataclass(frozen=True, eq=False)
class WildDraws:
    """Each refit's error and covariance, and what to say about those that went wrong."""

    errors: Array
    covariances: Array
    notes: tuple[str, ...]


def two_points(estimate: InverseEstimate, density: Density) -> tuple[Array, Array]:
    """Return each row's negative and positive error; a draw takes the first with probability τ.

    One is the row's residual, and the other lies as deep in the other side of the residuals'
    distribution. The usual −2τ|ê| and 2(1 − τ)|ê| keep the density at zero too, but away from the
    median they distort its shape, and with it every bootstrap covariance.
    """
    leverage, resid = estimate.system.leverage, estimate.inner_resid
    # The fit draws residuals towards zero; this undoes it to first order, as Feng et al. do.
    resid = resid + leverage * estimate.outcome.point.fit.dual / estimate.densities(density).mean()
    sides, depth, points = (resid < 0, resid >= 0), np.empty(len(resid)), []
    for side in sides:
        if side.sum() < 2:
            raise InferenceError(
                "The wild bootstrap needs residuals on both sides of the fit. Use a tau nearer 0.5."
            )
        depth[side] = (np.abs(resid[side]).argsort(kind="stable").argsort() + 0.5) / side.sum()
    for side in sides:
        points.append(np.interp(depth, np.sort(depth[side]), np.sort(np.abs(resid[side]))))
    return -points[0], points[1]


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
    estimate: InverseEstimate, density: Density, count: int, seed: int, n_jobs: int | None
) -> WildDraws:
    """Refit the model to the bootstrap's errors alone.

    Adding fitted values to that response would only add their coefficients to each refit, so the
    same draws serve for intervals around the estimate and for every null of constancy.
    """
    if (numbers := count * len(estimate.params) ** 2) > _MOST_NUMBERS:
        raise OptionError(
            f"{count:,} draws of {len(estimate.params):,} parameters is past the limit: their "
            f"covariances would need about {8 * numbers / 1e9:,.1f} GB. Ask for fewer draws."
        )
    low, high = two_points(estimate, density)

    def one(number: int) -> tuple[Array, Array, bool] | None:
        below = np.random.default_rng([seed, number]).random(len(low)) < estimate.tau
        try:
            refit = estimate.on(np.where(below, low, high))
            return refit.params, refit.independent_covariance(density), refit.converged
        except InferenceError:
            return None

    def batch(first: int) -> list[tuple[Array, Array, bool] | None]:
        return [one(number) for number in range(first, min(first + _BATCH, count))]

    batches = thread_map(batch, range(0, count, _BATCH), n_jobs, "Wild bootstrap")
    found = [draw for draws in batches for draw in draws if draw is not None]
    notes = _notes(count, count - len(found), sum(not draw[2] for draw in found))
    return WildDraws(np.array([d[0] for d in found]), np.array([d[1] for d in found]), notes)
