"""Asking every stored question again of each dataset's newest version."""

from typing import NamedTuple

from mortdb import laws, wording
from mortdb.catalogue import combining, fitting, selecting
from mortdb.catalogue.fitting import Fitted, Work
from mortdb.catalogue.workers import Execution
from mortdb.store import answers, versions
from mortdb.store.database import Database
from mortdb.store.selection import Selection
from mortdb.store.transaction import Row, Snapshot
from mortdb.store.versions import Version


class Refreshed(NamedTuple):
    """`stale` has a row for each question that was, or would be, asked."""

    stale: list[Row]
    rebuilt: list[str]
    fitted: Fitted | None  # None in a dry run
    warnings: list[str]

    def summary(self) -> str:
        if not (self.stale or self.rebuilt):
            return "Nothing is stale."
        names = wording.listed(self.rebuilt)
        datasets = wording.count(len({row["dataset"] for row in self.stale}), "dataset")
        questions = f"{wording.count(len(self.stale), 'question')} of {datasets}"
        if self.fitted is None:
            return f"Would rebuild {names}. " * bool(names) + f"Would ask {questions}."
        return f"Rebuilt {names}. " * bool(names) + f"Asked {questions}."


def refresh(
    db: Database, selection: Selection, execution: Execution, *, dry_run: bool = False
) -> Refreshed:
    """Rebuild combinations first, since their new versions make further questions stale."""
    with db.read() as snapshot:
        selected = None if selection == Selection() else selecting.require(snapshot, selection)
    within = None if selected is None else {version.dataset for version in selected}
    rebuilt, warnings = combining.rebuild(db, within, dry_run=dry_run)
    with db.read() as snapshot:
        ids = None if selected is None else [v.dataset_id for v in (*selected, *rebuilt)]
        work = _stale(snapshot, ids, rebuilt if dry_run else [])
    # A run that says "not installed" would stand in the way once the law is.
    known = laws.registry()
    if absent := {q.spec.law for _, asked in work for q in asked} - known.keys():
        warnings.append(f"Not installed, so left stale: {wording.listed(sorted(absent))}.")
        work = [Work(v, [q for q in asked if q.spec.law in known]) for v, asked in work]
    fitted = None if dry_run else fitting.ask(db, work, execution, "refresh", store_refusals=True)
    return Refreshed(_rows(work), [version.dataset for version in rebuilt], fitted, warnings)


def _stale(snapshot: Snapshot, ids: list[int] | None, to_rebuild: list[Version]) -> list[Work]:
    questions = answers.stale(snapshot, ids)
    newest = versions.by_id(snapshot, questions)
    work = {newest[key].dataset: Work(newest[key], asked) for key, asked in questions.items()}
    asked_of = answers.asked_of(snapshot, (version.dataset_id for version in to_rebuild))
    for last in to_rebuild:
        work[last.dataset] = Work(last._replace(number=last.number + 1), asked_of[last.dataset_id])
    return [work[name] for name in sorted(work)]


def _rows(work: list[Work]) -> list[Row]:
    return [
        {
            "dataset": version.dataset,
            "version": version.number,
            "model": question.spec.law,
            "objective": question.method.objective,
            **{
                name: getattr(question.rule, name)
                for name in ("from_age", "to_age", "pool", "tail")
            },
        }
        for version, asked in work
        for question in asked
    ]
