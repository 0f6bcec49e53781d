"""One estimate under several inference methods."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from qrinfer.errors import OptionError
from qrinfer.registry.options import accepted, refuse_unused
from qrinfer.results.fit import Results
from qrinfer.results.hypotheses import term_positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A name, or a mapping with the key "inference", its options and perhaps a "label".
MethodSpec = str | Mapping[str, Any]


def read_methods(
    methods: MethodSpec | Sequence[MethodSpec], shared: Mapping[str, Any]
) -> dict[str, tuple[str, dict[str, Any]]]:
    """Return each method's name and options by label; `shared` options go where they apply."""
    found: dict[str, tuple[str, dict[str, Any]]] = {}
    used: set[str] = set()
    several = isinstance(methods, Iterable) and not isinstance(methods, str | Mapping)
    for spec in methods if several else [methods]:
        if not isinstance(spec, str) and not (isinstance(spec, Mapping) and "inference" in spec):
            raise OptionError(
                "A method is a name, or a mapping such as {'inference': 'hac', 'kernel': 'qs'}, "
                f"not {spec!r}."
            )
        options = {"inference": spec} if isinstance(spec, str) else dict(spec)
        name, label = options.pop("inference"), options.pop("label", None)
        refuse_unused(options, inference=name)
        details = ", ".join(f"{key}={value}" for key, value in options.items())
        label = str(label or (f"{name} ({details})" if details else name))
        if label in found:
            raise OptionError(f"The method {label!r} is listed twice. Remove or label one.")
        found[label] = name, accepted("inference", name, {**shared, **options})
        used |= set(found[label][1])
    if not found:
        raise OptionError("List at least one inference method.")
    refuse_unused({key: 0 for key in shared if key not in used}, inference=name)
    return found


class Comparison(pd.DataFrame):
    """A tidy table with a leading ``inference`` column, whose `plot` draws the intervals."""

    def plot(self, terms: Any = None, *, ax: "Axes | None" = None) -> "Axes":  # type: ignore[override]
        """Draw each method's interval for `terms`, all by default, and return the axes."""
        from qrinfer.results.plots import intervals

        names = list(dict.fromkeys(self["term"]))
        shown = names if terms is None else [names[j] for j in term_positions(terms, names)]
        rows = self[self["term"].isin(shown)]
        return intervals(rows, self.attrs["alpha"], self.attrs["model"], ax)


def comparison(fits: Mapping[str, Results], alpha: float) -> Comparison:
    """Stack the fits' tidy tables under their labels."""
    tables = {label: fit.tidy(alpha=alpha) for label, fit in fits.items()}
    stacked = pd.concat(tables, names=["inference", "row"]).reset_index(level=0)
    table = Comparison(stacked.reset_index(drop=True))
    table.attrs = {"alpha": alpha, "model": next(iter(fits.values()))._model.design.label}
    return table
