"""A reconstructed density: its median, its 90% band, and where it is unconstrained."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import NDArray

from selbias.inference.mixture.result import Reconstruction
from selbias.plots.figure import styled_figure
from selbias.plots.style import COLOURS
from selbias.support.arrays import Array
from selbias.support.wording import counted

_METHODS = {"gibbs": "exact", "figaro": "post-processing", "figaro at run time": "in-likelihood"}
# A curve below this share of its peak looks flat. A Gaussian is so over a third of its measured
# range at most, and a power law over most of it.
_FLAT = 0.05
_MOST_FLATTENED = 0.4


def plot_reconstruction(result: Reconstruction) -> Figure:
    """The intrinsic density, shaded where the catalogue cannot constrain it.

    A density that spans decades gets a logarithmic axis, and so do values that span one too.
    """
    with styled_figure(3.9) as figure:
        axes = figure.subplots()
        colour = COLOURS[_METHODS.get(result.engine, "reference")]
        draw_band(axes, result.grid, result.band, colour, "median and 90% band")
        shade_unconstrained(axes, result.grid, result.constrained)
        # The band can diverge in the shade, which must not flatten the rest.
        _, median, high = result.band
        shown = high[result.constrained] if result.constrained.any() else high
        axes.set(
            title=f"Intrinsic population from {counted(result.events, 'event')} ({result.engine})",
            xlabel="true value",
            ylabel="density",
            ylim=(0, 1.25 * max(shown.max(), median.max())),
        )
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        known = median[_measured(result)]
        if _spans_decades(known):
            _make_logarithmic(axes, result.grid, known)
        axes.legend(loc="upper center", ncols=2, frameon=True, edgecolor="white", framealpha=1)
    return figure


def _measured(result: Reconstruction) -> NDArray[np.bool_]:
    """Where the density is known to within a factor of ten."""
    low, _, high = result.band
    return result.constrained & (high < 10 * low)


def _spans_decades(known: Array) -> bool:
    """Whether a linear axis would flatten many of these densities."""
    return bool(known.size) and np.mean(known < _FLAT * known.max()) > _MOST_FLATTENED


def _make_logarithmic(axes: Axes, grid: Array, known: Array) -> None:
    bottom = known.min() / 10
    axes.set(yscale="log", ylim=(bottom, known.max() * (known.max() / bottom) ** 0.25))
    if 0 < 10 * grid[0] <= grid[-1]:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        if grid[-1] < 1000 * grid[0]:
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def draw_band(axes: Axes, grid: Array, band: Array, colour: str, label: str | None = None) -> None:
    """Draw a median in its 90% band. `band` has shape (3, points), as `band_of` gives it."""
    low, median, high = band
    axes.fill_between(grid, low, high, color=colour, alpha=0.25, lw=0)
    axes.plot(grid, median, color=colour, label=label)
    axes.set_xlim(grid[0], grid[-1])


def shade_unconstrained(axes: Axes, grid: Array, constrained: NDArray[np.bool_]) -> None:
    """Shade the full height of the axes wherever `constrained` is False."""
    if not constrained.all():
        axes.fill_between(
            grid,
            0,
            1,
            where=(~constrained).tolist(),
            transform=axes.get_xaxis_transform(),
            color="0.88",
            lw=0,
            zorder=0,
            label="unconstrained",
        )
