"""Where batches of fits are computed. Workers need no database."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import TypeVar

from mortdb import engine
from mortdb.data import Answer, Task

T = TypeVar("T")

Progress = Callable[[str, float], AbstractContextManager[Callable[[float], None]]]
"""Given a label and the amount of work, it yields the function to call with each amount done."""


def silent(label: str, total: float) -> AbstractContextManager[Callable[[float], None]]:
    return nullcontext(lambda done: None)


@dataclass(frozen=True)
class Execution:
    """How work is carried out. It never changes a result."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: Progress = silent


def solve(
    batches: Iterable[tuple[T, list[Task]]], execution: Execution, cost: float
) -> Iterator[tuple[T, list[list[Answer]]]]:
    """The answers to each batch, beside the key that came with it. `cost` is that of them all."""
    for key, tasks in batches:
        yield key, engine.solve(tasks)
