"""A complete toy universe, and the four that the paper uses."""

from dataclasses import dataclass, replace

import numpy as np

from selbias.model.cuts import refuse_own_limit
from selbias.model.detection import ActsOn, Detection
from selbias.model.population import Intrinsic
from selbias.model.selection import GaussianSelection, StepSelection
from selbias.model.simulation import Errors, SimulatedEvents, draw_detected, error_range
from selbias.support.errors import InputError


@dataclass(frozen=True)
class Scenario:
    """A population, what decides detection, and the measurement errors."""

    population: Intrinsic
    detection: Detection
    noise: Errors

    def __post_init__(self) -> None:
        error_range(self.noise)
        refuse_own_limit(self.detection.selection, "a simulation", "Give one limit, as a number")

    def acting_on(self, acts_on: ActsOn) -> "Scenario":
        """The same universe, with the selection function applied to another statistic."""
        return replace(self, detection=Detection(self.detection.selection, acts_on))

    def simulate(self, n_events: int, rng: np.random.Generator) -> SimulatedEvents:
        """Draw `n_events` detected events."""
        return draw_detected(self.population, self.detection, self.noise, n_events, rng)


#: Table 1 of the paper.
GAUSSIAN_MODELS = {
    "wide": Scenario(Intrinsic(-2.0, 3.0), Detection(GaussianSelection(0.0, 2.0)), 1.0),
    "narrow": Scenario(Intrinsic(-2.0, 0.6), Detection(GaussianSelection(0.0, 2.0)), 1.0),
    "equal": Scenario(Intrinsic(-2.0, 1.0), Detection(GaussianSelection(0.0, 1.0)), 1.0),
}
MODELS = GAUSSIAN_MODELS | {
    "truncated": Scenario(Intrinsic(0.0, 3.0), Detection(StepSelection(-1.0)), 1.0)
}


def paper_model(name: str) -> Scenario:
    """One of the paper's models, by name."""
    if name not in MODELS:
        raise InputError(f"there is no model {name!r}: choose from {', '.join(MODELS)}")
    return MODELS[name]
