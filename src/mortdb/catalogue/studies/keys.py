"""The keys that a TOML table may have, and the type of each."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, NamedTuple, get_type_hints

from mortdb.errors import MortdbError, suggestion

Table = dict[str, Any]


class Type(NamedTuple):
    description: str
    admits: Callable[[Any], bool]
    convert: Callable[[Any], Any] = lambda value: value


def _is_text(value: Any) -> bool:
    return isinstance(value, str) and bool(value.strip()) and "\0" not in value


def _is_whole(value: Any) -> bool:
    return type(value) is int and abs(value) < 2**63


def is_number(value: Any) -> bool:
    """Decimals are parsed as such, since the digits of a published figure give its precision."""
    return _is_whole(value) or (isinstance(value, Decimal) and math.isfinite(value))


def _is_setting(value: Any) -> bool:
    if isinstance(value, list):
        return all(isinstance(end, Decimal) or _is_whole(end) for end in value)
    return is_number(value) or _is_text(value)


def _as_floats(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _as_floats(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_as_floats(item) for item in value]
    return float(value) if isinstance(value, Decimal) else value


def _list_of(admits: Callable[[Any], bool], value: Any) -> bool:
    return isinstance(value, list) and all(map(admits, value))


def table_of(admits: Callable[[Any], bool], value: Any) -> bool:
    return isinstance(value, dict) and all(map(admits, value.values()))


TEXT = Type("text in quotes", _is_text)
PROSE = Type(TEXT.description, _is_text, lambda text: " ".join(text.split()))
TEXTS = Type(
    "text in quotes, or a list of such texts",
    lambda value: _is_text(value) or (bool(value) and _list_of(_is_text, value)),
    lambda value: (value,) if isinstance(value, str) else tuple(value),
)
FLAG = Type("true or false", lambda value: isinstance(value, bool))
WHOLE = Type("a whole number", _is_whole)
NUMBER = Type("a number", is_number, float)
YEARS = Type('a year, or a range such as "1881..1885"', lambda v: _is_whole(v) or _is_text(v))
PAIRS = Type("a table such as { b = 0.1 }", lambda v: table_of(_is_setting, v), _as_floats)
HEADERS = Type('a table such as { deaths = "Dx" }', lambda value: table_of(_is_text, value))
SECTIONS = Type(
    "a list of tables, each headed in [[double brackets]]",
    lambda value: _list_of(lambda item: isinstance(item, dict), value),
)


def of_fields(options: type) -> dict[str, Type]:
    """A key for each field of a dataclass of options, so that a study has all of a command's."""
    plain: dict[object, Type] = {str | None: TEXT, int | None: WHOLE, float | None: NUMBER}
    return {name: plain.get(hint, PAIRS) for name, hint in get_type_hints(options).items()}


def read(table: Table, types: Mapping[str, Type], required: Iterable[str] = ()) -> Table:
    """The table's values as Python's, once every key is known and of its type."""
    for key, value in table.items():
        if key not in types:
            hint = suggestion(key.lower(), types) or f" The keys are {', '.join(types)}."
            raise MortdbError(f"unknown key {key!r}.{hint}")
        if not types[key].admits(value):
            raise MortdbError(f"{key!r} must be {types[key].description}, not {_shown(value)}.")
    for key in required:
        if key not in table:
            raise MortdbError(f"the key {key!r} is missing. Give it as {types[key].description}.")
    return {key: types[key].convert(value) for key, value in table.items()}


def _shown(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else repr(_as_floats(value))
    return text if len(text) <= 60 else f"{text[:57]}..."


def take(values: Table, keys: Iterable[str]) -> Table:
    return {key: values.pop(key) for key in keys if key in values}


@contextmanager
def at(place: str) -> Iterator[None]:
    """Errors say where in the file they arose, and name options as the file does."""
    try:
        yield
    except MortdbError as error:
        text = re.sub(r"(?<![\w-])--([a-z-]+)", lambda m: m[1].replace("-", "_"), str(error))
        raise MortdbError(f"{place}: {text}") from None
