"""A report's findings, in plain sentences."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from shlex import quote

from mortdb import wording
from mortdb.catalogue import findings, ranking
from mortdb.catalogue.dossier import Dossier, Study
from mortdb.catalogue.rivals import Grid, GridLine
from mortdb.data import CONVERGED, NOT_REJECTED, REJECTED
from mortdb.store.selection import Selection

_MOST_LAWS, _MOST_FLIPS = 10, 3


def arguments(selection: Selection) -> str:
    """The selection as it is typed."""
    words = list(map(quote, selection.names))
    for name, value in vars(selection).items():
        if name not in ("names", "every_version") and value is not None:
            ends = dict.fromkeys(value) if isinstance(value, tuple) else [value]
            words.append(f"--{name} {quote('..'.join(map(str, ends)))}")
    return " ".join(words)


def arrows(text: str) -> str:
    return text.replace(" -> ", " → ")


def opening(dossier: Dossier, grid: Grid) -> list[str]:
    """What a reader who stops at the first screen should know."""
    said = [*_flips(dossier), *_best(grid.lines), *_verdicts(grid)]
    said += [claims(study) for study in dossier.studies if study.claims]
    return said + list(_caveats(dossier))


def _flips(dossier: Dossier) -> Iterator[str]:
    flips = [row for row in dossier.audit.findings if row["finding"] == findings.FLIPPED]
    for row in flips[:_MOST_FLIPS]:
        step = f"version {row['new_version']} of {row['dataset']}"
        yield f"With {step}, {arrows(row['description'])}."
    if more := len(flips[_MOST_FLIPS:]):
        yield f"Revised data flipped {wording.count(more, 'more verdict')}."


def _best(lines: list[GridLine]) -> Iterator[str]:
    decided = [line for line in lines if line.best]
    wins = Counter(line.best for line in decided).most_common()
    if len(decided) == 1:
        yield f"On {decided[0].lead.version.dataset}, {best_of(decided[0])}"
    elif len(wins) == 1:
        every = "both" if len(decided) == 2 else f"all {len(decided):,}"
        yield f"The best law is {wins[0][0]} in {every} comparisons."
    elif wins:
        (first, n), *rest = wins
        others = (f"{law} in {k:,}" for law, k in rest)
        shares = wording.listed([f"{first} in {n:,} of {len(decided):,} comparisons", *others])
        yield f"The best law is {shares}."


def best_of(line: GridLine) -> str:
    ranked = sorted((s.rank, law) for law, s in line.cells.items() if s.rank)
    first, second = (law for _, law in ranked[:2])
    opening = f"the best of {len(ranked)} laws at ages {ranking.age_range(line.lead)} is {first}"
    if (gap := line.cells[second].delta_aic) is None:
        return f"{opening}, followed by {second}."
    close = ", too little to tell them apart" * (gap < 2)
    return f"{opening}, ahead of {second} by {gap:.1f} in AIC{close}."


def _verdicts(grid: Grid) -> Iterator[str]:
    """Counted by dataset, so that a sweep over one of them does not outweigh the rest."""
    verdicts: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for line in grid.lines:
        for law, standing in line.cells.items():
            if verdict := standing.run.answer.result.verdict:
                verdicts[law][line.lead.version.dataset].add(verdict)
    alike = defaultdict(list)
    for law, own in verdicts.items():
        alike[_course(own)].append(law)
    for course, laws in list(alike.items())[:_MOST_LAWS]:
        subject = f"The law {laws[0]} is" if len(laws) == 1 else f"{_laws(laws)} are"
        yield f"{subject} {course}."
    if rest := [law for laws in list(alike.values())[_MOST_LAWS:] for law in laws]:
        yield f"The verdicts on {wording.count(len(rest), 'more model')} are in the grid."
    if grid.lines and not verdicts:
        yield "No fit has a test, so no law is rejected. Life tables have no counts to test."


def _laws(laws: list[str]) -> str:
    return f"The laws {wording.listed(laws, 8)}"


def _course(verdicts: dict[str, set[str]]) -> str:
    n = len(verdicts)
    rejected = [name for name, own in verdicts.items() if own == {REJECTED}]
    mixed = [name for name, own in verdicts.items() if own == {REJECTED, NOT_REJECTED}]
    depends = "for some ages or conventions and not for others"
    if n == 1:
        where = f"on {next(iter(verdicts))}"
        return f"{'rejected' if rejected or mixed else 'not rejected'} {where}" + (
            f" {depends}" * bool(mixed)
        )
    if len(rejected) == n:
        return f"rejected on {'both' if n == 2 else f'all {n:,}'} datasets tested"
    if not (rejected or mixed):
        return f"not rejected on {'either' if n == 2 else 'any'} of the {n:,} datasets tested"
    if not rejected:
        return f"rejected on {_some(mixed, n)}, {depends}"
    more = f", and on {len(mixed):,} more {depends}" * bool(mixed)
    return f"rejected on {_some(rejected, n)}{more}"


def _some(names: list[str], n: int) -> str:
    return f"{len(names):,} of {n:,} datasets" + f" ({wording.listed(names)})" * (len(names) < 3)


def claims(study: Study) -> str:
    outcomes = Counter(claim["outcome"] for claim in study.claims)
    counts = ", ".join(f"{outcome}: {n:,}" for outcome, n in outcomes.most_common())
    figures = wording.count(len(study.claims), "published figure")
    return f"The study {study.revision.study} checks {figures} ({counts})."


def _caveats(dossier: Dossier) -> Iterator[str]:
    results = [s.run.answer.result for contest in dossier.contests for s in contest]
    if failed := sum(result.status != CONVERGED for result in results):
        yield f"Of {wording.count(len(results), 'fit')}, {failed:,} failed and took no rank."
    if warned := sum(bool(result.warnings) for result in results):
        carry = "carries" if warned == 1 else "carry"
        yield f"{wording.count(warned, 'fit')} {carry} a warning, given with the dataset."
    fitted = {contest[0].run.version.id for contest in dossier.contests}
    if bare := [version.dataset for version in dossier.versions if version.id not in fitted]:
        yield f"No law has been fitted to the newest data of {wording.listed(bare, 3)}."
    yield from dossier.audit.warnings()
