"""What is asked of a dataset: a grouping rule, a model spec and a method.

A field left at None or empty takes a default that the engine fills in for the data at hand.
This module imports no NumPy, so the command line can list the choices and still start quickly.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

KINDS = ("deaths", "exposures", "lifetable", "individuals")
SEXES = ("female", "male", "both")
TAILS = ("open", "closed", "truncated")
ORIGINS = ("start", "birth")
UNITS = ("years", "days")
RATES_AT = ("mean", "mid", "start")
LIFE_TABLE_COLUMNS = ("mx", "qx", "lx")

Setting = float | int | str
"""The value of a law's option or an optimizer's setting."""


@dataclass(frozen=True, slots=True)
class Rule:
    """How a version is cut into intervals. Ages are in years."""

    from_age: float | None = None
    to_age: float | None = None
    pool: str | None = None
    tail: str | None = None
    width: str | None = None
    use: str | None = None  # the life-table column that is fitted


@dataclass(frozen=True, slots=True)
class Spec:
    """A law and its conventions. Tuples are sorted by name; None is no bound on that side."""

    law: str
    origin: str | None = None
    unit: str | None = None
    rate_at: str | None = None
    options: tuple[tuple[str, Setting], ...] = ()
    fixed: tuple[tuple[str, float], ...] = ()
    bounds: tuple[tuple[str, float | None, float | None], ...] = ()


@dataclass(frozen=True, slots=True)
class Method:
    """How the estimates, their errors and the tests are found. Tuples are sorted by name."""

    objective: str | None = None
    optimizer: str | None = None
    settings: tuple[tuple[str, Setting], ...] = ()
    start: tuple[tuple[str, float], ...] = ()
    seed: int = 0
    alpha: float = 0.05
    bootstrap: int | None = None


@dataclass(frozen=True)
class Question:
    """One fit, apart from its data."""

    spec: Spec
    rule: Rule = field(default_factory=Rule)
    method: Method = field(default_factory=Method)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """A large fit looks each question up millions of times."""
        return hash((self.spec, self.rule, self.method))

    def __reduce__(self) -> tuple[object, ...]:
        """Without the hash, which is another in another process."""
        return Question, (self.spec, self.rule, self.method)


def comma_separated(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """Each word once, from texts that may hold several with commas between them."""
    words = ",".join([given] if isinstance(given, str) else given or ()).split(",")
    return tuple(dict.fromkeys(word.strip() for word in words if word.strip()))
