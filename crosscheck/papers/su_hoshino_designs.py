"""The designs of Su & Hoshino (2015, section 5), and two more for its sections 3.3 and 3.4."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

import qrinfer as qi


@dataclass(frozen=True)
class Cell:
    """A design. `delta` = 0 makes α and β constant, as in the paper's designs 1′ and 3′.

    `linear` adds a regressor w with a constant coefficient of one. `units` adds that many fixed
    effects, which also shift x and z.
    """

    design: int
    n: int
    rho: float = 0.5
    tau: float = 0.5
    delta: int = 1
    linear: bool = False
    units: int = 0

    def alpha(self, u: Any, quantile: Any = None) -> Any:
        """Return the coefficient of d, at a normal quantile (by default that of tau)."""
        quantile = ndtri(self.tau) if quantile is None else quantile
        shift = np.log(2 + self.delta * u) * quantile if self.design == 3 else 0
        return 1 + np.sin(1.5 * self.delta * u) + shift

    def beta(self, u: Any, quantile: Any = None) -> Any:
        """Return the coefficient of x."""
        quantile = ndtri(self.tau) if quantile is None else quantile
        shift = np.exp(-self.delta * u**2) * quantile if self.design == 3 else 0
        return 2 * ndtr(self.delta * u) + shift

    def draw(self, rng: np.random.Generator) -> pd.DataFrame:
        """Return a sample; u2 is the smoothing variable of β."""
        (u, u2), (x, z, v, w) = rng.uniform(-1, 1, (2, self.n)), rng.normal(size=(4, self.n))
        unit = np.arange(self.n) % max(self.units, 1)
        effect = rng.normal(size=self.units)[unit] if self.units else 0
        x, z = x + 2 * (self.design == 3) + effect / 2, z + 2 + effect / 2
        d = ((0.2 if self.design == 2 else 1) * z + self.rho * v) / np.sqrt(1 + self.rho**2)
        if self.design == 4:
            scale = 0.2 + 0.5 * (np.cos(u) + np.exp(u2 / 3))
        else:
            u2, scale = u, (1 + 0.5 * u**2) * np.exp(-(u**2)) * (self.design != 3)
        y = d * self.alpha(u, v) + x * self.beta(u2, v) + scale * v + self.linear * w + effect
        columns = {"y": y, "d": d, "x": x, "z": z, "u": u, "u2": u2, "w": w, "unit": unit}
        return pd.DataFrame(columns)

    def fit(self, data: pd.DataFrame) -> qi.SieveFit:
        """Return the sieve fit, with every option at its default unless the design needs it."""
        formula = f"y ~ {int(self.design != 3)} + x{' + w' * self.linear} + [d ~ z]"
        options: dict[str, Any] = {"by": "u", "constant": ["w"] * self.linear}
        if self.design == 4:
            options = {"by": {"Intercept": ["u", "u2"], "x": "u2", "d": "u"}, "combine": "additive"}
        groups = "unit" if self.units else None
        return qi.sieve_ivqr(formula, data, self.tau, groups=groups, **options)
