"""What the user says about a file that the file does not say itself."""

import codecs
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from mortdb.errors import UsageError, suggestion
from mortdb.question import KINDS, SEXES

ROLES = (
    "age", "age_lo", "age_hi", "width", "deaths", "exposure", "mx", "qx", "px", "lx", "dx",
    "survivors", "population", "sex", "cohort", "year", "year_end", "part", "measure", "value",
    "birth", "death", "entry", "exit", "duration", "event", "censored", "weight",
    "ignore",
)  # fmt: skip
CHOICES = {
    "kind": KINDS,
    "sex": SEXES,
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "age_unit": ("years", "months", "weeks", "days"),
    "last_age": ("open", "closed"),
}

_DAY = r"\d{4}(?:-\d\d-\d\d)?"
_WINDOW = re.compile(
    rf"(?:(?P<country>[^\W\d][^:]*):)?(?:(?P<lo>\d{{1,3}})(?:\+|-(?P<hi>\d{{1,3}})):)?"
    rf"(?P<first>{_DAY})\.\.(?P<last>{_DAY})"
)


class Window(NamedTuple):
    """The days on which deaths at the ages [age_lo, age_hi) could be seen in a country."""

    country: str | None
    age_lo: float
    age_hi: float
    first: date
    last: date


def parse_window(text: str) -> Window:
    """Read `[COUNTRY:][AGES:]FIRST..LAST`, such as `FRA:105-109:1978..2017`."""
    advice = "Write it like 1978..2017, 110+:1987..2017 or FRA:105-109:1978..2017."
    match = _WINDOW.fullmatch(re.sub(r"\s*(:|\.\.)\s*", r"\1", text.strip()))
    if not match:
        raise UsageError(f"--window {text!r} is not a window. {advice}")
    try:
        first = date.fromisoformat((match["first"] + "-01-01")[:10])
        last = date.fromisoformat((match["last"] + "-12-31")[:10])
    except ValueError as error:
        raise UsageError(f"--window {text!r} holds no real date: {error}.") from None
    lo, hi = float(match["lo"] or 0), float(match["hi"] or math.inf) + 1
    if last < first or hi <= lo:
        raise UsageError(f"--window {text!r} ends before it starts. {advice}")
    return Window(match["country"], lo, hi, first, last)


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Each field is an option of `mortdb import`. None leaves the matter to the file."""

    kind: str | None = None
    population: str | None = None
    sex: str | None = None
    cohort: int | None = None
    year: int | None = None
    columns: tuple[tuple[str, str], ...] = ()  # (role, header)
    sheet: str | None = None
    windows: tuple[str, ...] = ()
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    age_unit: str | None = None
    rates_per: float | None = None
    last_age: str | None = None

    def __post_init__(self) -> None:
        columns: object = self.columns
        windows: object = self.windows
        pairs = columns.items() if isinstance(columns, Mapping) else self.columns or ()
        object.__setattr__(self, "columns", tuple(_column(pair) for pair in pairs))
        spans = (windows,) if isinstance(windows, str) else self.windows or ()
        object.__setattr__(self, "windows", tuple(map(str, spans)))
        for window in self.windows:
            parse_window(window)
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in choices:
                raise UsageError(
                    f"--{name.replace('_', '-')} cannot be {value!r}. "
                    f"Choose from {', '.join(choices)}."
                )
        self._check_labels()
        if self.rates_per is not None and not 0 < self.rates_per < math.inf:
            raise UsageError("--rates-per must be a positive number, such as 1000 or 100000.")
        if self.encoding is not None:
            try:
                b"\0\0\0\0".decode(codecs.lookup(self.encoding).name, "replace")
            except (LookupError, ValueError):
                raise UsageError(
                    f"--encoding {self.encoding!r} is unknown. Try utf-8, cp1252 or cp1250."
                ) from None

    def _check_labels(self) -> None:
        if self.cohort is not None and self.year is not None:
            raise UsageError("Give --cohort (a year of birth) or --year (of death), not both.")
        for name in ("cohort", "year"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int) and 0 < value < 10_000):
                raise UsageError(f"--{name} must be a year such as 1881, not {value!r}.")
        if self.population is not None and not self.population.strip():
            raise UsageError("--population is empty. Give a name, or leave the option out.")


def _column(pair: tuple[str, str]) -> tuple[str, str]:
    if isinstance(pair, str) or len(pair) != 2 or not str(pair[1]).strip():
        raise UsageError(f"--column takes ROLE=HEADER, such as deaths=Dx, not {pair!r}.")
    role, header = (str(item).strip() for item in pair)
    if role not in ROLES:
        raise UsageError(
            f"--column: {role!r} is not a role.{suggestion(role, ROLES)} "
            f"The roles are {', '.join(ROLES)}."
        )
    return role, header
