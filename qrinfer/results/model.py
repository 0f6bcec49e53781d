"""An estimate with the design it came from, and defaults for what a plugin leaves out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from qrinfer.arrays import Array
from qrinfer.data.design import Design
from qrinfer.data.timeline import format_label, is_dated
from qrinfer.errors import PluginError


@dataclass(frozen=True, eq=False)
class Model:
    """What was fitted, apart from any inference."""

    estimator: str
    design: Design
    estimate: Any
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        params: Any = getattr(self.estimate, "params", None)
        fits = np.shape(params) == (len(self.names),) and np.isfinite(self.params).all()
        if not fits or getattr(self.estimate, "nobs", None) != self.design.sample.nobs:
            raise PluginError(
                f"The estimator {self.estimator!r} must return an object with `nobs`, the number "
                f"of rows, and `params`, one finite number for each of {len(self.names)} names."
            )

    @cached_property
    def params(self) -> Array:
        return np.asarray(self.estimate.params, dtype=float)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(getattr(self.estimate, "names", self.design.sample.names))

    @property
    def tau(self) -> float | None:
        return getattr(self.estimate, "tau", None)

    @property
    def title(self) -> str:
        return str(getattr(self.estimate, "title", self.estimator))

    @property
    def resid(self) -> Array:
        sample, own = self.design.sample, getattr(self.estimate, "resid", None)
        return np.asarray(sample.y - sample.X @ self.params if own is None else own)

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.design.notes, *getattr(self.estimate, "notes", ()))

    @property
    def rows(self) -> str:
        """The number of rows, and their dates if they have any."""
        index = self.design.sample.index
        if not is_dated(index):
            return f"{len(index):,} rows"
        return f"{len(index):,} rows, {format_label(index, 0)} to {format_label(index, -1)}"
