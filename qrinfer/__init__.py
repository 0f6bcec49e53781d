"""Valid inference for time-series quantile and expected-shortfall regression.

The public API is this module's ``__all__``, and those of `qrinfer.simulation`, `qrinfer.r` and
`qrinfer.testing`. Every other module is private.
"""

from importlib import import_module
from typing import Any

from qrinfer.api.curves import quantile_process, quantile_projections
from qrinfer.api.fitting import esreg, fit, ols, quantreg
from qrinfer.api.instruments import ivqr, sieve_ivqr
from qrinfer.api.threshold import threshold_test
from qrinfer.bandwidths import BandwidthProblem
from qrinfer.bandwidths.problem import choose_bandwidth
from qrinfer.critical_values import ChiSquare, ScaledF, Smoothing
from qrinfer.data.datasets import load_dataset
from qrinfer.data.join import join_tables
from qrinfer.data.reading import read_table
from qrinfer.densities import Density, DensityProblem
from qrinfer.errors import (
    DataError,
    FormulaError,
    InferenceError,
    OptionError,
    PluginError,
    QrinferError,
    QrinferWarning,
)
from qrinfer.export.table import ModelTable, table
from qrinfer.kernels import LagKernel, SeriesKernel
from qrinfer.procedures.curves.process import QuantileProcess
from qrinfer.procedures.curves.projections import QuantileProjections
from qrinfer.procedures.fit import Fit
from qrinfer.procedures.iv.fit import IVFit
from qrinfer.procedures.iv.robust import ConfidenceSet
from qrinfer.procedures.iv.sieve import SieveFit
from qrinfer.procedures.shortfall import ShortfallFit
from qrinfer.procedures.threshold.result import ThresholdTest
from qrinfer.protocols import Covariance, Estimate, Reference, Sample, require
from qrinfer.registry import hookimpl, lookup, methods, register, unregister
from qrinfer.results.tests import HypothesisTest
from qrinfer.solver import solve

__version__ = "0.1.0"

__all__ = [
    "BandwidthProblem",
    "ChiSquare",
    "ConfidenceSet",
    "Covariance",
    "DataError",
    "Density",
    "DensityProblem",
    "Estimate",
    "Fit",
    "FormulaError",
    "HypothesisTest",
    "IVFit",
    "InferenceError",
    "LagKernel",
    "ModelTable",
    "OptionError",
    "PluginError",
    "QrinferError",
    "QrinferWarning",
    "QuantileProcess",
    "QuantileProjections",
    "Reference",
    "Sample",
    "ScaledF",
    "SeriesKernel",
    "ShortfallFit",
    "SieveFit",
    "Smoothing",
    "ThresholdTest",
    "choose_bandwidth",
    "esreg",
    "fit",
    "hookimpl",
    "ivqr",
    "join_tables",
    "load_dataset",
    "lookup",
    "methods",
    "ols",
    "quantile_process",
    "quantile_projections",
    "quantreg",
    "read_table",
    "register",
    "require",
    "sieve_ivqr",
    "solve",
    "table",
    "threshold_test",
    "unregister",
]


def __getattr__(name: str) -> Any:
    if name in ("r", "simulation", "testing"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
