"""The work that the tests interrupt, and what must be found afterwards."""

import numpy as np

from store import sample

FIT = ("fit", "lab", "-m", "gompertz", "kannisto", "--jobs", "1")

_CONTENTS = (
    "SELECT dataset, version, age_lo, deaths FROM v_observations",
    "SELECT run, dataset, version, model, status, chi2 FROM v_results",
    "SELECT run, name, estimate FROM v_parameters",
    "SELECT run, name, value FROM v_indicators",
)


def write_cohorts(path, n, seed=0):
    """Deaths at ages 80 to 99 in `n` cohorts, drawn from a Gompertz law."""
    survival = np.exp(-0.7 * np.expm1(0.1 * np.arange(20)))
    drawn = np.random.default_rng(seed).multinomial(5000, -np.diff(survival, append=0), size=n)
    rows = (f"{1000 + i},{80 + x},{d}" for i, row in enumerate(drawn) for x, d in enumerate(row))
    path.write_text("\n".join(["cohort,age,deaths", *rows]))
    return path


def importing(path, name="lab"):
    return ("import", path, "--name", name)


def contents(location):
    """What the catalogue says, apart from who wrote it and when. No row may be there twice."""
    with sample.opened(location) as db:
        if db.state().name == "empty":
            return set()
    with sample.client(location) as other:
        rows = [row for sql in _CONTENTS for row in other.execute(sql)]
    assert len(rows) == len(set(rows))
    return set(rows)
