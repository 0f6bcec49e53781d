"""Bands and tests on a whole curve (Chen, Galvao, Rho, Vogelsang & Yoon 2026)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qrinfer.arrays import Array, Seed
from qrinfer.checks import choice, probability, seed_value
from qrinfer.critical_values.laws import BootstrapLaw
from qrinfer.errors import InferenceError, OptionError
from qrinfer.procedures.curves.base import CurveTables
from qrinfer.procedures.supremum import Law, Pairs, Simulation, sup_t_law, sup_wald_law
from qrinfer.protocols import Covariance
from qrinfer.results import contrasts
from qrinfer.results.hypotheses import restriction, term_positions
from qrinfer.results.tests import HypothesisTest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DIRECTIONS = {"increasing": -1, "decreasing": 1}


def _signed(law: Law, sign: int, alpha: float) -> float:
    return sign * law.isf(alpha)


class Curves(CurveTables):
    """Adds simultaneous inference.

    Each simulated law takes `draws` (10,000 by default) and `seed`, here or when fitting.
    """

    def _settings(self, draws: int | None, seed: Seed | None) -> Simulation:
        given: dict[str, Any] = {"draws": draws, "seed": None if seed is None else seed_value(seed)}
        given = {key: value for key, value in given.items() if value is not None}
        if given and "draws" in getattr(self._one_row, "settings", {}):
            raise OptionError(
                f"A bootstrap uses its own draws. Pass {' and '.join(given)} when fitting, or to "
                "with_inference."
            )
        return replace(self._simulation, **given)

    @property
    def _one_row(self) -> Covariance:
        return self._inference(self._selector([0])[:1], 1, "the first coefficient")

    def _selector(self, positions: Sequence[int]) -> Array:
        """Return the rows that pick these terms at each grid point in turn."""
        return np.kron(np.eye(len(self)), np.eye(len(self._terms))[list(positions)])

    def _test(
        self, covariance: Covariance, simulation: Simulation, law: Law, sign: int = 1, **fields: Any
    ) -> HypothesisTest:
        about = contrasts.described(self._inference, covariance)
        about["reference"] = f"direct method on {about['reference']}"
        if not isinstance(covariance.reference, BootstrapLaw):
            about["tuning"] |= {"draws": simulation.draws, "seed": simulation.seed}
        pvalue = law.sf(sign * fields["statistic"])
        return HypothesisTest(
            pvalue=pvalue, _critical=partial(_signed, law, sign), **about, **fields
        )

    def _sup_t(self, j: int, simulation: Simulation) -> tuple[Covariance, Law]:
        if (key := ("levels", j, simulation)) not in self._cache:
            covariance = self._inference(self._selector([j]), 1, repr(self._terms[j]))
            self._cache[key] = covariance, sup_t_law(covariance, simulation)
        covariance, law = self._cache[key]
        return covariance, law

    def uniform_band(
        self, term: str, *, alpha: float = 0.05, draws: int | None = None, seed: Seed | None = None
    ) -> pd.DataFrame:
        """Return β̂ ± c·σ̂, a band that covers the whole curve with probability 1 − `alpha`.

        c is the critical value of `test_zero`, so the band excludes zero somewhere exactly when
        that test rejects. The columns are ``estimate``, ``lower`` and ``upper``.
        """
        j = self._position(term)
        covariance, law = self._sup_t(j, self._settings(draws, seed))
        values = self._selector([j]) @ self._model.params
        reach = law.isf(probability(alpha, "alpha")) * np.sqrt(covariance.matrix.diagonal())
        columns = {"estimate": values, "lower": values - reach, "upper": values + reach}
        return pd.DataFrame(columns, self._grid)

    def test_zero(
        self, terms: str | Sequence[str], *, draws: int | None = None, seed: Seed | None = None
    ) -> HypothesisTest:
        """Test for no effect at any grid point: sup |t| for one term, sup-Wald for several.

        The result's `location` is the grid point at which the supremum falls.
        """
        positions, simulation = term_positions(terms, self._terms), self._settings(draws, seed)
        rows, size = self._selector(positions), len(positions)
        values = rows @ self._model.params
        null = f"{' = '.join(self._terms[j] for j in positions)} = 0 at every {self._grid.name}"
        if size == 1:
            covariance, law = self._sup_t(positions[0], simulation)
            each = np.abs(values) / np.sqrt(covariance.matrix.diagonal())
        else:
            covariance = self._inference(rows, size, repr(null))
            blocks = [slice(i, i + size) for i in range(0, len(rows), size)]
            wald = partial(contrasts.wald_statistic, null=null)
            each = np.array([wald(values[b], covariance.matrix[b, b]) for b in blocks])
            single = len(self) == 1
            law = covariance.reference if single else sup_wald_law(covariance, size, simulation)
        return self._test(
            covariance,
            simulation,
            law,
            name="Sup-t" if size == 1 else "Sup-Wald",
            null=null,
            statistic=float(each.max()),
            location=self._grid[int(each.argmax())].item(),
        )

    def _shape_test(
        self, term: str, side: int, simulation: Simulation, **fields: Any
    ) -> HypothesisTest:
        """Test by the largest t (`side` 1), the smallest (−1) or the largest |t| (0) over pairs."""
        j = self._position(term)
        if len(self) < 2:
            raise InferenceError("A test of shape needs at least two grid points.")
        rows, anchor = self._selector([j]), len(self) // 2
        if (key := ("pairs", j, simulation)) not in self._cache:
            differences = np.delete(rows - rows[anchor], anchor, axis=0)
            covariance = self._inference(differences, 1, f"differences in {term!r}")
            pairs = Pairs(covariance, anchor)
            self._cache[key] = covariance, pairs, pairs.laws(simulation)
        covariance, pairs, laws = self._cache[key]
        t = pairs.statistics(rows @ self._model.params)
        t = t if side else np.abs(t)
        worst = int(((side or 1) * t).argmax())
        where = tuple(self._grid[[pairs.earlier[worst], pairs.later[worst]]].tolist())
        fields |= {"statistic": float(t[worst]), "location": where}
        return self._test(covariance, simulation, laws[side], side or 1, **fields)

    def test_homogeneity(
        self, term: str, *, draws: int | None = None, seed: Seed | None = None
    ) -> HypothesisTest:
        """Test that a coefficient is the same at every grid point, by sup |t| over all pairs.

        The result's `location` is the pair at which the supremum falls.
        """
        null = f"{term} is the same at every {self._grid.name}"
        simulation = self._settings(draws, seed)
        return self._shape_test(term, 0, simulation, name="Homogeneity sup-t", null=null)

    def test_monotonicity(
        self,
        term: str,
        direction: str = "increasing",
        *,
        draws: int | None = None,
        seed: Seed | None = None,
    ) -> HypothesisTest:
        """Test the null that a coefficient is weakly ``"increasing"`` or ``"decreasing"``.

        With t the statistic of a later point less an earlier one, "increasing" is rejected by a
        very negative min t, and "decreasing" by a large max t. The law is that of a flat curve,
        the least favourable case. The result's `location` is the worst pair.
        """
        side = _DIRECTIONS[choice(direction, "direction", _DIRECTIONS)]
        null = f"{term} is weakly {direction} in {self._grid.name}"
        return self._shape_test(
            term, side, self._settings(draws, seed), name="Monotonicity", null=null
        )

    def wald_test(
        self,
        hypothesis: Any,
        r: Any = None,
        *,
        method: str = "stack",
        draws: int | None = None,
        seed: Seed | None = None,
    ) -> HypothesisTest:
        """Test restrictions across grid points jointly, such as ``"x[0.5] = x[0.9]"``.

        Parameters
        ----------
        hypothesis, r
            As for `Fit.wald_test`. A matrix's columns run over terms within grid points.
        method : {"stack", "direct"}
            "stack" uses the method's own pivotal law; "direct" simulates the limit process.
        draws, seed : optional
            For "direct".
        """
        null = restriction(hypothesis, r, self._model.names, self._model.params)
        if choice(method, "method", ("stack", "direct")) == "stack":
            if draws is not None or seed is not None:
                raise OptionError("draws and seed are not used by method='stack'. Remove them.")
            return contrasts.wald_test(self._inference, null)
        size, simulation = len(null.excess), self._settings(draws, seed)
        covariance = self._inference(null.contrast, size, repr(null.null))
        statistic = contrasts.wald_statistic(null.excess, covariance.matrix, null.null)
        law = sup_wald_law(covariance, size, simulation)
        return self._test(
            covariance, simulation, law, name="Wald", null=null.null, statistic=statistic
        )

    def t_test(
        self, hypothesis: Any, r: Any = None, *, alternative: str = "two-sided"
    ) -> HypothesisTest:
        """Test one restriction across grid points by the stack method, as `Fit.t_test` does."""
        null = restriction(hypothesis, r, self._model.names, self._model.params)
        return contrasts.t_test(self._inference, null, alternative)

    def _plot(
        self, term: str | None, alpha: float, band: bool, ax: "Axes | None"
    ) -> tuple[str, "Axes"]:
        from qrinfer.results import plots

        varying = np.flatnonzero(~self._model.design.sample.constant)
        term = self._terms[varying[0] if len(varying) else 0] if term is None else term
        uniform = self.uniform_band(term, alpha=alpha) if band else None
        ax = plots.curve(self.conf_int(term, alpha=alpha), uniform, alpha, ax)
        ax.set_ylabel(f"Coefficient of {plots.plain(term)}")
        return term, ax
