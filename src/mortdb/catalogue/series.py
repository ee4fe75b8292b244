"""One quantity of many runs: across cohorts or years, starting ages, or versions."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from mortdb import wording
from mortdb.catalogue import ranking, rivals
from mortdb.catalogue.rivals import Contest
from mortdb.data import CONVERGED, Numbers
from mortdb.errors import MortdbError, suggestion
from mortdb.store import answers, versions
from mortdb.store.runs import Run
from mortdb.store.transaction import Snapshot

FIGURES = ("p_value", "chi2", "deviance", "loglik", "aic", "bic", "residual_error")
TIMES = ("cohort", "year")


class Point(NamedTuple):
    x: float
    run: Run
    best: bool = False


class Line(NamedTuple):
    label: str
    points: list[Point]  # ascending


class History(NamedTuple):
    dataset: str
    numbers: dict[int, Numbers]  # by version
    lines: list[Line]  # one for each question; those whose verdict flipped come first


class Value(NamedTuple):
    value: float | None = None
    low: float | None = None
    high: float | None = None


def quantities(run: Run) -> dict[str, Value]:
    """A good fit's parameters, indicators and figures of fit."""
    result = run.answer.result
    if result.status != CONVERGED:
        return {}
    found = {name: Value(getattr(result, name)) for name in FIGURES}
    found |= {i.name: Value(i.value, i.ci_low, i.ci_high) for i in result.indicators}
    found |= {p.name: Value(p.estimate, p.ci_low, p.ci_high) for p in result.parameters}
    return {name: value for name, value in found.items() if value.value is not None}


def runs_of(lines: Iterable[Line]) -> list[Run]:
    return [point.run for line in lines for point in line.points]


def having(lines: Sequence[Line], quantity: str) -> list[Line]:
    """The lines on which any run has this quantity."""
    return [line for line in lines if any(quantity in quantities(p.run) for p in line.points)]


def usual_quantity(lines: Sequence[Line]) -> str:
    """The p-value, or what stands in for a test."""
    return next((n for n in ("p_value", "residual_error", "loglik") if having(lines, n)), "p_value")


def checked_quantity(lines: Sequence[Line], quantity: str | None) -> str:
    """The quantity, if a run has it, or by default the usual one."""
    known = dict.fromkeys(name for run in runs_of(lines) for name in reversed(quantities(run)))
    if not known:
        raise MortdbError("All the selected fits failed. 'mortdb runs' says why.")
    if quantity is None:
        return usual_quantity(lines)
    if quantity not in known:
        raise MortdbError(
            f"No selected run has a value for {quantity!r}.{suggestion(quantity, known)} "
            f"--quantity can be {', '.join(known)}."
        )
    return quantity


def usual_time(found: Sequence[Contest]) -> str:
    """Whichever of cohort and year more of these datasets have."""
    labels = {contest[0].run.version.id: contest[0].run.version.labels for contest in found}
    return max(TIMES, key=lambda by: sum(getattr(own, by) is not None for own in labels.values()))


def trend(found: Sequence[Contest], by: str) -> list[Line]:
    """A line for each population, sex and model. A span of years stands at its middle."""
    dated = [c for c in found if getattr(c[0].run.version.labels, by) is not None]
    names = rivals.models(dated)
    points: dict[tuple[str, ...], list[Point]] = defaultdict(list)
    settings = rivals.settings(dated)
    for contest, setting in zip(dated, settings, strict=True):
        labels = contest[0].run.version.labels
        first = getattr(labels, by)
        last = getattr(labels, f"{by}_end") or first
        whom = (labels.population or "", labels.sex or "", f"several {by}s" * (last > first))
        for run in (standing.run for standing in contest):
            points[*whom, names[run.id], setting].append(Point((first + last) / 2, run))
    apart: dict[tuple[str, ...], list[Point]] = defaultdict(list)
    for key, own in points.items():
        clash = len({point.x for point in own}) < len(own)
        for point in own:
            family = re.sub(r"\d{4}(-\d{4})?", "*", point.run.version.dataset)
            apart[family * clash, *key].append(point)
    telling = [len(set(column)) > 1 for column in zip(*apart, strict=True)]
    return [
        Line(
            ", ".join(word for word, tells in zip(key, telling, strict=True) if word and tells),
            sorted(own, key=lambda point: point.x),
        )
        for key, own in apart.items()
    ]


def sweeps(own: Sequence[Contest]) -> dict[tuple[str, str], list[Line]]:
    """By dataset and conventions, where there are several starting ages: each law over them."""
    names = rivals.models(own)
    alike: dict[Hashable, list[Contest]] = defaultdict(list)
    for contest in own:
        question, grouping, _ = contest[0].run.answer
        if grouping.from_age is not None:
            rule = replace(question.rule, from_age=None)
            alike[contest[0].run.version.id, rule, question.method.objective].append(contest)
    swept = [contests for contests in alike.values() if len(contests) > 1]
    found = {}
    for contests in swept:
        points = defaultdict(list)
        for contest in sorted(contests, key=lambda c: c[0].run.answer.grouping.from_age or 0):
            for s in contest:
                age = s.run.answer.grouping.from_age or 0
                points[names[s.run.id]].append(Point(age, s.run, rivals.is_best(s, contest)))
        question = contests[0][0].run.answer.question
        end = f", to age {wording.age(question.rule.to_age)}" if question.rule.to_age else ""
        lines = [Line(*item) for item in points.items() if len(item[1]) > 1]
        if lines:
            found[contests[0][0].run.version.dataset, ranking.conventions(question) + end] = lines
    return found


def history(snapshot: Snapshot, own: Sequence[Contest]) -> History:
    """From one dataset's contests on all its versions."""
    key = own[0][0].run.version.dataset_id
    every = versions.of_datasets(snapshot, [key])
    points = {
        s.run.id: Point(s.run.version.number, s.run, rivals.is_best(s, contest))
        for contest in own
        for s in contest
    }
    changes = answers.changes(snapshot, [key])
    before = {new: old for old, new in changes if old in points and new in points}
    chains = []
    for last in sorted(points.keys() - before.values()):
        chain = [last]
        while chain[0] in before:
            chain.insert(0, before[chain[0]])
        chains.append([points[run] for run in chain])
    size = Counter(ranking.contest(chain[-1].run) for chain in chains)
    chains.sort(key=lambda c: (not flips(c), -len(c), -size[ranking.contest(c[-1].run)]))
    labels = ranking.run_labels([chain[-1].run for chain in chains])
    numbers = versions.numbers(snapshot, (version.id for version in every))
    return History(
        every[0].dataset,
        {version.number: numbers[version.id] for version in every},
        [Line(labels[chain[-1].run.id], chain) for chain in chains],
    )


def flips(points: Sequence[Point]) -> bool:
    return len({point.run.answer.result.verdict for point in points} - {None}) > 1
