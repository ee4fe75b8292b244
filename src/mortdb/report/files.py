"""Writing a plot or a report: whole or not at all, and never over a catalogue."""

import os
import uuid
from collections.abc import Sequence
from pathlib import Path

from mortdb.errors import MortdbError, UsageError

PLOTS = (".png", ".svg", ".pdf")
PAGES = (".html", ".htm")

_SQLITE = b"SQLite format 3\0"


def destination(path: str | os.PathLike[str], suffixes: Sequence[str]) -> Path:
    """The path, if such a file can go there. It is cheap, so ask before the work."""
    path = Path(path).expanduser()
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(_SQLITE)) == _SQLITE:
                raise MortdbError(f"{path} is a database, and is kept. Choose another name.")
    elif path.exists():
        what = "a folder" if path.is_dir() else "not an ordinary file"
        raise MortdbError(f"{path} is {what}. Name a file that ends in {suffixes[0]}.")
    if path.suffix.lower() not in suffixes:
        endings = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
        raise UsageError(f"The name of the file must end in {endings}, and {path} does not.")
    if not path.parent.is_dir():
        raise MortdbError(f"There is no folder {path.parent}. Create it, or choose another.")
    return path


def write(path: Path, content: bytes) -> None:
    target = path.resolve()  # a link keeps pointing at its file
    draft = target.with_name(f".mortdb-{uuid.uuid4().hex}")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise MortdbError(f"Cannot write {path}: {error.strerror}. Nothing was changed.") from None
    finally:
        if draft.exists():
            draft.unlink()
