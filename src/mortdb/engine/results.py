"""The arrays of a batch of fits become one plain result each."""

from collections.abc import Callable, Sequence
from math import isfinite
from time import perf_counter

import numpy as np

from mortdb.data import CONVERGED, FAILED, NOT_CONVERGED, Estimate, Indicator, Result
from mortdb.engine import fitting, goodness, indicators
from mortdb.engine.fitting import Fits, Subject
from mortdb.engine.goodness import Judged, plain
from mortdb.engine.normalising import DIRECT
from mortdb.engine.remarks import remarks
from mortdb.engine.search import Search
from mortdb.question import Question

_UNFINISHED = (
    "The search had not settled when its iterations ran out, so this is not an optimum and has "
    "no verdict. Raise --setting iterations, or hold a parameter with --fix or --bound."
)


def results(
    question: Question,
    search: Search,
    subjects: Sequence[Subject],
    advance: Callable[[float], None],
) -> list[Result]:
    began = perf_counter()
    fits = fitting.estimate(question, search, subjects)
    inferred = fitting.infer(fits, advance)
    judged = goodness.judge(fits, subjects, inferred.replicates)
    warned = remarks(fits, subjects, inferred.replicates)
    law, k, count = fits.law, fits.n_params, len(subjects)
    fixed = [name in dict(question.spec.fixed) for name in law.names]
    derived = indicators.names(law)
    figures = np.column_stack(
        [fits.objective, goodness.criteria(fits, subjects), fits.residual_error]
    )
    searched = k > 0 and question.method.objective not in DIRECT
    failed = ~np.isfinite(fits.values).all(axis=1) | (searched & ~np.isfinite(fits.objective))
    covariances = (fits.joint.reshape(count, -1) + 0.0).tolist()
    rows = zip(
        subjects,
        judged,
        plain(figures),
        plain(inferred.parameters),
        fits.at_bound.tolist(),
        plain(inferred.indicators),
        covariances,
        fits.evaluations.tolist(),
        np.where(failed, FAILED, np.where(fits.converged, CONVERGED, NOT_CONVERGED)).tolist(),
        strict=True,
    )
    seconds = (perf_counter() - began) / count
    found = []
    for row, (
        subject,
        tested,
        figure,
        estimates,
        bound,
        values,
        covariance,
        spent,
        status,
    ) in enumerate(rows):
        warnings = subject.cut.warnings
        if status == FAILED:
            found.append(
                Result(FAILED, _impossible(fits), warnings, k, evaluations=spent, seconds=seconds)
            )
            continue
        if status == NOT_CONVERGED:
            tested = Judged(chi2=tested.chi2, deviance=tested.deviance, reason=_UNFINISHED)
        listed = [
            Indicator(name, *numbers)
            for name, numbers in zip(derived, values, strict=True)
            if numbers[0] is not None or name not in law.rates
        ]
        if subject.empirical_mode is not None:
            listed.insert(3, Indicator("empirical_modal_age", subject.empirical_mode))
        if subject.cut.form == "people" and subject.cut.people is not None:
            listed.append(Indicator("oldest_age", float(subject.cut.people.lo[-1])))
        parameters = [
            Estimate(name, *numbers, at_bound, held)  # type: ignore[call-arg]
            for name, numbers, at_bound, held in zip(
                law.names, estimates, bound, fixed, strict=True
            )
        ]
        known = any(covariance) and isfinite(sum(covariance))
        found.append(
            Result(
                status,
                tested.reason,
                (*warnings, *warned.get(row, ()), *tested.warnings),
                k,
                figure[0],
                tested.chi2,
                tested.deviance,
                *tested.headline[2:],
                *figure[1:],
                spent,
                seconds,
                tuple(covariance) if known else (),
                tuple(parameters),
                tested.tests,
                tuple(listed),
            )
        )
    return found


def _impossible(fits: Fits) -> str:
    spec = fits.question.spec
    hint = "Change --start, --fix or --bound, narrow the ages, or try another law."
    if spec.rate_at == "start" and fits.search.sample.clock.first == 0:
        hint = f"If its hazard is zero at x = 0, use --origin birth or another --rate-at. {hint}"
    return f"No values of {spec.law} were found under which these data are possible. {hint}"
