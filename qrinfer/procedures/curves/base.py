"""Labelled tables for a stack of fits."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from qrinfer.checks import DEFAULT_SEED, draw_count, is_number, seed_value
from qrinfer.errors import OptionError
from qrinfer.inference.chosen import Inference
from qrinfer.parallel import worker_count
from qrinfer.procedures.fit import Fit
from qrinfer.procedures.supremum import DRAWS, Simulation
from qrinfer.registry.options import accepted
from qrinfer.results import text
from qrinfer.results.contrasts import coefficient_table
from qrinfer.results.hypotheses import term_positions
from qrinfer.results.model import Model


class CurveTables:
    """Pointwise results at each grid point. ``curves[point]`` is that point's own fit."""

    def __init__(
        self, model: Model, grid: pd.Index, inference: str, options: Mapping[str, Any]
    ) -> None:
        self._model, self._grid, self._terms = model, grid, model.design.sample.names
        own = {key: options[key] for key in ("draws", "seed", "n_jobs") if key in options}
        if "seed" in own:
            own["seed"] = seed_value(own["seed"])
        worker_count(own.get("n_jobs"))
        draws = draw_count(own.get("draws", DRAWS), len(grid) ** 2)
        self._simulation = Simulation(draws, own.get("seed", DEFAULT_SEED), own.get("n_jobs"))
        rest = {key: value for key, value in options.items() if key not in own}
        shared = accepted("inference", inference, {**rest, **own})
        self._inference = Inference(inference, model.estimate, {**rest, **shared})
        self._fits: dict[int, Fit] = {}
        self._cache: dict[Any, Any] = {}
        self._try_options()

    def _try_options(self) -> None:
        """Tables are lazy, but a bad option must fail at once."""
        self._inference(np.eye(1, len(self._model.params)), 1, "the first coefficient")

    def _model_at(self, position: int) -> Model:
        return Model("quantreg", self._model.design, self._model.estimate.parts[position])

    def _fit(self, position: int) -> Fit:
        if position not in self._fits:
            model = self._model_at(position)
            self._fits[position] = Fit(model, self.inference, self._inference.options)
        return self._fits[position]

    def __getitem__(self, point: float) -> Fit:
        near = np.abs(self._grid.to_numpy() - point) < 1e-9 if is_number(point) else [False]
        if not np.any(near):
            raise OptionError(
                f"{self._grid.name}={point!r} is not on the grid, which has {len(self)} points "
                f"from {self._grid[0]:g} to {self._grid[-1]:g}."
            )
        return self._fit(int(np.argmax(near)))

    def __len__(self) -> int:
        return len(self._grid)

    def __iter__(self) -> Iterator[Fit]:
        return map(self._fit, range(len(self)))

    def _position(self, term: str) -> int:
        if not isinstance(term, str):
            raise OptionError(f"Name one term, such as {self._terms[-1]!r}, not {term!r}.")
        return term_positions(term, self._terms)[0]

    def _wide(self, values: Any) -> pd.DataFrame:
        table = np.array(values, dtype=float).reshape(len(self), -1)
        return pd.DataFrame(table, self._grid, list(self._terms))

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients: a row for each grid point, a column for each term."""
        return self._wide(self._model.params)

    @property
    def bse(self) -> pd.DataFrame:
        """Pointwise standard errors."""
        return self._wide([fit.bse for fit in self])

    @property
    def tvalues(self) -> pd.DataFrame:
        """Pointwise t statistics."""
        return self._wide([fit.tvalues for fit in self])

    @property
    def pvalues(self) -> pd.DataFrame:
        """Pointwise p-values."""
        return self._wide([fit.pvalues for fit in self])

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self._model.design.sample.nobs

    @property
    def inference(self) -> str:
        """The inference method's name."""
        return self._inference.name

    @cached_property
    def _joint(self) -> Any:
        return self._inference(np.eye(len(self._model.params)), 1, "the coefficients")

    @property
    def tuning(self) -> dict[str, Any]:
        """The method's settings, and the tuning of `cov_params`. Each test reports its own."""
        return {**self._joint.settings, **self._joint.tuning}

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings and notes on the design, the method and the grid's two ends."""
        ends = (note for i in (0, len(self) - 1) for note in self._fit(i)._cautions)
        parts = (note for part in self._model.estimate.parts for note in part.notes[:1])
        found = (*ends, *self._model.notes, *list(parts)[:1], *self._joint.notes)
        return tuple(dict.fromkeys(found))

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of all coefficients across the grid, under one tuning."""
        names = list(self._model.names)
        return pd.DataFrame(self._joint.matrix, names, names, copy=True)

    def conf_int(self, term: str, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return pointwise intervals for one term: columns ``estimate``, ``lower``, ``upper``."""
        j = self._position(term)
        limits = [fit._intervals(alpha)[j] for fit in self]
        table = pd.DataFrame(limits, self._grid, ["lower", "upper"])
        table.insert(0, "estimate", self.params.iloc[:, j])
        return table

    def tidy(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return the pointwise tables one below the other, with the columns of `Fit.tidy`."""
        table = pd.concat([fit.tidy(alpha=alpha) for fit in self], ignore_index=True)
        if self._grid.name not in table:
            table.insert(2, str(self._grid.name), self._grid.repeat(len(self._terms)))
        return table

    def with_inference(self, inference: str, **options: Any) -> Self:
        """Return the same estimates under another method, with only the options given here."""
        return type(self)(self._model, self._grid, inference, options)

    def _title(self) -> str:
        raise NotImplementedError

    def summary(self, *, alpha: float = 0.05) -> text.Summary:
        """Return a pointwise table for each term, with the method and any warnings."""
        settings = text.pairs({k: v for k, v in self._joint.settings.items() if k != "density_h"})
        lines = [self._title(), f"{len(self)} grid points; {self._model.rows}"]
        lines += text.labelled("Inference", [f"{self.inference} ({settings}); pointwise"])
        for j, term in enumerate(self._terms):
            rows = {f"{point:g}": fit._rows[j] for point, fit in zip(self._grid, self, strict=True)}
            lines += ["", term, *coefficient_table(rows, alpha, str(self._grid.name))]
        return text.Summary("\n".join([*lines, "", *text.labelled("Note", self.notes)]).rstrip())

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
