"""The three pictures of a fit."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from bayeswave._support.types import FloatArray
from bayeswave.results.solution import Solution

_CURVE, _DATA = "#14538c", "#8d9199"  # Dark blue on grey, which also part in black and white.
# Beyond this many marks a vector file is mostly dots.
_RASTERISE_ABOVE = 5000


def curve(fit: Solution, ax: Axes | None, prob: float, kind: str) -> Axes:
    observations = fit.observations
    x, y = observations.axis, observations.values
    lower, upper = fit.band(prob, kind)
    ax = _axes(ax, (9, 3.6))
    dense = y.size > _RASTERISE_ABOVE
    size = float(np.clip(110 / np.sqrt(y.size), 2, 6))
    ax.plot(x, y, ".", color=_DATA, ms=size, mew=0, label="data", zorder=1, rasterized=dense)
    name = f"{100 * prob:g}% {kind} band"
    ax.fill_between(x, lower, upper, color=_CURVE, alpha=0.25, lw=0, label=name, rasterized=dense)
    name = (
        "posterior mean"
        if fit.options.rule == "mean"
        else f"{fit.options.rule.replace('_', ' ')} rule"
    )
    ax.plot(x, fit.estimate, color=_CURVE, lw=1.1, label=name)
    _label_positions(ax, fit)
    ax.set_ylabel(observations.name or "", parse_math=False, usetex=False)
    _legend(ax, markerscale=7 / size)
    return ax


def coefficients(fit: Solution, ax: Axes | None) -> Axes:
    table, axis = pd.DataFrame(fit.coefficients()), fit.observations.axis
    ax = _axes(ax, (9, 4.6))
    is_time = axis.dtype.kind in "MO"
    numbers = dates.date2num(axis) if is_time else axis.astype(float)
    for index, (level, rows) in enumerate(table.groupby("level")):
        x = np.interp(rows["position"], np.arange(axis.size), numbers)
        # Each level has its own vertical scale; the axis points down, so that coarse is on top.
        height = -0.47 * rows[["observed", "mean"]] / (np.abs(rows["observed"]).max() or 1.0)
        width = float(np.clip(160 / len(rows), 0.6, 2.5))
        ax.axhline(level, color=_DATA, lw=0.3)
        for name, colour, label in [
            ("observed", "#c3c6cc", "observed"),
            ("mean", _CURVE, "shrunk"),
        ]:
            ax.vlines(
                x,
                level,
                level + height[name],
                color=colour,
                lw=width,
                label="_hidden" if index else label,
                rasterized=len(table) > _RASTERISE_ABOVE,
            )
    levels = np.unique(table["level"])
    ax.set(yticks=levels, ylim=(levels[-1] + 0.6, levels[0] - 0.6))
    ax.set_ylabel("level (each on its own scale)")
    if is_time:
        ax.xaxis_date(getattr(axis[0], "tzinfo", None))
    _label_positions(ax, fit)
    _legend(ax)
    return ax


def shrinkage(fit: Solution, ax: Axes | None) -> Axes:
    table, curves = pd.DataFrame(fit.coefficients()), fit.posterior.shrinkage_curves()
    ax = _axes(ax, (5.8, 4.6))
    unit = fit.sigma or np.abs(table["observed"]).max() / 8 or 1.0
    ax.axline((0, 0), slope=1, color=_DATA, lw=0.8, ls="--")
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.9, table["level"].nunique()))
    for colour, (level, rows) in zip(colours, table.groupby("level"), strict=True):
        pair: list[FloatArray]
        if level in curves:
            pair, style = [values * fit.units.scale for values in curves[level]], "-"
        else:  # The rule looks at more than the coefficient itself, so there is no one curve.
            pair, style = [rows["observed"], rows["mean"]], "."
        ax.plot(*(values / unit for values in pair), style, color=colour, ms=3.5, label=str(level))
    ax.set(xlim=(-8, 8), ylim=(-8, 8), aspect="equal")
    ax.set(xlabel="observed coefficient / sigma", ylabel="posterior mean / sigma")
    ax.legend(title="level", frameon=False, loc="upper left", fontsize="small", ncols=2)
    return ax


def _axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    new = pyplot.subplots(figsize=size, layout="constrained")[1]
    new.spines[["top", "right"]].set_visible(False)
    return new


def _label_positions(ax: Axes, fit: Solution) -> None:
    ax.set_xlabel(fit.observations.axis_name or "", parse_math=False, usetex=False)
    ax.margins(x=0.01)
    locator = ax.xaxis.get_major_locator()
    if isinstance(locator, dates.AutoDateLocator):
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=locator.tz))


def _legend(ax: Axes, **style: Any) -> None:
    """Along the top, in room made for it, where it hides neither the data nor a title."""
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + 0.08 * (top - bottom), auto=None)
    ax.legend(loc="upper right", ncols=3, frameon=False, fontsize="small", borderaxespad=0, **style)
