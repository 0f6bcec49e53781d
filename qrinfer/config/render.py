"""Outcomes in each output format."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qrinfer.config.models import Outcome, table_fits
from qrinfer.errors import warn
from qrinfer.export.markup import Grid, frame_csv
from qrinfer.export.table import table
from qrinfer.results.tests import HypothesisTest

JSON_VERSION = 1
FORMATS = ("text", "json", "csv", "latex", "markdown", "html")
_TEST_COLUMNS = ["test", "null", "statistic", "p_value", "critical_value", "location"]


def plain(value: Any) -> Any:
    """Return `value` as strict JSON holds it: a missing number is null, an infinite one text."""
    if isinstance(value, pd.DataFrame):
        named = value.index.name or not isinstance(value.index, pd.RangeIndex)
        return plain((value.reset_index() if named else value).to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)


def tests_of(outcome: Outcome) -> list[HypothesisTest]:
    """Return the outcome's tests; the result itself may be one."""
    found = [outcome.result, *(extra for _, extra in outcome.extras)]
    return [item for item in found if isinstance(item, HypothesisTest)]


def tables_of(outcome: Outcome) -> list[tuple[str, pd.DataFrame]]:
    """Return the tables that the outcome's tests gave."""
    return [(title, extra) for title, extra in outcome.extras if isinstance(extra, pd.DataFrame)]


def _record(outcome: Outcome, alpha: float) -> dict[str, Any]:
    result = outcome.result
    facts = {key: getattr(result, key, None) for key in ("nobs", "estimator", "inference")}
    return {
        "name": outcome.name,
        "formula": outcome.formula,
        **facts,
        "alpha": alpha,
        "coefficients": result.tidy(alpha=alpha) if hasattr(result, "tidy") else [],
        "pseudo_r2": getattr(result, "pseudo_r2", None),
        **{
            key: getattr(result, key)
            for key in ("converged", "first_stage")
            if hasattr(result, key)
        },
        "tuning": result.tuning,
        "notes": result.notes,
        "tests": [test.to_dict(alpha=alpha) for test in tests_of(outcome)],
        "tables": dict(tables_of(outcome)),
    }


def _coefficients(outcomes: list[Outcome], alpha: float) -> pd.DataFrame:
    tables = [(o.name, o.result.tidy(alpha=alpha)) for o in outcomes if hasattr(o.result, "tidy")]
    frames = [rows.assign(model=name) if len(outcomes) > 1 else rows for name, rows in tables]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _json(outcomes: list[Outcome], alpha: float, nested: bool) -> str:
    """One model's record stands at the top level; several share its `coefficients`."""
    records = [_record(outcome, alpha) for outcome in outcomes]
    sizes = {record["nobs"] for record in records}
    document: dict[str, Any] = {"version": JSON_VERSION}
    if len(records) == 1:
        document |= records[0]
    else:
        document["nobs"] = sizes.pop() if len(sizes) == 1 else None
        document["coefficients"] = _coefficients(outcomes, alpha)
    if nested or len(records) > 1:
        document["models"] = records
    return json.dumps(plain(document), indent=2, allow_nan=False) + "\n"


def _tests_frame(outcomes: list[Outcome], alpha: float) -> pd.DataFrame:
    rows = [{"model": o.name, **t.to_dict(alpha=alpha)} for o in outcomes for t in tests_of(o)]
    frame = pd.DataFrame(rows, columns=(["model"] if len(outcomes) > 1 else []) + _TEST_COLUMNS)
    return frame.dropna(axis=1, how="all")


def _csv(outcomes: list[Outcome], alpha: float) -> str:
    coefficients = _coefficients(outcomes, alpha)
    if coefficients.empty:
        return frame_csv(_tests_frame(outcomes, alpha))
    if any(outcome.extras or tests_of(outcome) for outcome in outcomes):
        warn("A CSV file holds the coefficients alone. Use the format json for the tests too.")
    return frame_csv(coefficients)


def unshown_notes(outcomes: list[Outcome], kind: str) -> list[str]:
    """Return the results' notes if the format has no room for them, as only text and JSON do."""
    return [] if kind in ("text", "json") else [n for o in outcomes for n in o.result.notes]


def outcome_text(outcome: Outcome, alpha: float) -> str:
    """Return the summary and everything asked for after it."""
    parts = [str(outcome.result.summary(alpha=alpha))]
    for title, extra in outcome.extras:
        if isinstance(extra, pd.DataFrame):
            parts.append(f"{title}\n{Grid.of(extra).text().rstrip()}")
        else:
            parts.append(str(extra.summary(alpha=alpha)))
    return "\n\n".join(parts)


def _markup(outcomes: list[Outcome], kind: str, alpha: float, style: Mapping[str, Any]) -> str:
    fits = table_fits(outcomes)
    parts = [getattr(table(fits, alpha=alpha, **style), f"to_{kind}")()] if fits else []
    others = [outcome for outcome in outcomes if outcome.result not in fits.values()]
    frames = [_coefficients(others, alpha), _tests_frame(outcomes, alpha)]
    frames += [frame for outcome in outcomes for _, frame in tables_of(outcome)]
    return "\n".join(parts + [getattr(Grid.of(f), kind)() for f in frames if not f.empty])


def render(
    outcomes: list[Outcome],
    kind: str,
    alpha: float,
    style: Mapping[str, Any] | None = None,
    nested: bool = False,
) -> str:
    """Return the outcomes in one of `FORMATS`. `style` holds the options of `table`."""
    if kind == "json":
        return _json(outcomes, alpha, nested)
    if kind == "csv":
        return _csv(outcomes, alpha)
    if kind != "text":
        return _markup(outcomes, kind, alpha, style or {})
    heads = [f"== {outcome.name} ==\n" if outcome.name else "" for outcome in outcomes]
    return (
        "\n\n".join(h + outcome_text(o, alpha) for h, o in zip(heads, outcomes, strict=True)) + "\n"
    )
