"""Quantile estimators for endogenous regressors."""

from qrinfer.estimators.iv.estimate import InverseEstimate, ivqr
from qrinfer.estimators.iv.gmm import GmmEstimate, quantile_gmm
from qrinfer.estimators.iv.sieve import PanelEstimate, SieveEstimate, sieve_ivqr

__all__ = [
    "GmmEstimate",
    "InverseEstimate",
    "PanelEstimate",
    "SieveEstimate",
    "ivqr",
    "quantile_gmm",
    "sieve_ivqr",
]
