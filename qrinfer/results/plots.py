"""Figures for a paper. Imported on use, since matplotlib is slow to load."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

BLUE, RED, GREY = "#1f4e79", "#b2182b", "0.45"
_MARKERS = "osD^vP*Xh<>"


def plain(label: object) -> str:
    """Keep a user's name from being read as mathematics."""
    return str(label).replace("$", r"\$")


def axes(ax: Axes | None, height: float = 4.0) -> Axes:
    """Return `ax`, or new axes in the house style."""
    if ax is None:
        ax = plt.subplots(figsize=(6.8, height), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def level(alpha: float) -> str:
    """Return "95%" for 0.05."""
    return f"{100 * (1 - alpha):g}%"


def intervals(
    table: pd.DataFrame, alpha: float, title: str, ax: Axes | None, reference: float = 0
) -> Axes:
    """Draw tidy rows as points and bars: a line for each term, a colour for each method."""
    terms, methods = (list(dict.fromkeys(table[key])) for key in ("term", "inference"))
    ax = axes(ax, min(1.6 + len(terms) * (0.25 + 0.16 * len(methods)), 12))
    for i, method in enumerate(methods):
        rows = table[table["inference"] == method]
        height = np.array([terms.index(term) for term in rows["term"]], dtype=float)
        height += 0.75 * ((i + 0.5) / len(methods) - 0.5)
        colour = BLUE if len(methods) == 1 else f"C{i}"
        ax.hlines(height, rows["lower"], rows["upper"], color=colour, linewidth=1.8)
        marker = _MARKERS[i % len(_MARKERS)]
        ax.plot(rows["estimate"], height, marker, color=colour, markersize=5, label=plain(method))
    ax.axvline(reference, color=GREY, linewidth=0.8, zorder=0)
    ax.set_yticks(range(len(terms)), [plain(term) for term in terms])
    by = f" ({plain(methods[0])})" if len(methods) == 1 else ""
    ax.set(ylim=(len(terms) - 0.5, -0.5), xlabel=f"Estimate and {level(alpha)} interval{by}")
    ax.set_title(plain(title), fontsize="medium")
    if len(methods) > 1:
        ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def curve(
    pointwise: pd.DataFrame, band: pd.DataFrame | None, alpha: float, ax: Axes | None
) -> Axes:
    """Draw a coefficient against its index, with pointwise intervals inside a uniform band."""
    ax, x = axes(ax), pointwise.index.to_numpy()
    for table, name, shade in ((band, "uniform band", 0.15), (pointwise, "pointwise", 0.3)):
        label = f"{level(alpha)} {name}"
        if table is not None and len(x) == 1:
            ax.vlines(x, table["lower"], table["upper"], BLUE, alpha=shade, lw=12, label=label)
        elif table is not None:
            ax.fill_between(
                x, table["lower"], table["upper"], color=BLUE, alpha=shade, lw=0, label=label
            )
    marker = "o" if len(x) <= 20 else None
    ax.plot(x, pointwise["estimate"], color=BLUE, marker=marker, markersize=3.5, label="estimate")
    ax.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    if x.dtype.kind == "i":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.margins(x=0.01)
    return ax


def fan(quantiles: pd.DataFrame, observed: Any, ax: Axes | None) -> Axes:
    """Shade between paired quantile curves, outermost lightest."""
    ax, taus, index = axes(ax), list(quantiles.columns), quantiles.index
    x = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    count = len(taus) // 2
    # On a fine grid a few bands read better than dozens.
    shown = np.unique(np.linspace(0, count - 1, min(count, 5)).round().astype(int))
    for depth, i in enumerate(shown):
        low, high = taus[i], taus[-1 - i]
        colour = plt.get_cmap("Blues")(0.22 + 0.5 * depth / max(len(shown) - 1, 1))
        ax.fill_between(
            x, quantiles[low], quantiles[high], color=colour, lw=0, label=f"τ = {low:g} to {high:g}"
        )
    if len(taus) % 2:
        ax.plot(x, quantiles[taus[count]], color=BLUE, linewidth=1, label=f"τ = {taus[count]:g}")
    if observed is not None:
        ax.plot(x, observed, ".", color="black", markersize=2.5, label="observed")
    ax.margins(x=0)
    ax.legend(
        frameon=False, fontsize="small", ncols=4, loc="upper center", bbox_to_anchor=(0.5, -0.1)
    )
    return ax
