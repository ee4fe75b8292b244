"""A run's curve and life table at any ages."""

from collections.abc import Iterable

import numpy as np

from mortdb import engine, wording
from mortdb.catalogue import selecting
from mortdb.catalogue.details import as_rows
from mortdb.data import CONVERGED
from mortdb.errors import MortdbError, UsageError
from mortdb.store.database import Database
from mortdb.store.transaction import Row

MOST_AGES = 20_000


def predict(db: Database, prefix: str, ages: str | Iterable[float] | None) -> list[Row]:
    """The fitted curve and its life table at these ages; by default the whole years fitted."""
    with db.read() as snapshot:
        run = selecting.load_run(snapshot, prefix)
    _, grouping, result = run.answer
    if result.status != CONVERGED or grouping.from_age is None:
        raise MortdbError(
            f"Run {wording.short(run.hash)} has no fitted curve ({result.status}). {result.reason}"
        )
    if ages is None:
        last = grouping.to_age or max(grouping.age_lo[-1:].tolist() or [grouping.from_age + 15])
        ages = np.linspace(grouping.from_age, last, 21)
        if last - grouping.from_age >= 3:
            ages = np.arange(grouping.from_age, last + 1e-9).tolist()
    return as_rows(engine.predict(run.answer, np.array(age_list(ages, "--ages"))))


def age_list(ages: str | Iterable[float] | float, flag: str) -> list[float]:
    """Ascending ages from numbers, or from text such as '80..120', '80..120:5' or '65,80.5'."""
    found: list[float] = []
    try:
        items = ages.split(",") if isinstance(ages, str) else np.ravel(np.array(ages)).tolist()
        for item in items:
            span, _, by = str(item).partition(":")
            first, dots, last = span.partition("..")
            lo, hi, step = float(first), float(last if dots else first), float(by or 1)
            if not (0 <= lo <= hi < np.inf and step > 0):
                raise ValueError
            steps = int((hi - lo) / step + 1e-9) + 1
            if len(found) + steps > MOST_AGES:
                raise UsageError(f"{flag} takes at most {MOST_AGES:,} ages. Use a longer step.")
            found += [round(lo + i * step, 10) if i else lo for i in range(steps)]
        if not found:
            raise ValueError
    except (ValueError, OverflowError):
        raise UsageError(
            f"{flag} takes ascending ages such as 80..120, 80..120:5 or 65,80,100; not {ages!r}."
        ) from None
    return sorted(set(found))
