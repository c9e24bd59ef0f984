"""Sharp cuts other than the plain step, and cuts whose place differs from event to event."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from selbias.model.normal import log_normal_mass
from selbias.model.selection import Selection, StepSelection
from selbias.support.arrays import Array
from selbias.support.errors import InputError, require_finite


@dataclass(frozen=True)
class BelowSelection(Selection):
    """f(y) = 1 up to the `limit` L and 0 above it, so G(m, w) = Φ((L − m)/w)."""

    limit: float

    def __post_init__(self) -> None:
        require_finite("the selection's limit", self.limit)

    def __call__(self, y: ArrayLike) -> Array:
        return StepSelection(-self.limit)(np.negative(y))

    def log_smoothed(self, mean: Array, width: Array) -> Array:
        return log_ndtr((self.limit - mean) / width)

    @property
    def corners(self) -> tuple[float, ...]:
        return (self.limit,)

    def __str__(self) -> str:
        return f"below:{self.limit:.15g}"


@dataclass(frozen=True)
class _TwoSided(Selection):
    low: float
    high: float

    def __post_init__(self) -> None:
        for end in self.corners:
            require_finite("each end of the selection", end)
        if self.low >= self.high:
            raise InputError(f"the ends are LO,HI with LO < HI, not {self.low:g},{self.high:g}")

    @property
    def corners(self) -> tuple[float, ...]:
        return self.low, self.high


class BetweenSelection(_TwoSided):
    """f(y) = 1 from `low` to `high`, so G(m, w) = Φ((high − m)/w) − Φ((low − m)/w)."""

    def __call__(self, y: ArrayLike) -> Array:
        return StepSelection(self.low)(y) * BelowSelection(self.high)(y)

    def log_smoothed(self, mean: Array, width: Array) -> Array:
        return log_normal_mass((self.low - mean) / width, (self.high - mean) / width)

    def __str__(self) -> str:
        return f"between:{self.low:.15g},{self.high:.15g}"


class OutsideSelection(_TwoSided):
    """f(y) = 0 between `low` and `high`, so G(m, w) = Φ((low − m)/w) + Φ((m − high)/w)."""

    def __call__(self, y: ArrayLike) -> Array:
        return np.maximum(BelowSelection(self.low)(y), StepSelection(self.high)(y))

    def log_smoothed(self, mean: Array, width: Array) -> Array:
        lower = log_ndtr((self.low - mean) / width)
        upper = log_ndtr((mean - self.high) / width)
        return np.logaddexp(lower, upper)

    def __str__(self) -> str:
        return f"outside:{self.low:.15g},{self.high:.15g}"


@dataclass(frozen=True)
class OwnLimit(Selection):
    """A "step" or "below" cut at each event's own limit, which came from the file's `column`.

    As a function it is that cut at zero. The limits are the catalogue's, and each event's value and
    the population's mean are measured from that event's limit: see `Detection.origin`.
    """

    kind: Literal["step", "below"]
    column: str

    @property
    def _at_zero(self) -> Selection:
        return StepSelection(0.0) if self.kind == "step" else BelowSelection(0.0)

    def __call__(self, y: ArrayLike) -> Array:
        return self._at_zero(y)

    def log_smoothed(self, mean: Array, width: Array) -> Array:
        return self._at_zero.log_smoothed(mean, width)

    @property
    def corners(self) -> tuple[float, ...]:
        return (0.0,)

    def __str__(self) -> str:
        return f"{self.kind}:@{self.column}"


def opposite(cut: Selection) -> Selection | None:
    """The cut that keeps what this one rejects, or None if this is not a cut."""
    match cut:
        case StepSelection():
            return BelowSelection(cut.threshold)
        case BelowSelection():
            return StepSelection(cut.limit)
        case BetweenSelection():
            return OutsideSelection(cut.low, cut.high)
        case OutsideSelection():
            return BetweenSelection(cut.low, cut.high)
        case OwnLimit():
            return OwnLimit("below" if cut.kind == "step" else "step", cut.column)
    return None


def refuse_own_limit(selection: Selection, who: str, advice: str) -> None:
    """Say that `who` cannot take a limit for each event, if the selection has one."""
    if isinstance(selection, OwnLimit):
        raise InputError(f"{who} cannot take a limit for each event ({selection}). {advice}")
