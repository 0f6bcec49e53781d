"""The size of tests on an endogenous coefficient, with serial dependence or weak instruments."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import qrinfer as qi
from crosscheck.papers.study import Run, Study, rate
from qrinfer.replication import replicate

FORMULA = "y ~ x + [d ~ z1 + z2]"


@dataclass(frozen=True)
class Cell:
    """y = 1 + x + d + e and d = strength·(z1 + z2) + 0.8 e + 0.6 v.

    x, z1, z2, e and v are independent normal AR(1) series of unit variance.
    """

    root: float
    strength: float = 0.7
    tau: float = 0.5
    n: int = 500

    def draw(self, rng: np.random.Generator) -> pd.DataFrame:
        shocks = rng.normal(size=(5, self.n + 200)) * np.sqrt(1 - self.root**2)
        x, z1, z2, e, v = lfilter([1.0], [1.0, -self.root], shocks)[:, 200:]
        d = self.strength * (z1 + z2) + 0.8 * e + 0.6 * v
        return pd.DataFrame({"y": 1 + x + d + e, "x": x, "d": d, "z1": z1, "z2": z2})


CELLS = [Cell(0.0), Cell(0.5), Cell(0.8), Cell(0.8, tau=0.25), Cell(0.0, 0.03), Cell(0.8, 0.03)]


def _rejections(cell: Cell, rng: np.random.Generator) -> dict[str, Any]:
    data = cell.draw(rng)
    iid = qi.ivqr(FORMULA, data, cell.tau)
    fits: dict[str, Any] = {"ivqr iid": iid, "ivqr har": iid.with_inference("har")}
    tests = {f"robust {name[5:]}": fit.weak_instrument_test(1) for name, fit in fits.items()}
    if cell.strength > 0.1:
        gmm = qi.fit(FORMULA, data, estimator="quantile-gmm", tau=cell.tau)
        fits |= {"gmm iid": gmm.with_inference("iid"), "gmm har": gmm}
        fits |= {f"ivqr {name}": iid.with_inference(name) for name in ("hac", "series-jackknife")}
    tests |= {name: fit.t_test("d = 1") for name, fit in fits.items()}
    return {name: float(test.pvalue < 0.05) for name, test in sorted(tests.items())}


def size(run: Run) -> pd.DataFrame:
    """Return how often each 5% test rejects the true coefficient of d."""
    frames = replicate(_rejections, CELLS, **run.engine("instruments"))
    return pd.DataFrame(
        asdict(cell) | {"test": test, "published": np.nan} | rate(frame[test])
        for cell, frame in zip(CELLS, frames, strict=True)
        for test in frame.columns.drop("failure")
    )


def _targets(table: pd.DataFrame) -> dict[str, "pd.Series[bool]"]:
    sizes = table.pivot(index=["root", "strength", "tau"], columns="test", values="ours")
    serial, weak = sizes.query("root >= 0.5 and strength > 0.1"), sizes.query("strength < 0.1")
    nearer = (serial["ivqr har"] - 0.05).abs() < (serial["ivqr iid"] - 0.05).abs()
    return {
        "har is nearer 5% than iid under serial dependence": nearer,
        "the robust test with har rejects at most 8% under weak instruments": (
            weak["robust har"] <= 0.08
        ),
    }


STUDIES = {
    "instruments": Study(
        "size of IV tests at T = 500, by dependence and strength", 500, size, _targets
    )
}
