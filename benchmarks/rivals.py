"""The same problems, put to other tools as their users would put them."""

import logging
import time
import warnings

import numpy as np
from scipy.optimize import minimize

from benchmarks.problems import FIRST_AGE

# Each law's cumulative hazard, and a start that is close for these cohorts.
_LAWS = {
    "gompertz": (lambda x, a, b: a / b * np.expm1(b * x), (0.08, 0.1)),
    "weibull": (lambda x, a, k: a * x**k, (0.06, 1.3)),
    "wstar3": (lambda x, b1, b2, b3: x * (b1 + x * (b2 + x * b3)), (0.08, 0.003, 0.0002)),
    "kannisto-makeham": (
        lambda x, a, b, c: c * x + np.log((1 + a * np.exp(b * x)) / (1 + a)) / b,
        (0.08, 0.1, 0.005),
    ),
}


def nelder_mead(law, grouping):
    """The least chi-square from one start, on intervals that are already pooled. The search is
    on square roots, which keeps the parameters from going negative.
    """
    cumulative, start = _LAWS[law]
    x, observed = grouping.age_lo - FIRST_AGE, grouping.observed
    n = observed.sum()

    def chi2(roots):
        alive = n * np.exp(-cumulative(x, *roots**2))
        expected = alive.copy()
        expected[:-1] -= alive[1:]
        return ((observed - expected) ** 2 / expected).sum()

    with np.errstate(all="ignore"):
        return minimize(chi2, np.sqrt(start), method="Nelder-Mead").fun


def mlflow_recorder(folder):
    """A function that records one answer: its settings as parameters, its figures as metrics."""
    from mlflow import MlflowClient
    from mlflow.entities import Metric, Param

    logging.getLogger("mlflow").setLevel(logging.ERROR)
    client = MlflowClient(f"sqlite:///{folder}/mlflow.sqlite")
    experiment = client.create_experiment("fits", str(folder / "artifacts"))

    def record(answer):
        result, now = answer.result, int(time.time() * 1000)
        figures = {p.name: p.estimate for p in result.parameters}
        figures |= {"chi2": result.chi2, "p_value": result.p_value}
        run = client.create_run(experiment).info.run_id
        client.log_batch(
            run,
            [Metric(name, value, now, 0) for name, value in figures.items()],
            [Param("model", answer.question.spec.law), Param("from_age", str(FIRST_AGE))],
        )
        client.set_terminated(run)

    return record


def surpyval_grouped(law, grouping):
    """The greatest log-likelihood of deaths by interval, of which the last is open."""
    import surpyval

    x, counts = grouping.age_lo - FIRST_AGE, grouping.observed.astype(int)
    family = {"gompertz": surpyval.Gompertz, "weibull": surpyval.Weibull}[law]
    with warnings.catch_warnings(action="ignore"):
        return -family.fit(xl=x, xr=grouping.age_hi - FIRST_AGE, n=counts).neg_ll()


def lifelines_grouped(law, grouping):
    import lifelines

    fitter = {"weibull": lifelines.WeibullFitter}[law]()
    # It takes the logarithm of every edge, so the first cannot be zero.
    x = np.maximum(grouping.age_lo - FIRST_AGE, 1e-12)
    with warnings.catch_warnings(action="ignore"):
        fitter.fit_interval_censoring(x, grouping.age_hi - FIRST_AGE, weights=grouping.observed)
    return fitter.log_likelihood_


def surpyval_truncated(lived, low, high):
    """The fitted Gompertz law's cumulative hazard and hazard."""
    import surpyval

    with warnings.catch_warnings(action="ignore"):
        model = surpyval.Gompertz.fit(lived, tl=low, tr=high)
    return model.Hf, model.hf
