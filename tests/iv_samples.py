"""Data with an endogenous regressor."""

import numpy as np
import pandas as pd

FORMULA = "y ~ x + [d ~ z]"
SURPLUS = "y ~ x + [d ~ z + z2]"


def endogenous(nobs=400, seed=0, strength=1.0, bend=0.0):
    """y = 1 + x + (1 + bend·sin 1.5u)·d + e, where d moves with e, z and z2."""
    rng = np.random.default_rng(seed)
    (u, u2), (x, z, z2, e, v, w) = rng.uniform(-1, 1, (2, nobs)), rng.standard_normal((6, nobs))
    d = strength * (z + z2 / 2) + 0.8 * e + 0.6 * v
    y = 1 + x + (1 + bend * np.sin(1.5 * u)) * d + e
    columns = {"y": y, "x": x, "d": d, "z": z, "z2": z2, "u": u, "u2": u2, "w": w}
    return pd.DataFrame(columns | {"unit": [f"g{i % 8}" for i in range(nobs)]})


def design(frame, *names):
    return np.column_stack([np.ones(len(frame)), frame[list(names)]])
