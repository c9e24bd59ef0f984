"""A catalogue, its detection and the prior, flattened into arrays for the compiled sampler."""

import math
from typing import NamedTuple

import numpy as np

from selbias.inference.mixture.lookup import Lookup, make_lookup
from selbias.inference.mixture.prior import CONCENTRATION, ComponentPrior
from selbias.model.catalogue import Catalogue
from selbias.model.density import is_exact
from selbias.model.detection import Detection
from selbias.model.stand_ins import WeightedEvents, for_detected_fraction
from selbias.support.arrays import Array


class Coupling(NamedTuple):
    """The s and ρ of the first G. Unless it `matters`, that G is the same for every component."""

    matters: bool
    scatter: float
    correlation: float


class Problem(NamedTuple):
    """The events, each with the `origin` of its cut, and the groups that stand for them in α.

    A group has a number of `members`, an origin, and the statistic's s and unit. If the errors all
    differ, the groups are the nodes of a Gauss rule in the error, and `members` are its weights.
    `parabolic` means that ln p(x | component) is one parabola in x for all events.
    """

    value: Array
    error: Array
    origin: Array
    members: Array
    group_origin: Array
    scatter: Array
    unit: Array
    coupling: Coupling
    parabolic: bool
    lookup: Lookup
    mu: tuple[float, float]
    sigma: tuple[float, float]
    log_floor: float
    concentration: float


def make_problem(catalogue: Catalogue, detection: Detection, prior: ComponentPrior) -> Problem:
    """Everything that a sweep reads.

    Most of the work is to bound the means and widths at which G can be asked for, so that its
    table covers them and no more.
    """
    x = np.array(catalogue.value)
    error = np.array(catalogue.sigma)
    _, scatter, rho = detection.noise(error)
    origin = np.zeros(x.size) + detection.origin(error, catalogue.limit)
    limit = catalogue.limit if origin.any() else None
    groups = for_detected_fraction(WeightedEvents(x, error, np.ones(x.size), limit), detection)
    zeros = np.zeros(groups.weight.size)
    group_noise = detection.noise(groups.error)
    scatters = zeros + group_noise.scatter
    units = zeros + group_noise.unit
    origins = zeros if limit is None else zeros + detection.origin(groups.error, groups.limit)
    matters = not is_exact("in-likelihood", detection, error)
    coupling = Coupling(matters, float(scatters[0]), float(rho))

    # The arguments of G are monotonic in μ and σ, so the prior's corners bound them.
    mu = np.reshape(prior.mu, (2, 1, 1))
    sigma = np.reshape(prior.sigma, (2, 1))
    means = _ends((mu - origins) / units)
    widths = _ends(np.hypot(sigma, scatters) / units)
    if matters:
        v = sigma**2 + error**2
        lag = error - rho * scatter
        means = _ends(np.append(x - origin + (mu - x) * error * lag / v, means))
        least = np.sqrt(sigma**2 * lag**2 / v + scatter**2 * (1 - rho**2)).min()
        # As an event's error shrinks below this, its first G stops depending on the component.
        widths = min(widths[0], max(least, (means[1] - means[0]) / 4000)), widths[1]
    reach = np.abs(mu - origins).max() / prior.sigma[0] if detection.acts_on == "snr" else math.inf
    lookup = make_lookup(detection.selection, means, widths, reach)

    parabolic = bool(np.ptp(error) == 0 and (lookup.values.size == 0 or not matters))
    return Problem(
        value=x,
        error=error,
        origin=origin,
        members=groups.weight,
        group_origin=origins,
        scatter=scatters,
        unit=units,
        coupling=coupling,
        parabolic=parabolic,
        lookup=lookup,
        mu=prior.mu,
        sigma=prior.sigma,
        log_floor=prior.log_floor,
        concentration=CONCENTRATION,
    )


def _ends(numbers: Array) -> tuple[float, float]:
    return float(numbers.min()), float(numbers.max())
