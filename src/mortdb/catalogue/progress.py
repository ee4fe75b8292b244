"""How long work tells how far it has come."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

T = TypeVar("T")

Advance = Callable[[float], None]
"""Is called with each amount of work that is done."""

Progress = Callable[[str, float], AbstractContextManager[Advance]]
"""Is given a label and the amount of work."""


def silent(label: str, total: float) -> AbstractContextManager[Advance]:
    return nullcontext(lambda done: None)


def counted(items: Iterable[T], advance: Advance) -> Iterator[T]:
    for item in items:
        yield item
        advance(1)
