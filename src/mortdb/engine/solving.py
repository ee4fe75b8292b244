"""Sorts questions into batches that can share their arrays, and answers each."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from mortdb.data import (
    FAILED,
    NOT_APPLICABLE,
    TOO_FEW_DATA,
    Answer,
    Grouping,
    Numbers,
    Result,
    Task,
)
from mortdb.engine import grouping, resolving
from mortdb.engine.estimators import TooFew
from mortdb.engine.fitting import Subject
from mortdb.engine.indicators import empirical_mode
from mortdb.engine.intervals import NOTHING
from mortdb.engine.normalising import law_of, normalise
from mortdb.engine.results import results
from mortdb.engine.search import Search
from mortdb.errors import MortdbError
from mortdb.question import Question, Rule

_TASKS_AT_ONCE = 4096
_CELLS_AT_ONCE = 50_000
_NO_GROUPING = Grouping(None, None, None, NOTHING, NOTHING, NOTHING)

Progress = Callable[[float], None]


class _Job(NamedTuple):
    subject: Subject
    answers: list[Answer]
    place: int


class _Resolved(NamedTuple):
    question: Question
    free: int
    jobs: dict[object, list[_Job]]  # by layout


def solve(tasks: Sequence[Task], progress: Progress | None = None) -> list[list[Answer]]:
    """The answers to each task's questions. A question that fails has a status and a reason.

    `progress` is told how many more questions are finished, in fractions during a bootstrap.
    """
    answers: list[list[Answer]] = []
    with np.errstate(all="ignore"):
        for start in range(0, len(tasks), _TASKS_AT_ONCE):
            batch = _Batch(progress or (lambda done: None))
            answers += map(batch.add, tasks[start : start + _TASKS_AT_ONCE])
            batch.answer()
    return answers


class _Batch:
    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.normal = cache(normalise)
        self.resolved: dict[tuple[Question, str, str, Rule], _Resolved] = {}

    def add(self, task: Task) -> list[Answer]:
        """A task's answers, in which those that need a fit are filled in later."""
        numbers, answers = task.numbers, list[Answer]()
        subjects: dict[Rule, tuple[Subject, object]] = {}
        for asked in task.questions:
            question, intervals = asked, _NO_GROUPING
            try:
                question = self.normal(asked)
                rule = resolving.rule_for(numbers, question)
                if (known := subjects.get(rule)) is None:
                    known = subjects[rule] = _subject(numbers, rule)
                subject, layout = known
                cut = subject.cut
                question, free, jobs = self._resolve((question, numbers.kind, cut.form, cut.rule))
                intervals = cut.grouping
                reason = resolving.shortage(cut, free)
                result = Result(TOO_FEW_DATA, reason, cut.warnings, free)
                if reason is None:
                    jobs[layout].append(_Job(subject, answers, len(answers)))
                else:
                    self.progress(1)
            except Exception as error:
                result = _refusal(error)
                self.progress(1)
            answers.append(Answer(question, intervals, result))
        return answers

    def _resolve(self, key: tuple[Question, str, str, Rule]) -> _Resolved:
        if (known := self.resolved.get(key)) is None:
            question = resolving.resolve(*key)
            free = len(law_of(question.spec).names) - len(question.spec.fixed)
            known = self.resolved[key] = _Resolved(question, free, defaultdict(list))
        return known

    def answer(self) -> None:
        """Questions on the same arrays are answered together, so that they share nested optima."""
        together: dict[object, list[tuple[Question, list[_Job]]]] = defaultdict(list)
        for question, _, layouts in self.resolved.values():
            spec, method = question.spec, question.method
            frame = (spec.origin, spec.unit, spec.rate_at, method.objective)
            for jobs in layouts.values():
                alone = method.bootstrap or method.objective == "shape"
                cells = len(jobs[0].subject.cut.grouping.age_lo) + 8
                size = 1 if alone else max(_CELLS_AT_ONCE // cells, 1)
                for i in range(0, len(jobs), size):
                    some = jobs[i : i + size]
                    together[frame, *(id(job.subject) for job in some)].append((question, some))
        for asked in together.values():
            search = None
            for question, jobs in asked:
                search = self._fit(question, jobs, search)

    def _fit(self, question: Question, jobs: list[_Job], search: Search | None) -> Search | None:
        subjects, told = [job.subject for job in jobs], 0.0

        def advance(share: float) -> None:
            nonlocal told
            told += share
            self.progress(share)

        try:
            search = search or Search(resolving.sample_of([s.cut for s in subjects], question))
            found = results(question, search, subjects, advance)
        except Exception as error:  # a custom law may raise anything, and on one dataset alone
            if len(jobs) > 1:
                for half in (jobs[: len(jobs) // 2], jobs[len(jobs) // 2 :]):
                    self._fit(question, half, None)
                return search
            found = [_refusal(error)]
        for (subject, answers, place), result in zip(jobs, found, strict=True):
            answers[place] = Answer(question, subject.cut.grouping, result)
        self.progress(max(len(jobs) - told, 0))
        return search


def _subject(numbers: Numbers, rule: Rule) -> tuple[Subject, object]:
    cut = grouping.cut(numbers, rule)
    return Subject(numbers, cut, empirical_mode(numbers, cut)), resolving.layout(cut)


def _refusal(error: Exception) -> Result:
    if isinstance(error, MortdbError):
        return Result(TOO_FEW_DATA if isinstance(error, TooFew) else NOT_APPLICABLE, str(error))
    return Result(FAILED, f"The fit stopped with {type(error).__name__}: {error}")
