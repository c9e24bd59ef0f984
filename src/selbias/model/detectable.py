"""Could the stated selection have detected these events?"""

import math

import numpy as np
from scipy.special import bdtrc

from selbias.model.catalogue import Catalogue
from selbias.model.cuts import (
    BelowSelection,
    BetweenSelection,
    OutsideSelection,
    OwnLimit,
    opposite,
)
from selbias.model.density import log_detected_given_value
from selbias.model.detection import Detection
from selbias.model.rounding import rounding_error
from selbias.support.arrays import Array
from selbias.support.errors import InputError
from selbias.support.wording import counted

#: The words of every warning that voids a fit.
MEANINGLESS = "these numbers mean nothing"
# Rounding is blamed for no more than this share of the catalogue's spread.
_LARGEST_MOVE = 0.25
# How rarely chance may put so many events on the wrong side of a cut.
_CHANCE = 1e-3


def require_detectable(catalogue: Catalogue, detection: Detection) -> None:
    """Refuse an event that the selection could not have detected, whatever the population."""
    origin = detection.origin(catalogue.sigma, catalogue.limit)
    impossible = _impossible(catalogue.value - origin, catalogue.sigma, detection)
    if impossible.any():
        advice = "Check the selection, and what it acts on"
        if impossible.mean() > 0.9 and opposite(detection.selection):
            advice = _suggestion(detection).removesuffix(".")
        raise InputError(
            f"{catalogue.describe_event(int(impossible.argmax()))} could never have been detected "
            f"by {detection} ({impossible.sum()} of {len(catalogue)} events could not). {advice}"
        )


def accept_rounded(catalogue: Catalogue, detection: Detection) -> tuple[Catalogue, tuple[str, ...]]:
    """Move each event that rounding has put just past a cut onto it, with a note that says so."""
    if not detection.selection.corners:
        return catalogue, ()
    error = catalogue.sigma
    origin = np.broadcast_to(detection.origin(error, catalogue.limit), error.shape)
    stray = np.flatnonzero(_impossible(catalogue.value - origin, error, detection))
    if not stray.size:
        return catalogue, ()
    x = catalogue.value[stray]
    slack = _slack(catalogue, detection)[stray]
    unit = detection.noise(error[stray]).unit
    corner = _nearest(np.array(detection.selection.corners), (x - origin[stray]) / unit)
    on_cut = origin[stray] + corner * unit
    value = catalogue.value.copy()
    # The cut itself is tried last, and so is preferred. At the foot of a ramp it will not do.
    for candidate in (x - slack, x + slack, on_cut):
        possible = ~_impossible(candidate - origin[stray], error[stray], detection)
        accepted = possible & (np.abs(candidate - x) <= slack * (1 + 1e-6))
        value[stray[accepted]] = candidate[accepted]
    moved = np.flatnonzero(value != catalogue.value)
    if not moved.size:
        return catalogue, ()
    note = (
        f"rounding has put {counted(moved.size, 'event')} just past the cut, starting with "
        f"{catalogue.describe_event(int(moved[0]))}: kept, and moved onto the cut by at most "
        f"{np.abs(value - catalogue.value).max():.2g}"
    )
    return Catalogue(value, error, limit=catalogue.limit, places=catalogue.places), (note,)


def wrong_side(catalogue: Catalogue, detection: Detection) -> str | None:
    """A warning, if the events lie on the side of a cut that it rejects.

    Noise can carry an event's value across a cut, but not more often than half the time.
    """
    selection = detection.selection
    if not opposite(selection) or detection.acts_on in ("measured", "snr"):
        return None
    error = catalogue.sigma
    x = catalogue.value - detection.origin(error, catalogue.limit)
    scatter = detection.noise(error).scatter
    # Noise in the statistic, or a window narrower than the error, can carry most events over.
    # Then only those count that are far less detectable than one at the cut.
    window = selection.high - selection.low if isinstance(selection, BetweenSelection) else np.inf
    blurred = (scatter > 0) | (window < 4 * error)
    width = np.hypot(scatter, error)
    at_cut = selection.log_mean(selection.corners[0], width)
    far = selection.log_mean(x, width) < at_cut + math.log(_CHANCE)
    rejected = np.where(blurred, far, selection(x) == 0)
    if rejected.mean() < 0.8 or bdtrc(rejected.sum() - 1, rejected.size, 0.5) > _CHANCE:
        return None
    return (
        f"The selection {selection} cannot have made this catalogue, so {MEANINGLESS}. "
        f"{_suggestion(detection)}"
    )


def _suggestion(detection: Detection) -> str:
    other = opposite(detection.selection)
    if isinstance(other, BelowSelection) or (isinstance(other, OwnLimit) and other.kind == "below"):
        where = "below the cut"
    elif isinstance(other, BetweenSelection):
        where = "between the cuts"
    elif isinstance(other, OutsideSelection):
        where = "outside the cuts"
    else:
        where = "above the cut"
    return f"The events lie {where}: if that is where they are detected, use `selection` {other}."


def _impossible(x: Array, error: Array, detection: Detection) -> np.ndarray:
    """Only a cut that the data decide can rule an event out. `x` is measured from its origin."""
    _, scatter, rho = detection.noise(error)
    decided = (error == scatter) & ((rho == 1) | (error == 0))
    impossible = np.zeros(x.shape, dtype=bool)
    x = x[decided]
    impossible[decided] = np.isneginf(
        log_detected_given_value(x, error[decided], x, 1.0, detection)
    )
    return impossible


def _slack(catalogue: Catalogue, detection: Detection) -> Array:
    """How far past a cut the rounding of its value, its error and its limit can put each event."""
    slack = rounding_error(catalogue.value)
    if detection.acts_on == "snr":
        snr = (np.abs(catalogue.value) + slack) / catalogue.sigma
        error_slack = rounding_error(catalogue.sigma)
        slack = slack + snr * error_slack / (1 - np.minimum(error_slack / catalogue.sigma, 0.5))
    if isinstance(detection.selection, OwnLimit) and catalogue.limit is not None:
        slack = slack + detection.origin(catalogue.sigma, rounding_error(catalogue.limit))
    return np.minimum(slack, _LARGEST_MOVE * np.hypot(catalogue.scatter, catalogue.sigma))


def _nearest(ordered: Array, points: Array) -> Array:
    """The entry of an increasing array that is nearest to each point."""
    return ordered[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, points)]
