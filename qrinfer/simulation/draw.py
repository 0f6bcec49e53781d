"""What a design returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class Draw:
    """One simulated data set, with the truth about it.

    A design is a function ``design(rng, nobs, **parameters) -> Draw`` that takes all its
    randomness from the Generator `rng`.

    Attributes
    ----------
    formula, data
        As for `qrinfer.fit`: a formula and a table, or the arrays y and X.
    truth : mapping
        The true value of each tested coefficient, by term.
    options : mapping
        The estimator's options, such as ``{"tau": 0.9}``.
    estimator : str, default "quantreg"
    tests : sequence of sequences of str, optional
        Groups of terms to test jointly. By default each term of `truth` is tested alone.
    any_estimator : bool, default True
        Whether `truth` also holds for a method that names another estimator.
    """

    formula: Any
    data: Any
    truth: Mapping[str, float]
    options: Mapping[str, Any] = field(default_factory=dict)
    estimator: str = "quantreg"
    tests: Sequence[Sequence[str]] | None = None
    any_estimator: bool = True
