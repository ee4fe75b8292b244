"""Files in, series out."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mortdb.data import AgeTable, Labels, Reading, Series, Source
from mortdb.readers.options import ReadOptions

__all__ = ["ReadOptions", "read"]


def read(inputs: Sequence[Path | tuple[str, bytes]], options: ReadOptions) -> Reading:
    """Read tidy CSV files."""
    sources, series = [], []
    for item in inputs:
        name, content = (item.name, item.read_bytes()) if isinstance(item, Path) else item
        source = Source(name, content, "table")
        sources.append(source)
        groups: dict[Labels, list[tuple[float, float, float]]] = {}
        for row in csv.DictReader(io.StringIO(content.decode("utf-8-sig"))):
            labels = Labels(
                options.population or row.get("population"),
                row.get("sex", options.sex),
                int(row["cohort"]) if "cohort" in row else options.cohort,
                year=int(row["year"]) if "year" in row else options.year,
            )
            lo = float(row.get("age_lo") or row["age"])
            hi = float(row.get("age_hi", lo + 1) or "inf")
            groups.setdefault(labels, []).append((lo, hi, float(row["deaths"])))
        for labels, rows in groups.items():
            age_lo, age_hi, deaths = np.array(sorted(rows)).T
            period = labels.year is not None and labels.cohort is None
            table = AgeTable("deaths", age_lo, age_hi, deaths, period=period)
            series.append(Series(labels, table, (source,)))
    return Reading(tuple(sources), tuple(series))
