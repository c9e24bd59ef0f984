import io
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest

import selbias
from selbias.plots.figure import save_figure

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


def curve(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_data()


@pytest.fixture(scope="module")
def narrow():
    return selbias.fit(selbias.simulate("narrow", 200), selection="gaussian:0,2", acts_on="true")


def test_curves_match_simulated_events():
    """With unequal errors and a cut on value / error, where each curve averages over errors."""
    from selbias.api.arguments import as_scenario

    scenario = as_scenario("simulate", None, (1, 1), "step:2", "snr", (0.3, 0.9))
    events = scenario.simulate(20_000, np.random.default_rng(1))
    fit = selbias.fit(events.catalogue, selection="step:2", acts_on="snr")
    _, populations, prediction = selbias.plot(fit).axes
    for axes, label, mean, sd in [
        (populations, "intrinsic", 1, 1),
        (populations, "observed", events.true.mean(), events.true.std()),
        (prediction, "prediction", events.value.mean(), events.value.std()),
    ]:
        x, y = curve(axes, label)
        area = np.trapezoid(y, x)
        centre = np.trapezoid(x * y, x) / area
        width = np.sqrt(np.trapezoid((x - centre) ** 2 * y, x) / area)
        assert (centre, width) == pytest.approx((mean, sd), abs=0.06)
    counts, edges, _ = prediction.patches[0].get_data()
    assert area == pytest.approx(counts @ np.diff(edges), rel=0.01)


@pytest.mark.parametrize(
    ("values", "sigma", "selection"),
    [
        ([1.0], 0.3, "step:0"),
        ([1e-22, 3e-22, 2.5e-22], 0.0, "step:0"),
        ([3e30] * 20, 1e29, "none"),
        (np.random.default_rng(0).normal(size=10**6), 0.5, "gaussian:1,2"),
    ],
)
def test_extreme_catalogues(values, sigma, selection):
    figure = selbias.plot(selbias.fit(values, sigma, selection=selection, acts_on="true"))
    figure.savefig(io.BytesIO(), format="png", dpi=20)
    low, high = figure.axes[2].get_xlim()
    assert low < np.min(values) <= np.max(values) < high < low + 30 * (np.ptp(values) + sigma)
    for axes, label in zip(figure.axes[1:], ("intrinsic", "prediction"), strict=True):
        assert 0.05 < curve(axes, label)[1].max() / axes.get_ylim()[1] < 1


def test_saving(narrow, tmp_path):
    before = dict(mpl.rcParams.copy())
    figure = selbias.plot(narrow)
    save_figure(figure, tmp_path / "fit.PDF")
    assert (tmp_path / "fit.PDF").read_bytes().startswith(b"%PDF")
    for name in ("fit.docx", "fit", "missing/fit.png"):
        with pytest.raises(selbias.InputError, match=name):
            save_figure(figure, tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["fit.PDF"]
    assert dict(mpl.rcParams.copy()) == before


def test_a_loaded_fit_gives_the_same_picture(narrow, tmp_path):
    selbias.save(narrow, path := tmp_path / "fit.npz")
    assert selbias.plot(selbias.load(path))._repr_png_() == selbias.plot(narrow)._repr_png_()


def test_pyplot_is_never_imported():
    script = (
        "import sys, selbias; selbias.plot(selbias.fit([1, 2], 0.5, selection='none')); "
        "sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
