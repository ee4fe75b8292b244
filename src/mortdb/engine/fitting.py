"""One question put to datasets of one layout: estimates, errors and indicators, as arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from mortdb.data import AgeTable, Floats, Numbers
from mortdb.engine import bootstrap, estimators, indicators, profile, uncertainty
from mortdb.engine.bootstrap import Replicates
from mortdb.engine.curves import Curve
from mortdb.engine.indicators import Indicators
from mortdb.engine.intervals import Cut
from mortdb.engine.lives import Lives
from mortdb.engine.normalising import law_of, limits
from mortdb.engine.samples import Rates
from mortdb.engine.search import Search
from mortdb.laws import Law
from mortdb.laws.calculus import Flags
from mortdb.question import Question

_ROWS_AT_ONCE = 500


class Subject(NamedTuple):
    """A version under a rule."""

    numbers: Numbers
    cut: Cut
    empirical_mode: float | None


@dataclass(eq=False)
class Fits:
    """A row for each dataset. NaN is a number that does not exist."""

    law: Law
    question: Question
    search: Search
    values: Floats
    objective: Floats
    converged: Flags
    evaluations: NDArray[np.int64]
    at_bound: Flags
    covariance: Floats  # zero where unknown
    undetermined: Flags
    residual_error: Floats
    endpoint: Floats | None = None  # the interval of its x, where a method has its own

    @classmethod
    def plain(cls, question: Question, search: Search, values: Floats) -> "Fits":
        count, k = values.shape
        return cls(
            law_of(question.spec),
            question,
            search,
            values,
            objective=np.full(count, np.nan),
            converged=np.ones(count, dtype=bool),
            evaluations=np.ones(count, dtype=np.int64),
            at_bound=np.zeros((count, k), dtype=bool),
            covariance=np.zeros((count, k, k)),
            undetermined=np.zeros((count, k), dtype=bool),
            residual_error=np.full(count, np.nan),
        )

    @property
    def curve(self) -> Curve:
        return Curve.of(self.law, self.values)

    @property
    def n_params(self) -> int:
        return len(self.law.names) - len(self.question.spec.fixed)

    @property
    def joint(self) -> Floats:
        """The covariance of the rows in which every parameter is determined."""
        lost = np.asarray(self.undetermined.any(axis=1))
        return np.where(lost[:, None, None], 0.0, self.covariance)


class Inferred(NamedTuple):
    """Tables of rows by quantities by (value, se, low, high)."""

    parameters: Floats
    indicators: Floats
    replicates: Replicates | None


def estimate(question: Question, search: Search, subjects: Sequence[Subject]) -> Fits:
    law, method, sample = law_of(question.spec), question.method, search.sample
    if method.objective == "shape":
        ((table, _, _),) = subjects
        assert isinstance(table, AgeTable)
        values, squares, residual_error = estimators.by_shape(law, table, question)
        fits = Fits.plain(question, search, values[None])
        fits.objective[0], fits.residual_error[0] = squares, residual_error
        return fits
    if method.objective in law.estimators:
        assert isinstance(sample, Lives)
        found = estimators.by_formula(law, sample, 0, method)
        fits = Fits.plain(question, search, np.array([found.values]))
        if found.covariance is not None:
            fits.covariance[0] = found.covariance
        if found.endpoint_interval is not None:
            fits.endpoint = np.array([found.endpoint_interval])
        return fits
    return _searched(question, search, has_counts=subjects[0].cut.form != "lifetable")


def _searched(question: Question, search: Search, has_counts: bool) -> Fits:
    law, spec, method, sample = law_of(question.spec), question.spec, question.method, search.sample
    problem, found = search.optimum(law, spec, method)
    fits = Fits.plain(question, search, problem.values(found.point))
    fits.objective, fits.converged, fits.evaluations = found[1:]
    fits.at_bound = uncertainty.on_bounds(problem, found.point)
    covariance, fits.undetermined = uncertainty.errors(problem, found.point)
    if has_counts:
        fits.covariance = covariance
    if isinstance(sample, Rates) and sample.least_squares:
        used = sample.observed if method.objective == "log-lsq" else sample.exposure
        fits.residual_error = np.sqrt(found.value / ((used > 0).sum(axis=1) - fits.n_params))
    else:
        endpoint = fits.curve.endpoint() if law.profile else fits.values
        fits.endpoint = profile.endpoint_interval(
            search, law, spec, endpoint, found.value, method.alpha
        )
    return fits


def infer(fits: Fits, advance: Callable[[float], None]) -> Inferred:
    """Errors and intervals of the parameters and indicators."""
    law, (spec, method) = fits.law, (fits.question.spec, fits.question.method)
    clock, z = fits.search.sample.clock, -scipy.special.ndtri(method.alpha / 2)
    low, high = np.array(list(limits(law, spec).values())).T
    se = np.where(fits.undetermined, 0.0, np.sqrt(np.einsum("nii->ni", fits.covariance)))
    logs = np.array([p.log for p in law.parameters]) & (low >= 0)
    parameters = _wald(fits.values, se, z, logs, low, high)

    parts, joint = [], fits.joint
    for start in range(0, len(se), _ROWS_AT_ONCE):
        values, covariance = (a[start : start + _ROWS_AT_ONCE] for a in (fits.values, joint))
        find = Indicators.around(law, values, clock)
        parts.append(uncertainty.delta(law, values, covariance, find.of))
    centre, se = map(np.concatenate, zip(*parts, strict=True))
    derived = _wald(centre, se, z, np.zeros(1, dtype=bool), *indicators.limits(law, clock))

    replicates = None
    if method.bootstrap and (np.isfinite(fits.objective[0]) or method.objective in law.estimators):
        replicates = bootstrap.replicate(fits.question, fits.search, fits.values, advance)
        if len(replicates.values):
            derived[0, :, 1:] = np.transpose(bootstrap.spread(replicates.indicators, method.alpha))
            if not fits.covariance.any() and method.objective in law.estimators:
                parameters[0, :, 1:] = np.transpose(
                    bootstrap.spread(replicates.values, method.alpha)
                )
    if fits.endpoint is not None:
        derived[:, indicators.names(law).index("max_age"), 2:] = clock.age(fits.endpoint)
        parameters[:, [p.endpoint for p in law.parameters], 2:] = fits.endpoint[:, None]
    return Inferred(parameters, derived, replicates)


def _wald(value: Floats, se: Floats, z: float, logs: Flags, low: Floats, high: Floats) -> Floats:
    """Normal intervals, of the logarithm where that is what was searched on."""
    se = np.where(se > 0, se, np.nan)
    ends = (
        np.clip(np.where(logs, value * np.exp(reach / value), value + reach), low, high)
        for reach in (-z * se, z * se)
    )
    return np.stack([value, se, *ends], axis=2)
