"""Stored times: ISO 8601 text in UTC, of one length, so that text order is time order."""

import re
from datetime import UTC, date, datetime, timedelta

from mortdb.errors import UsageError

TICK = timedelta(microseconds=1)
_TIME = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:(\d\d)(?::(\d\d)(\.\d+)?)?\s*(?:Z|[+-][\d:]+)?)?")


def stamp(time: datetime) -> str:
    """A time without a zone is taken as UTC."""
    if time.tzinfo:
        time = time.astimezone(UTC).replace(tzinfo=None)
    return time.isoformat(timespec="microseconds") + "Z"


def span(when: str | date) -> tuple[str, str]:
    """The first and last moment of the day, minute or second that is named."""
    if isinstance(when, datetime):
        return stamp(when), stamp(when)
    text = str(when).strip()
    try:
        if not (match := _TIME.fullmatch(text)):
            raise ValueError
        minute, second, fraction = match.groups()
        length = TICK if fraction else timedelta(seconds=1 if second else 60 if minute else 86400)
        first = datetime.fromisoformat(text)
        return stamp(first), stamp(first + (length - TICK))
    except (ValueError, OverflowError):
        raise UsageError(
            f"{text!r} is not a date. Write it as 2025-03-31 or 2025-03-31T14:30:00, in UTC."
        ) from None
