"""The errors that users are meant to read: each names the cause and the way out."""

from collections.abc import Iterable


class MortdbError(Exception):
    """Bad data or a bad state of the catalogue."""


class UsageError(MortdbError):
    """An option that is malformed, whatever the data."""


class DamageError(MortdbError):
    """A catalogue or a bundle that is not as it was written."""


class MortdbWarning(UserWarning):
    """What the command line prints as a warning."""


def suggestion(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A sentence, with its leading blank, that offers the nearest known words; or nothing."""
    from difflib import get_close_matches

    close = get_close_matches(word, list(known), n=3, cutoff=cutoff)
    return f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
