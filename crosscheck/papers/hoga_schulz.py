"""Hoga & Schulz (2025), tables 1 and 2."""

import pandas as pd

from crosscheck.papers.designs import HOGA_SCHULZ, HOGA_SCHULZ_SIZES, beside, sizes
from crosscheck.papers.study import Run, Study, published

_HAC = {"inference": "hac", "kernel": "qs", "label": "hac"}
_SETBB = {"inference": "setbb", "draws": 199, "label": "setbb"}


def _shortfall(run: Run) -> pd.DataFrame:
    """Use the paper's trims, which our default would raise where a window's tail is thin."""
    design = HOGA_SCHULZ | {"shortfall": True}
    parts = [
        (0.3, design | {"tau": 0.9}, [100]),
        (0.25, design | {"tau": [0.5, 0.75]}, [100]),
        (0.25, design, HOGA_SCHULZ_SIZES[1:]),
    ]
    method = {"inference": "self-normalized", "label": "self-normalized"}
    tables = [
        sizes(run, f"hoga-schulz-2-{i}", cells, nobs, [method | {"trim": trim}])
        for i, (trim, cells, nobs) in enumerate(parts)
    ]
    return pd.concat(tables).assign(table=2)


def _tables(run: Run) -> pd.DataFrame:
    shortfall, methods = _shortfall(run), ["iid", _HAC, "self-normalized"]
    quantile = sizes(run, "hoga-schulz-1", HOGA_SCHULZ, HOGA_SCHULZ_SIZES, methods)
    return beside(published("hoga-schulz"), pd.concat([quantile.assign(table=1), shortfall]))


def _bootstrap(run: Run) -> pd.DataFrame:
    ours = sizes(run, "hoga-schulz-setbb", HOGA_SCHULZ, HOGA_SCHULZ_SIZES, [_SETBB])
    return beside(published("hoga-schulz"), ours.assign(table=1))


def _targets(table: pd.DataFrame) -> dict[str, "pd.Series[bool]"]:
    rows = table[table["method"] == "self-normalized"]
    gap = (rows["ours"] - rows["published"]).abs()
    return {
        "self-normalized is within 1.5 points of table 1": gap[rows["table"] == 1] <= 0.015,
        "self-normalized is within 2 points of table 2": gap[rows["table"] == 2] <= 0.02,
    }


STUDIES = {
    "hoga-schulz": Study("size of iid, hac and self-normalized", 5000, _tables, _targets),
    "hoga-schulz-setbb": Study(
        "size of setbb, with our default block length and 199 draws", 1000, _bootstrap, lambda t: {}
    ),
}
