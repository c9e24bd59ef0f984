"""Are the ranks uniform, and unrelated to the errors, as they are if the model is right?"""

import numpy as np
from scipy.special import ndtri

from selbias.inference.checks.predicted import Ranked
from selbias.support.arrays import Array

# The Anderson–Darling statistic's thresholds, for known parameters and for fitted ones.
_KNOWN = 6.0
_FITTED = 1.8
# A correlation counts from this many of its standard errors.
_SIGNIFICANT = 3.5
# With fewer events, no correlation can be that significant.
_FEWEST_CORRELATED = 14


def misfit(ranked: Ranked, fitted_share: float) -> float:
    """The Anderson–Darling statistic of the ranks, over its threshold: above 1, the fit is bad.

    A true Gaussian population exceeds the threshold about once in a thousand catalogues. Fitting
    makes the ranks look more uniform than they are, so the threshold falls with the `fitted_share`:
    1 if these events alone fixed the mean and the width, and 0 if both were known.
    """
    ranks = np.sort(ranked.rank)
    n = ranks.size
    statistic = -n - np.mean((2 * np.arange(n) + 1) * np.log(ranks * (1 - ranks[::-1])))
    return float(statistic / (_KNOWN - (_KNOWN - _FITTED) * fitted_share))


def errors_follow_values(ranked: Ranked) -> str | None:
    """A warning, if an event's error says something about its rank.

    The ranks allow for the selection, so a cut on value ÷ error raises no alarm, although it ties
    the values to the errors. Errors in proportion to |value| show in the ranks' spread instead.
    """
    if ranked.rank.size < _FEWEST_CORRELATED or not np.ptp(ranked.error):
        return None
    score = ndtri(ranked.rank)
    _, place, ties = np.unique(ranked.error, return_inverse=True, return_counts=True)
    order = (np.cumsum(ties) - ties / 2)[place]
    trend = _significance(order, score)
    if abs(trend) > _SIGNIFICANT:
        found = f"{'larger' if trend > 0 else 'smaller'} values have larger errors"
    elif _significance(order, score**2) > _SIGNIFICANT:
        found = "events with larger errors lie further out"
    else:
        return None
    return (
        f"The errors depend on the values: {found}, beyond what the selection explains. That "
        "biases the result, which assumes that they are unrelated. Fit a quantity whose errors do "
        "not follow it: the logarithm for errors in per cent (ln value, with sigma/value), or the "
        "square root for counts. If the errors should be unrelated, check them and the selection."
    )


def _significance(first: Array, second: Array) -> float:
    """The covariance over its standard error. It takes the larger of two estimates of that."""
    first = first - first.mean()
    second = second - second.mean()
    products = first * second
    variance = max(products.var(), first.var() * second.var()) / products.size
    return float(products.mean() / np.sqrt(variance)) if variance else 0.0
