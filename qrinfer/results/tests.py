"""The shape that every test returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from qrinfer.checks import probability
from qrinfer.results import text


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HypothesisTest:
    """The outcome of a test.

    Attributes
    ----------
    name : str
        The kind of statistic.
    null : str
        The hypothesis.
    statistic, pvalue : float
    reference : str
        The law that gave the p-value.
    tuning : mapping
        The method's settings, and each value that a rule chose for this test.
    location : object
        Where a supremum falls; None for other tests.
    notes : tuple of str
    """

    name: str
    null: str
    statistic: float
    pvalue: float
    reference: str
    _critical: Callable[[float], float]
    tuning: Mapping[str, Any] = field(default_factory=dict)
    location: Any = None
    notes: tuple[str, ...] = ()

    def critical_value(self, alpha: float = 0.05) -> float:
        """Return the value beyond which the statistic rejects at level `alpha`.

        A two-sided t test compares it with ``abs(statistic)``. It is negative for a test that
        rejects for small values.
        """
        return float(self._critical(probability(alpha, "alpha")))

    def to_dict(self, *, alpha: float = 0.05) -> dict[str, Any]:
        """Return the outcome as plain values, with the critical value at `alpha`."""
        return {
            "test": self.name,
            "null": self.null,
            "statistic": self.statistic,
            "p_value": self.pvalue,
            "alpha": alpha,
            "critical_value": self.critical_value(alpha),
            "reference": self.reference,
            "location": self.location,
            "tuning": dict(self.tuning),
            "notes": list(self.notes),
        }

    def summary(self, *, alpha: float = 0.05) -> text.Summary:
        """Return the outcome as text."""
        where = "" if self.location is None else f" at {self.location}"
        lines = [
            f"{self.name} test of: {self.null}",
            f"statistic {text.number(self.statistic)}{where}, p-value {text.p_value(self.pvalue)}, "
            f"{100 * alpha:g}% critical value {text.number(self.critical_value(alpha))}",
            *text.labelled(
                "Reference", ["; ".join(filter(None, [self.reference, text.pairs(self.tuning)]))]
            ),
            *text.labelled("Note", self.notes),
        ]
        return text.Summary("\n".join(lines))

    def __repr__(self) -> str:
        return str(self.summary())
