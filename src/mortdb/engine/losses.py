"""How far a law's cells lie from the observed ones. A cell with neither counts for nothing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mortdb.data import Floats

_TINY = 1e-100


class Loss(NamedTuple):
    """Functions of (observed, fitted), cell by cell."""

    terms: Callable[[Floats, Floats], Floats]
    slopes: Callable[[Floats, Floats], tuple[Floats, Floats]]  # and a curvature that is positive
    second: Callable[[Floats, Floats], Floats]  # the exact curvature


def _possible(observed: Floats, expected: Floats) -> Floats:
    """NaN for a negative count. An empty cell may expect nothing; any other may not."""
    if expected.min(initial=0) >= 0:
        return expected + _TINY * (observed == 0)
    return np.where(expected < -1e-9, np.nan, np.maximum(expected, _TINY * (observed == 0)))


def _pearson(observed: Floats, expected: Floats) -> Floats:
    gap = observed - expected
    return gap * gap / _possible(observed, expected)


def _pearson_slopes(observed: Floats, expected: Floats) -> tuple[Floats, Floats]:
    expected = np.maximum(expected, _TINY)
    above = observed / expected + 1
    return above * (2 - above), above * above / (2 * expected)


def _log_ratio(observed: Floats, expected: Floats) -> Floats:
    return 2 * observed * np.log(np.maximum(observed / _possible(observed, expected), _TINY))


def _deviance(observed: Floats, expected: Floats) -> Floats:
    return _log_ratio(observed, expected) + 2 * (expected - observed)


def _log_ratio_slopes(observed: Floats, expected: Floats) -> tuple[Floats, Floats]:
    weight = 2 / np.maximum(expected, _TINY)
    return -observed * weight, weight


def _deviance_slopes(observed: Floats, expected: Floats) -> tuple[Floats, Floats]:
    slope, weight = _log_ratio_slopes(observed, expected)
    return slope + 2, weight


def log_residuals(observed: Floats, rate: Floats) -> Floats:
    return np.where(observed > 0, np.log(observed / rate), 0.0)


def _log_slopes(observed: Floats, rate: Floats) -> tuple[Floats, Floats]:
    inverse = np.where(observed > 0, 1 / rate, 0.0)
    return -2 * log_residuals(observed, rate) * inverse, 2 * inverse * inverse


def _deviance_second(observed: Floats, expected: Floats) -> Floats:
    return 2 * observed / np.maximum(expected, _TINY) ** 2


def _pearson_second(observed: Floats, expected: Floats) -> Floats:
    return _deviance_second(observed, expected) * observed / np.maximum(expected, _TINY)


def _log_second(observed: Floats, rate: Floats) -> Floats:
    return _log_slopes(observed, rate)[1] * (1 + log_residuals(observed, rate))


PEARSON = Loss(_pearson, _pearson_slopes, _pearson_second)
DEVIANCE = Loss(_deviance, _deviance_slopes, _deviance_second)
LOG_RATIO = Loss(_log_ratio, _log_ratio_slopes, _deviance_second)
"""The deviance of a closed tail, whose expected deaths fall short of the cohort."""
SQUARES = Loss(
    lambda observed, rate: (observed - rate) ** 2,
    lambda observed, rate: (2 * (rate - observed), np.full_like(rate, 2)),
    lambda observed, rate: np.full_like(rate, 2),
)
LOG_SQUARES = Loss(
    lambda observed, rate: log_residuals(observed, rate) ** 2, _log_slopes, _log_second
)
LOG_LIKELIHOOD = Loss(
    lambda weight, loglik: -2 * weight * loglik,
    lambda weight, loglik: (-2 * weight + 0 * loglik, 2 * weight + 0 * loglik),
    lambda weight, loglik: np.zeros_like(loglik),
)
"""Its cells are each person's log-likelihood, whose squared slopes stand in for the curvature."""
