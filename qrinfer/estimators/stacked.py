"""Several quantile fits on the same rows and regressors, as one estimate."""

from collections.abc import Sequence

import numpy as np

from qrinfer.arrays import Array
from qrinfer.estimators.base import DensityFunction, ScoredEstimate
from qrinfer.estimators.quantile import QuantileEstimate
from qrinfer.estimators.smoothing import SmoothedFits
from qrinfer.parallel import thread_map
from qrinfer.protocols import Scores

# Below this many rows times fits, starting threads costs more than it saves.
_THREADED = 20_000


class StackedEstimate(ScoredEstimate):
    """Fits whose parameters follow one another, named ``term[label]``."""

    refusal = "the fits have different responses"
    stepwise = True

    def __init__(
        self, parts: Sequence[QuantileEstimate], labels: Sequence[str], n_jobs: int | None = 1
    ) -> None:
        self.parts, self.sample = list(parts), parts[0].sample
        self.params = np.concatenate([part.params for part in parts])
        self.names = tuple(f"{name}[{label}]" for label in labels for name in self.sample.names)
        self._n_jobs = n_jobs if self.nobs * len(parts) >= _THREADED else 1

    def scores(self, density: DensityFunction) -> Scores:
        each = [part.scores(density) for part in self.parts]
        width = len(self.sample.names)
        bread = np.zeros((len(self.params),) * 2)
        for i, scores in enumerate(each):
            bread[i * width : (i + 1) * width, i * width : (i + 1) * width] = scores.bread
        persistence = np.ravel(np.array([scores.autocorrelation for scores in each]))
        series, leverage = np.hstack([s.series for s in each]), max(s.leverage for s in each)
        return Scores(series, bread, each[0].regressors, persistence, leverage, self.sample.X)

    def refit(self, weights: Array) -> Array:
        return np.hstack(thread_map(lambda part: part.refit(weights), self.parts, self._n_jobs))

    def expanding(self, start: int) -> Array:
        return np.hstack(thread_map(lambda part: part.expanding(start), self.parts, self._n_jobs))


class ProcessEstimate(StackedEstimate):
    """One response at several quantiles."""

    @property
    def quantile_fits(self) -> list[QuantileEstimate]:
        return self.parts

    @property
    def resid(self) -> Array:
        """The residuals nearest the median, which set the width of a bootstrap's noise."""
        return min(self.parts, key=lambda part: abs(part.tau - 0.5)).resid

    def smoothed(self, width: float, standardize: bool) -> SmoothedFits:
        taus, starts = [part.tau for part in self.parts], [part.params for part in self.parts]
        return SmoothedFits(self.sample, taus, starts, self.resid, width, standardize)
