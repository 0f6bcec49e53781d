"""Hwang & Valdés (2025), tables 1 to 5."""

from typing import Any

import pandas as pd

from crosscheck.papers.designs import (
    HETEROSKEDASTIC,
    HOMOSKEDASTIC,
    HWANG_VALDES_SIZES,
    beside,
    sizes,
)
from crosscheck.papers.study import Run, Study, published

_MEAN = {"inference": "har", "estimator": "ols", "label": "ols-har"}
_SETBB = {"inference": "setbb", "draws": 199, "label": "setbb"}


def _rerun(run: Run, name: str, methods: list[object], mean: list[object]) -> pd.DataFrame:
    tables = [
        sizes(run, f"{name}-123", HOMOSKEDASTIC, HWANG_VALDES_SIZES, methods + mean),
        sizes(run, f"{name}-45", HETEROSKEDASTIC, HWANG_VALDES_SIZES, methods),
    ]
    return beside(published("hwang-valdes"), pd.concat(tables))


def _targets(table: pd.DataFrame) -> dict[str, "pd.Series[bool]"]:
    har = table[table["method"] == "har"]
    cell = ["table", "tau", "restrictions", "nobs"]
    persistent = table[table["rho"] == 0.9].pivot(index=cell, columns="method", values="ours")
    return {
        "har is at most 3 points above the published rate": har["ours"] <= har["published"] + 0.03,
        "har rejects less than hac at rho = 0.9": persistent["har"] < persistent["hac"],
    }


def _figure(table: pd.DataFrame) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4), layout="constrained")
    for ax, method in zip(figure.subplots(1, 2, sharey=True), ("hac", "har"), strict=True):
        for tau, rows in table[table["method"] == method].groupby("tau"):
            ax.plot(100 * rows["published"], 100 * rows["ours"], "o", ms=3.5, label=f"τ = {tau}")
        ax.axline((0, 0), slope=1, color="0.4", linewidth=0.8, label="equal")
        ax.axline(
            (0, 3), slope=1, color="0.4", linewidth=0.8, linestyle=":", label="3 points above"
        )
        ax.axhline(5, color="#b2182b", linewidth=0.8, label="nominal")
        ax.set(title=method, xlabel="Published rejection rate, %", xlim=(0, 37), ylim=(0, 37))
    figure.axes[0].set_ylabel("Our rejection rate, %")
    figure.axes[0].legend(frameon=False, fontsize="small")
    return figure


STUDIES = {
    "hwang-valdes": Study(
        "size of har, hac and mean-regression har",
        5000,
        lambda run: _rerun(run, "hwang-valdes", ["hac", "har"], [_MEAN]),
        _targets,
        _figure,
    ),
    "hwang-valdes-setbb": Study(
        "size of setbb, with our default block length and 199 draws",
        1000,
        lambda run: _rerun(run, "hwang-valdes-setbb", [_SETBB], []),
        lambda table: {},
    ),
}
