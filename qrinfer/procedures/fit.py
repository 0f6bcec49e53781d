"""The results that users get: the labelled table, and the procedures that start from it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from qrinfer.arrays import Seed
from qrinfer.checks import DEFAULT_SEED, probability, seed_value
from qrinfer.errors import InferenceError
from qrinfer.estimators.quantile import QuantileEstimate
from qrinfer.procedures.comparison import Comparison, MethodSpec, comparison, read_methods
from qrinfer.procedures.dynamic_quantile import dynamic_quantile
from qrinfer.results.fit import Results
from qrinfer.results.tests import HypothesisTest


class Fit(Results):
    """A fitted model under one inference method. The entry functions return it."""

    def compare_inference(
        self, methods: Sequence[MethodSpec], *, alpha: float = 0.05, **options: Any
    ) -> Comparison:
        """Return the table under several inference methods, without refitting.

        Parameters
        ----------
        methods : list
            Names, or mappings such as ``{"inference": "hac", "kernel": "qs", "label": "QS"}``.
        alpha : float, default 0.05
        **options
            Options such as `seed`, for every listed method that takes them.

        Returns
        -------
        DataFrame
            The column ``inference``, then those of `tidy`. Its ``plot()`` draws the intervals.
        """
        chosen = read_methods(methods, options).items()
        return comparison(
            {label: self.with_inference(name, **own) for label, (name, own) in chosen}, alpha
        )

    def size_check(
        self,
        methods: Sequence[MethodSpec] | None = None,
        *,
        replications: int = 1000,
        alpha: float = 0.05,
        seed: Seed = DEFAULT_SEED,
        n_jobs: int | None = None,
        client: Any = None,
    ) -> pd.DataFrame:
        """Measure how often methods reject a true null on data like these.

        Each replication keeps the regressors and draws y = Xβ̂ + e. The errors have the
        residuals' distribution and, through a normal autoregression, their persistence. They are
        independent of X, so heteroskedasticity and feedback from y to X are not reproduced.

        Parameters
        ----------
        methods : list, optional
            As for `compare_inference`. By default this fit's method, and those of ``har``,
            ``hac``, ``iid``, ``self-normalized`` and ``series-jackknife`` that suit it.
        replications : int, default 1000
        alpha : float, default 0.05
        seed, n_jobs, client
            As for `qrinfer.simulation.simulate`.

        Returns
        -------
        DataFrame
            Columns ``term``, ``method``, ``size``, ``size_se``, ``replications``, ``failed``.
        """
        from qrinfer.procedures.size_check import size_check

        chosen = self._usual_methods() if methods is None else read_methods(methods, {})
        for name, options in chosen.values():
            self.with_inference(name, **options)
        engine = {"seed": seed_value(seed), "n_jobs": n_jobs, "client": client}
        return size_check(self._model, chosen, replications, probability(alpha, "alpha"), **engine)

    def _usual_methods(self) -> dict[str, tuple[str, dict[str, Any]]]:
        own = {key: value for key, value in self._inference.options.items() if key != "seed"}
        found = {self.inference: (self.inference, own)}
        for name in ("har", "hac", "iid", "self-normalized", "series-jackknife"):
            with suppress(InferenceError):
                self.with_inference(name)
                found.setdefault(name, (name, {}))
        return found

    def dynamic_quantile_test(self, lags: int = 4) -> HypothesisTest:
        """Test that the hits 1{eₜ < 0} − τ are unrelated to their own past.

        DQ = h′Z (M M′)⁻¹ Z′h / (τ(1 − τ)) follows χ²(`lags`), where h holds the hits, Z their
        lags, and M is Z′ corrected for the estimated coefficients (Engle & Manganelli 2004,
        theorem 4). A rejection means that methods for independent data are invalid here.

        Parameters
        ----------
        lags : int, default 4
        """
        estimate = getattr(self._model.estimate, "quantile", self._model.estimate)
        if not isinstance(estimate, QuantileEstimate):
            raise InferenceError(
                f"The dynamic quantile test needs 'quantreg' or 'esreg', not {self.estimator!r}."
            )
        return dynamic_quantile(estimate, lags)
