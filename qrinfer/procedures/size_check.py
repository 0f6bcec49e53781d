"""How often each method rejects a true null on data like the user's own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from qrinfer.arrays import Array
from qrinfer.errors import InferenceError, warn
from qrinfer.inference.chosen import Inference, with_seed
from qrinfer.protocols import Sample
from qrinfer.registry import lookup
from qrinfer.replication import FAILURE, failure_text, replicate
from qrinfer.replication.rates import mean_and_error
from qrinfer.results.contrasts import Contrast
from qrinfer.results.model import Model

_LONGEST_LAG = 12
_BURN_IN = 500


@dataclass(frozen=True, eq=False)
class _Errors:
    """A normal autoregression, mapped onto the residuals' own distribution."""

    quantiles: Array
    coefficients: Array
    deviation: float

    @classmethod
    def fitted(cls, resid: Array) -> "_Errors":
        """Fit the normal scores of the ranks by Yule-Walker, with the order of least AIC."""
        count = len(resid)
        scores = special.ndtri((pd.Series(resid).rank().to_numpy() - 0.5) / count)
        lags = np.arange(min(_LONGEST_LAG, count // 10) + 1)
        rho = np.array([scores[lag:] @ scores[: count - lag] for lag in lags]) / (scores @ scores)
        toeplitz = rho[np.abs(lags[:, None] - lags)]
        fits = [np.linalg.solve(toeplitz[:p, :p], rho[1 : p + 1]) for p in lags]
        variances = np.array([1 - fit @ rho[1 : len(fit) + 1] for fit in fits])
        best = int(np.argmin(count * np.log(variances) + 2 * lags))
        return cls(np.sort(resid), fits[best], math.sqrt(variances[best]))

    def at(self, levels: Any) -> Any:
        count = len(self.quantiles)
        return np.interp(levels, (np.arange(count) + 0.5) / count, self.quantiles)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        from scipy.signal import lfilter

        shocks = self.deviation * rng.standard_normal(count + _BURN_IN)
        scores = lfilter([1.0], np.append(1, -self.coefficients), shocks)[_BURN_IN:]
        return np.asarray(self.at(special.ndtr(scores)))


@dataclass(frozen=True, eq=False)
class _Trial:
    sample: Sample
    params: Array
    errors: _Errors
    centre: float
    tested: list[int]
    estimator: tuple[str, Mapping[str, Any]]
    methods: Mapping[str, tuple[str, Mapping[str, Any]]]

    def __call__(self, cell: str, rng: np.random.Generator) -> dict[str, Any]:
        sample, (estimator, own) = self.sample, self.estimator
        y = sample.X @ self.params + self.errors.draw(rng, sample.nobs) - self.centre
        estimate = lookup("estimator", estimator)(replace(sample, y=y), **own)
        seed, units = int(rng.integers(2**62)), np.eye(len(self.params))
        record: dict[str, Any] = {}
        for i, (name, options) in enumerate(self.methods.values()):
            inference = Inference(name, estimate, with_seed(name, options, seed))
            for j in self.tested:
                try:
                    error = estimate.params[j] - self.params[j]
                    record[f"{i}.{j}"] = Contrast.of(inference, units[j], error, "a term").pvalue
                except Exception as failure:
                    record[FAILURE] = failure_text(failure)
        return record


def _trial(model: Model, methods: Mapping[str, tuple[str, Mapping[str, Any]]]) -> _Trial:
    sample = model.design.sample
    if sample.instruments is not None or model.names != sample.names:
        raise InferenceError(
            "size_check draws errors that are independent of the regressors, which does not suit "
            f"{model.estimator!r}. Write a design for qrinfer.simulation.simulate instead."
        )
    errors = _Errors.fitted(
        model.resid if sample.weights is None else model.resid[sample.weights > 0]
    )
    options = dict(model.options) or ({} if model.tau is None else {"tau": model.tau})
    tested, centre = list(range(len(model.names))), 0.0
    if model.estimator == "quantreg":
        centre = float(errors.at(model.tau))
    elif model.estimator == "ols":
        centre = float(errors.quantiles.mean())
    else:
        # Whatever location an estimator targets, independent errors leave its slopes true.
        tested = np.flatnonzero(~sample.constant).tolist()
        if len(tested) in (0, len(model.names)):
            raise InferenceError(f"size_check on {model.estimator!r} needs a constant and a slope.")
    return _Trial(sample, model.params, errors, centre, tested, (model.estimator, options), methods)


def size_check(
    model: Model,
    methods: Mapping[str, tuple[str, Mapping[str, Any]]],
    replications: int,
    alpha: float,
    **engine: Any,
) -> pd.DataFrame:
    """Return each method's rejection rate for each term."""
    trial = _trial(model, methods)
    (frame,) = replicate(trial, ["size_check"], replications, **engine)
    rows = []
    for j in trial.tested:
        for i, label in enumerate(methods):
            pvalues = frame.get(f"{i}.{j}", pd.Series()).dropna().to_numpy()
            rate = mean_and_error(1.0 * (pvalues < alpha))
            rows.append((model.names[j], label, *rate, len(frame), len(frame) - len(pvalues)))
    table = pd.DataFrame(
        rows, columns=["term", "method", "size", "size_se", "replications", "failed"]
    )
    table.attrs["residual_autoregression"] = trial.errors.coefficients.tolist()
    if len(causes := frame[FAILURE].dropna()):
        warn(f"Tests failed in {len(causes)} replications, most often with {causes.mode()[0]}")
    return table
