"""PP plots, and posteriors as contours round the truth."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from selbias.diagnostics.uniformity import kolmogorov_limit, pointwise_band
from selbias.plots.style import COLOURS, WIDTH
from selbias.support.arrays import Array

_LEVEL = np.linspace(0, 1, 401)
_CREDIBLE = (0.5, 0.9)


def draw_pp_bands(axes: Axes, n_trials: int, *, residual: bool = False) -> None:
    """The pointwise 90% Beta band in grey, and the simultaneous 90% band in dotted lines."""
    base = _LEVEL if residual else 0  # With `residual`, the diagonal is subtracted.
    low, high = pointwise_band(n_trials, _LEVEL)
    axes.fill_between(_LEVEL, low - base, high - base, color="0.85", lw=0)
    for sign in (-1, 1):
        edge = _LEVEL + sign * kolmogorov_limit(n_trials) - base
        axes.plot(_LEVEL, edge, ":", color=COLOURS["reference"], lw=1.2)
    axes.set(xlim=(-0.02, 1.02), xticks=[0, 0.5, 1])
    if not residual:
        axes.set(ylim=(-0.02, 1.02), yticks=[0, 0.5, 1])


def draw_pp(axes: Axes, percentiles: Array, colour: str, *, residual: bool = False) -> None:
    """The share of trials below each percentile: solid for μ, dashed for σ."""
    columns = np.sort(percentiles.reshape(len(percentiles), -1), axis=0).T
    for column, dashes in zip(columns, ("-", "--"), strict=False):
        share = np.searchsorted(column, _LEVEL, side="right") / column.size
        share[0] = 0
        share[-1] = 1
        axes.plot(_LEVEL, share - (_LEVEL if residual else 0), dashes, color=colour, lw=1.6)


def pp_key() -> list[Line2D]:
    """Legend entries for the two line styles of `draw_pp`."""
    return [
        Line2D([], [], color="black", ls=dashes, label=label)
        for dashes, label in (("-", r"mean $\mu$"), ("--", r"width $\sigma$"))
    ]


def draw_posterior(axes: Axes, samples: Array, colour: str, truth: Sequence[float]) -> None:
    """The 50% and 90% credible regions of (μ, σ), with a cross at the truth."""
    from corner import hist2d

    fills = [to_rgba(colour, alpha) for alpha in (0, 0.3, 0.7)]
    hist2d(
        *samples.T,
        ax=axes,
        bins=30,
        smooth=1.0,
        levels=_CREDIBLE,
        color=colour,
        plot_datapoints=False,
        plot_density=False,
        fill_contours=True,
        no_fill_contours=True,
        contourf_kwargs={"colors": fills},
        contour_kwargs={"linewidths": 1.0},
        quiet=True,
    )
    axes.plot(*truth, "+", color=COLOURS["truth"], ms=13, mew=1.8, zorder=5)


def corner_plot(samples: Array, reference: Array, truth: Sequence[float], colour: str) -> Figure:
    """A corner plot of (μ, σ), over the outline of `reference` samples, with lines at the truth."""
    import matplotlib.pyplot as plt
    from corner import corner

    both = np.vstack([np.quantile(reference, [0.0002, 0.9998], axis=0), truth])
    margin = 0.05 * np.ptp(both, axis=0)
    shared = {
        "fig": plt.figure(figsize=(0.9 * WIDTH, 0.9 * WIDTH), layout="none"),
        "range": list(zip(both.min(axis=0) - margin, both.max(axis=0) + margin, strict=True)),
        "levels": _CREDIBLE,
        "bins": 28,
        "smooth": 0.5,  # More would widen a thin ridge, and the contours would hold too much.
        "plot_density": False,
        "quiet": True,
    }
    outline = {"linestyles": "--", "linewidths": 1.2}
    corner(
        reference,
        color=COLOURS["reference"],
        plot_datapoints=False,
        no_fill_contours=True,
        contour_kwargs=outline,
        hist_kwargs={"density": True, "linestyle": "--"},
        **shared,
    )
    figure = corner(
        samples,
        color=colour,
        labels=[r"mean $\mu$", r"width $\sigma$"],
        truths=truth,
        truth_color=COLOURS["truth"],
        no_fill_contours=True,
        hist_kwargs={"density": True, "linewidth": 1.8},
        **shared,
    )
    upper_left, _, *lower = figure.axes
    for axes in (upper_left, *lower):
        axes.xaxis.set_major_locator(MaxNLocator(4, prune="both"))
    return figure
