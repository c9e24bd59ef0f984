"""A whole fit to GWTC-3 beside the first release's, and one call's cost against its samples."""

import json
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.gwtc3 import read_likelihood
from benchmarks.measure import Comparison, run_process, seconds_per_call
from benchmarks.release import FIRST_RELEASE, unpack
from selbias import gw
from selbias.book.experiments.search.simulation import MASSES
from selbias.gw.samples import Columns

_DRAWS = 1000
# One call comes first, so that neither side's time includes compiling.
_FIT = f"""
import json, time
from selbias import gw
from selbias.gw.datasets import SOURCES

events = gw.read_events(SOURCES["events"].path)
injections = gw.read_injections(SOURCES["injections"].path)
likelihood = gw.Likelihood(events, injections, gw.PowerLawPeak())
likelihood(**{MASSES}, lamb=2.7)
start = time.perf_counter()
fit = gw.fit(likelihood, seed=1, effective_draws={_DRAWS})
print(json.dumps({{
    "seconds": time.perf_counter() - start,
    "effective": min(fit.effective_draws.values()),
    "means": [fit.samples[name].mean() for name in fit.effective_draws],
    "sds": [fit.samples[name].std() for name in fit.effective_draws],
}}))
"""


def measure() -> list[Comparison]:
    likelihood = read_likelihood()
    return [_whole_fit(), _tenfold(likelihood)]


def _whole_fit() -> Comparison:
    command = [sys.executable, "-c", _FIT]
    with TemporaryDirectory() as scratch:
        peer = json.loads(run_process(command, env=unpack(FIRST_RELEASE, Path(scratch))).output)
    ours = json.loads(run_process(command).output)
    gap = np.max(np.abs(np.subtract(ours["means"], peer["means"])) / peer["sds"])
    accuracy = (
        f"The nine means agree to {gap:.2f} standard deviations. The fewest effective draws are "
        f"{ours['effective']:,.0f}, against the peer's {peer['effective']:,.0f}."
    )
    accurate = bool(gap < 0.2 and ours["effective"] >= _DRAWS)
    return Comparison("gwtc3-fit", ours["seconds"], peer["seconds"], accurate, accuracy)


def _tenfold(likelihood: gw.Likelihood) -> Comparison:
    def repeated(columns: Columns) -> Columns:
        return {key: np.tile(column, 10) for key, column in columns.items()}

    injections = likelihood.injections
    larger = gw.Likelihood(
        [repeated(samples) for samples in likelihood.events.samples.values()],
        repeated(injections.found) | {"total_generated": 10 * injections.total_generated},
        likelihood.population,
    )
    plain, tenfold = (partial(each, **MASSES, lamb=2.7) for each in (likelihood, larger))
    gap = abs(tenfold().log_likelihood - plain().log_likelihood)
    accuracy = f"With every sample and injection repeated ten times, ln L changes by {gap:.0e}."
    times = seconds_per_call(tenfold), seconds_per_call(plain)
    return Comparison("gwtc3-tenfold", *times, gap < 1e-6, accuracy)
