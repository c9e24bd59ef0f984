"""The look of a chapter's figures."""

import os
import sysconfig

import matplotlib as mpl
import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from selbias.plots.style import COLOURS, RC
from selbias.support.arrays import Array


def start_chapter() -> None:
    """Give this notebook's figures the book's style, and its shell this kernel's `selbias`."""
    scripts = sysconfig.get_path("scripts")
    others = [folder for folder in os.get_exec_path() if folder != scripts]
    os.environ["PATH"] = os.pathsep.join([scripts, *others])
    # The inline backend resets some settings when it loads, so load it first.
    plt.switch_backend(mpl.get_backend())
    mpl.rcParams.update(RC)


def draw_truth(axes: Axes, grid: Array, density: Array) -> None:
    """Draw the density that a catalogue was simulated from."""
    axes.plot(grid, density, "--", color=COLOURS["truth"], lw=1.3, label="truth")
