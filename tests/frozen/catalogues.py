"""The frozen catalogues: for each format, one for each backend and what their views held."""

import gzip
from pathlib import Path

from driver import Mortdb
from store import sample


def file(revision, kind):
    return Path(__file__).parent / f"{revision}.{kind}.gz"


def write(revision, kind, content):
    file(revision, kind).write_bytes(gzip.compress(content, mtime=0))


def read(revision, kind):
    return gzip.decompress(file(revision, kind).read_bytes())


def thaw(revision, location):
    """The command line on a copy at `location`, upgraded to the current format."""
    if "://" in str(location):
        with sample.client(location) as server:
            server.execute(read(revision, "postgresql").decode())
    else:
        Path(location).write_bytes(read(revision, "sqlite"))
    cli = Mortdb(location)
    cli("db upgrade")
    return cli
