"""Plain lists of people: an age or dates of birth and death, with entry, censoring and weight."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np

from mortdb.data import DAYS_PER_YEAR, Floats, Labels
from mortdb.errors import MortdbError
from mortdb.readers.ages import PER_YEAR, parse_age
from mortdb.readers.captions import Facets, dated, from_filename, from_title, parse_span
from mortdb.readers.dates import DateReader, completed_years, is_date
from mortdb.readers.document import Document, Piece
from mortdb.readers.numerals import is_missing, is_number
from mortdb.readers.roster import Mask, People, Roster
from mortdb.readers.sheet import Sheet, label, quote
from mortdb.readers.vocabulary import MEASURES, role_of, sex_of, unit_of, words

_YES = "1|1 0|true|t|yes|y|ja|j|oui|vrai|wahr|waar"
_NO = "0|0 0|false|f|no|n|nein|nee|non|faux|falsch|onwaar"
_DEAD = "dead|died|death|deceased|d|tot|gestorben|verstorben|decede|mort|overleden"
_ALIVE = "alive|living|censored|a|c|lost|lebend|zensiert|vivant|censure|levend"
_TIMES = ("age", "age_lo", "exit", "death")
_PERSONAL = {"birth", "death", "entry", "exit", "event", "censored", "weight", "id"}


def read_individuals(document: Document) -> list[Piece] | None:
    """The people of each population and sex, if the file has a row for each person."""
    if document.options.kind not in (None, "individuals"):
        return None
    lists = [found for sheet in document.sheets if (found := _find(document, sheet))]
    if not lists:
        if document.options.kind:
            raise MortdbError(
                f"{document.name} has no column of ages, nor of dates of birth and death. Name "
                "them with --column age=HEADER, or --column birth=HEADER --column death=HEADER."
            )
        return None
    if len(lists) < len(document.sheets) and not document.options.kind:
        others = [sheet for sheet in document.sheets if all(sheet is not s for s, _, _ in lists)]
        if any(_header(document, sheet) for sheet in others):
            return None  # tables by age, with a list of something beside them
        for sheet in others:
            document.account.leave_out("sheet", "no list of people", repr(sheet.name))
    pieces = []
    for sheet, at, columns in lists:
        said = from_filename(document.account.stem)
        said |= from_title([sheet.name or "", *(" ".join(row) for row in sheet.rows[:at])])
        named = len(lists) > 1 and not sex_of(sheet.name or "")
        reader = _List(Roster(document, sheet, at, sorted(columns.values())), columns)
        for piece in reader.pieces(None if document.options.sex else said.sex):
            pieces.append(replace(piece, part=piece.part or (sheet.name if named else None)))
    return pieces


def _header(document: Document, sheet: Sheet) -> tuple[int, dict[int, str]] | None:
    """The last row before the first numbers that names an age or a death, with its roles."""
    found = None
    for at, row in enumerate(sheet.rows[:100]):
        if found and any(
            parse_age(cell) or is_date(cell)
            for index, cell in enumerate(row)
            if found[1].get(index) in (*_TIMES, "died", "birth")
        ):
            return found
        roles = {}
        for index, cell in enumerate(row):
            role = role_of(cell)
            name = document.chosen(index, [cell], row) or (role and role.name)
            if name and not parse_age(cell):
                roles[index] = name
        if set(roles.values()) & {*_TIMES, "died"}:
            found = at, roles
    return None


def _find(document: Document, sheet: Sheet) -> tuple[Sheet, int, dict[str, int]] | None:
    """The header of a list of people, and the column of each role."""
    if not (found := _header(document, sheet)):
        return None
    at, roles = found
    header, rows = sheet.rows[at], list(range(at + 1, min(at + 400, len(sheet.rows))))
    samples = [[c for c in sheet.column(i, rows) if not is_missing(c)] for i in range(len(header))]
    columns: dict[str, int] = {}
    chosen = [index for index in roles if document.chosen(index, [header[index]], header)]
    for index in [*chosen, *roles]:
        name, cells = roles[index], samples[index]
        if name == "died" or (
            name == "deaths" and (document.options.kind or "exit" in roles.values())
        ):
            flags = {words(cell) for cell in cells} <= {
                *f"{_YES}|{_NO}|{_DEAD}|{_ALIVE}".split("|")
            }
            name = "death" if any(map(is_date, cells)) else "event" if flags else "deaths"
        if name == "headcount" and not any(map(is_number, cells)):
            name = "population"
        columns.setdefault(name, index)
    if document.options.kind:
        if "weight" not in columns and (counts := columns.get("deaths", columns.get("value"))):
            columns["weight"] = counts
    elif not _is_list(sheet, at, columns, samples, roles):
        return None
    used = {*_TIMES, *_PERSONAL, "age_hi", "sex", "population", "cohort", "part"} - {"id"}
    columns = {role: index for role, index in columns.items() if role in used}
    return (sheet, at, columns) if set(columns) & set(_TIMES) else None


def _is_list(
    sheet: Sheet, at: int, columns: dict[str, int], samples: list[list[str]], roles: dict[int, str]
) -> bool:
    """Whether the rows are people, and not the ages of a table."""
    if "birth" in columns and ({"death", "exit"} & set(columns)):
        return True
    if set(columns) & (MEASURES | {"value", "measure"}):
        return False
    ages = samples[next((columns[role] for role in _TIMES if role in columns), 0)]
    parsed = [age for cell in ages if (age := parse_age(cell))]
    starts = [age.lo for age in parsed]
    steps = [after - age for age, after in pairwise(starts)]
    by_age = 2 * sum(step in (1, 5) for step in steps) > len(steps)
    by_age |= not parsed or any(age.style != "plain" or age.unit for age in parsed)
    if "exit" in columns or (set(columns) & {"weight", "entry", "censored"}):
        return True
    wide = any(sex_of(cell) or parse_span(cell) for cell in sheet.rows[at])
    unnamed = any(
        i not in roles and cells and all(map(is_number, cells[:5]))
        for i, cells in enumerate(samples)
        if i
    )
    irregular = len({round(start % 1, 6) for start in starts}) > 4
    return not by_age and not wide and (irregular or not unnamed or "id" in columns)


class _List:
    """Reads the columns of one list."""

    def __init__(self, roster: Roster, columns: dict[str, int]) -> None:
        self.roster, self.columns = roster, columns
        self.options = roster.document.options
        self.absent = np.full(len(roster.rows), np.nan)
        self.dated = [
            role
            for role in ("birth", "death", "entry", "exit")
            if role in columns
            and (role == "death" or any(map(is_date, roster.cells(columns[role]))))
        ]
        indexes = [columns[role] for role in self.dated]
        self.dates = DateReader(roster.sheet, roster.rows, indexes, self.options.date_order)
        self.birth = self._days("birth")

    def pieces(self, sex: str | None) -> Iterator[Piece]:
        """The series; `sex` is that of the whole list, where no column gives it."""
        roster = self.roster
        age_lo, age_hi, completed = self._ages()
        roster.refuse(
            np.isnan(age_lo),
            "the age at death or at last sight is missing. Fill it in, or delete the row.",
        )
        roster.refuse(age_lo < 0, "the death comes before the birth. Correct the dates.")
        roster.refuse(age_hi < age_lo, "the interval of ages ends before it starts. Correct it.")
        entry = self._age_at("entry")
        late = (entry > age_lo) & ((entry >= age_hi) | np.isinf(age_hi))
        roster.refuse(late | (entry < 0), "the entry is not within the person's life. Correct it.")
        weight = np.ones(len(age_lo))
        if "weight" in self.columns:
            weight = roster.read(self.columns["weight"], "weight")
            roster.refuse(np.isnan(weight), "the weight is missing. Fill it in, or delete the row.")
        keep = weight > 0
        roster.leave_out(~keep, "the weight is zero")
        if self.options.cohort and "birth" in self.dated:
            keep &= [
                day > 0 and date.fromordinal(int(day)).year == self.options.cohort
                for day in self.birth
            ]
        people = People(
            roster, self._labels(sex), np.fmax(age_lo, entry), age_hi, completed, weight, entry,
            self.birth, parts=self._texts("part"),
        )  # fmt: skip
        return people.pieces(keep)

    def _days(self, role: str) -> Floats:
        if role not in self.dated:
            return self.absent
        index = self.columns[role]
        self.roster.account.role(self.roster.header[index], f"date of {role}")
        return self.dates.read(index, self.roster.header[index])

    def _unit(self, role: str) -> str:
        return self.options.age_unit or unit_of(self.roster.header[self.columns[role]]) or "years"

    def _age_at(self, role: str) -> Floats:
        """A column of ages or of dates, as ages in years."""
        if role not in self.columns:
            return self.absent
        if role not in self.dated:
            unit = self._unit(role)
            shown = role + f" in {unit}" * (unit != "years")
            return self.roster.read(self.columns[role], shown) / PER_YEAR[unit]
        days = self._days(role)
        if "birth" not in self.dated:
            header = self.roster.header[self.columns[role]]
            raise MortdbError(
                f"{self.roster.sheet.place}: {header!r} holds dates, but no column has whole "
                "dates of birth. Name it with --column birth=HEADER, or give a column of ages."
            )
        return (days - self.birth) / DAYS_PER_YEAR

    def _ages(self) -> tuple[Floats, Floats, Floats]:
        """When each life ended or was last seen: its least and greatest age, and whole years."""
        completed, alive = self.absent, np.zeros(len(self.absent), dtype=bool)
        plain = [
            role
            for role in ("exit", "age_lo", "age")
            if role in self.columns and role not in self.dated
        ]
        if not plain or ("birth" in self.dated and {"death", "exit"} & set(self.dated)):
            death, last = self._age_at("death"), self._age_at("exit")
            lo = hi = np.fmin(death, last)
            if "death" in self.columns:
                alive = ~(death == lo)
            completed = completed_years(
                self.birth, self.birth + np.round(lo.clip(0, 200) * DAYS_PER_YEAR)
            )
        else:
            lo = hi = self._age_at(plain[0])
            if "age_hi" in self.columns:
                hi = np.nan_to_num(self._age_at("age_hi"), nan=np.inf)
            elif self._unit(plain[0]) == "years" and not (lo % 1 > 0).any():
                completed, hi = lo, lo + 1
                self.roster.account.role(
                    self.roster.header[self.columns[plain[0]]], "completed years"
                )
        if "event" in self.columns:
            alive = alive | ~self._flags("event", f"{_YES}|{_DEAD}", f"{_NO}|{_ALIVE}")
        elif "censored" in self.columns:
            alive = alive | self._flags("censored", f"{_YES}|{_ALIVE}", f"{_NO}|{_DEAD}|")
        return lo, np.where(alive, np.inf, hi), completed

    def _flags(self, role: str, yes: str, no: str) -> Mask:
        header, cells = (
            self.roster.header[self.columns[role]],
            self.roster.cells(self.columns[role]),
        )
        meaning = "1 died, 0 censored" if role == "event" else "1 censored, 0 died"
        self.roster.account.role(header, f"{role} ({meaning})")
        known = dict.fromkeys(no.split("|"), False) | dict.fromkeys(yes.split("|"), True)
        for cell in dict.fromkeys(cells):
            if words(cell) not in known or cell.startswith("-"):
                raise self.roster.sheet.error(
                    self.roster.rows[cells.index(cell)],
                    f"{header} is {quote(cell)}. Write {meaning}; or leave the column out with "
                    f"--column 'ignore={header}'.",
                )
        flags = {cell: known[words(cell)] for cell in set(cells)}
        return np.array([flags[cell] for cell in cells])

    def _texts(self, role: str) -> list[str | None]:
        if role not in self.columns:
            return [None] * len(self.absent)
        self.roster.account.role(self.roster.header[self.columns[role]], role)
        cells, spellings = self.roster.cells(self.columns[role]), dict[str, str]()
        known = {
            c: spellings.setdefault(c.casefold(), label(c)[:100]) for c in dict.fromkeys(cells)
        }
        return [known[cell] or None for cell in cells]

    def _labels(self, sex: str | None) -> list[Labels]:
        roster, index = self.roster, self.columns.get("cohort")
        sexes = (
            roster.sexes(self.columns["sex"]) if "sex" in self.columns else [sex] * len(self.absent)
        )
        # A year of birth describes a person; only a column called cohort splits the list.
        split = index is not None and (
            "hort" in roster.header[index].lower()
            or self.options.cohort
            or roster.document.chosen(index, [roster.header[index]], roster.header)
        )
        cohorts = self._texts("cohort" if split else "")
        keys = list(zip(self._texts("population"), sexes, cohorts, strict=True))
        known = {}
        for key in dict.fromkeys(keys):
            span = parse_span(key[2] or "")
            known[key] = (Facets(key[0], key[1]) | dated(span, True)).labels()
            if key[2] and not span:
                raise roster.sheet.error(
                    roster.rows[keys.index(key)],
                    f"the cohort is {quote(key[2])}, which is no year. Correct it, or use "
                    "--column part=HEADER.",
                )
        return [known[key] for key in keys]
