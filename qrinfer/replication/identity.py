"""Describe a study in plain values, so that another study's checkpoint is recognised."""

import dataclasses
import hashlib
import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _function(function: Any, depth: int) -> list[Any]:
    try:
        body = inspect.getsource(function).encode()
    except (OSError, TypeError):  # typed at a prompt
        constants = [c for c in function.__code__.co_consts if not inspect.iscode(c)]
        body = function.__code__.co_code + repr(constants).encode()
    held = [cell.cell_contents for cell in function.__closure__ or ()]
    # The source does not show the value of a default such as `rho=rho`.
    settings = [*held, *(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    return [function.__qualname__, _digest(body), describe(settings, depth + 1)]


def describe(value: Any, depth: int = 0) -> Any:
    """Return JSON-ready values that change when `value` does, and not from run to run."""
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if isinstance(value, np.generic):
        return value.item()
    if depth > 8:
        return type(value).__qualname__
    if isinstance(value, Mapping):
        return {str(key): describe(value[key], depth + 1) for key in sorted(value, key=str)}
    if isinstance(value, list | tuple):
        return [describe(item, depth + 1) for item in value]
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
        flat = pd.Series(np.asarray(value).ravel())
        return _digest(pd.util.hash_pandas_object(flat).to_numpy().tobytes())
    if isinstance(value, partial):
        return describe([value.func, value.args, value.keywords], depth + 1)
    if inspect.isfunction(value):
        return _function(value, depth)
    if inspect.ismethod(value):
        owner = value.__self__
        return describe([value.__func__, owner, getattr(owner, "__dict__", None)], depth + 1)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return [type(value).__qualname__, describe(fields, depth + 1)]
    if callable(value) and inspect.isfunction(call := type(value).__call__):
        return describe([call, getattr(value, "__dict__", None)], depth + 1)
    return type(value).__qualname__
