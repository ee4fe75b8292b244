"""The Python API: each method calls the catalogue as its command does."""

import os
from datetime import date
from typing import Self

from mortdb.api.audits import Audits
from mortdb.api.datasets import Datasets, File
from mortdb.api.fits import Fits
from mortdb.api.pictures import Pictures
from mortdb.api.sharing import Sharing
from mortdb.api.studies import Studies


class Catalogue(Datasets, Fits, Audits, Studies, Pictures, Sharing):
    """A catalogue of fits, from `mortdb.open`. Its methods mirror the commands."""

    def as_of(self, when: str | date) -> "Catalogue":
        """The same catalogue as it stood then, in UTC. It can only be read."""
        return Catalogue(self._location, when)

    def close(self) -> None:
        """Let go of the connections. A later call opens new ones."""
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        then = f" as of {self._db.as_of}" if self._db.as_of else ""
        return f"<mortdb catalogue at {self._db.label}{then}>"


def open(path_or_url: File | None = None, *, as_of: str | date | None = None) -> Catalogue:
    """A SQLite file or a postgresql:// URL; by default $MORTDB_DB, or ./mortdb.sqlite.

    Nothing is created until something is imported.
    """
    return Catalogue(path_or_url or os.environ.get("MORTDB_DB") or "mortdb.sqlite", as_of)
