"""Small files of each kind of data, drawn from a Gompertz law whose parameters are known."""

import numpy as np

A, B = 0.05, 0.1  # the hazard at age 80, and its growth a year
AGES = np.arange(80, 105)


def survival(x, a=A, b=B):
    return np.exp(-a / b * np.expm1(b * x))


def lifetimes(n, seed, a=A, b=B):
    """Ages at death of people who are alive at 80."""
    return 80 + np.log1p(b / a * np.random.default_rng(seed).exponential(size=n)) / b


def write(path, **columns):
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    path.write_text("\n".join([",".join(columns), *(",".join(map(str, row)) for row in rows), ""]))
    return path


def deaths(path, seed=0, a=A, n=5000):
    counts = np.bincount(lifetimes(n, seed, a).astype(int) - 80, minlength=45)
    return write(path, age=80 + np.arange(len(counts)), deaths=counts)


def exposures(path, seed=0, a=A):
    rates = -np.diff(np.log(survival(np.arange(len(AGES) + 1), a)))
    exposure = np.round(20_000 * survival(AGES - 80))
    counts = np.random.default_rng(seed).poisson(rates * exposure)
    return write(path, age=AGES, deaths=counts, exposure=exposure)


def lifetable(path, seed=0, a=A):
    curve = survival(np.arange(len(AGES) + 1), a)
    noise = np.random.default_rng(seed).normal(1, 0.01, len(AGES))
    return write(path, age=AGES, qx=np.round((1 - curve[1:] / curve[:-1]) * noise, 7))


def individuals(path, seed=0, a=A, n=400):
    return write(path, age_at_death=np.round(lifetimes(n, seed, a), 5))


KINDS = {write.__name__: write for write in (deaths, exposures, lifetable, individuals)}
