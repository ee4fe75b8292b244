"""How long work tells how far it has come."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

Advance = Callable[[float], None]
"""Is called with each amount of work that is done."""

Progress = Callable[[str, float | None], AbstractContextManager[Advance]]
"""Is given a label and the amount of work, or None where that cannot be known."""


def silent(label: str, total: float | None) -> AbstractContextManager[Advance]:
    return nullcontext(lambda done: None)
