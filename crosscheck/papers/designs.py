"""The designs of the papers on pointwise tests, as `simulate` takes them."""

from typing import Any

import pandas as pd

from crosscheck.papers.study import Run
from qrinfer.simulation import simulate

_RHO = [0.25, 0.5, 0.75, 0.9]
HWANG_VALDES_SIZES = [200, 400, 800]
HOMOSKEDASTIC = {
    "design": "hwang-valdes",
    "errors": ["normal", "chi2", "t3"],
    "rho": _RHO,
    "tau": 0.5,
}
HETEROSKEDASTIC = {
    "design": "hwang-valdes",
    "heteroskedastic": True,
    "rho": _RHO,
    "tau": [0.75, 0.9],
}
HOGA_SCHULZ_SIZES = [100, 200, 500, 1000]
HOGA_SCHULZ = {"design": "hoga-schulz", "rho": [0.0, 0.5, 0.9], "tau": [0.5, 0.75, 0.9]}
RESULTS = ["ours", "mc_error", "replications", "failed"]


def sizes(
    run: Run, name: str, designs: Any, nobs: Any, methods: Any, power: bool = False
) -> pd.DataFrame:
    """Return a study's table, with size as ``ours``. Without `power`, no pilot run is needed."""
    shift = None if power else 1.0
    table = simulate(designs, nobs, methods, shift=shift, **run.engine(name)).table
    table["restrictions"] = table["test"].str.count(",") + 1
    if "heteroskedastic" in table:
        table["errors"] = "heteroskedastic"
    return table.rename(columns={"size": "ours", "size_se": "mc_error"})


def beside(published: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    """Put our rates next to the published ones that they rerun."""
    keys = [key for key in published if key in ours]
    return published.merge(ours[[*keys, *RESULTS]], on=keys, validate="one_to_one")
