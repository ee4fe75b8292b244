"""Whatever is done later, the catalogue as of an earlier moment answers as it did then."""

import json

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    rule,
    run_state_machine_as_test,
)

import mortdb
import synthetic

VIEWS = (
    "v_datasets", "v_observations", "v_results", "v_parameters", "v_tests", "v_indicators",
    "v_changes", "v_marks", "v_members",
)  # fmt: skip
NAMES = st.sampled_from(["x", "y"])


def attempt(call, *arguments, **options):
    try:
        return sorted(map(str, json.loads(call(*arguments, **options).to_json(orient="records"))))
    except mortdb.MortdbError as error:
        return str(error).replace(" at that time", "")


def answers(catalogue):
    found = {view: attempt(catalogue.sql, f"SELECT * FROM {view}") for view in VIEWS}
    for command in ("datasets", "runs", "compare", "audit", "history"):
        found[command] = attempt(getattr(catalogue, command), None)
    return found


def test_no_earlier_answer_ever_changes(new_location, tmp_path, recwarn):
    files = [synthetic.deaths(tmp_path / f"{i}.csv", i, 0.05 + i / 50, n=300) for i in range(3)]
    seen = set()

    class Lab(RuleBasedStateMachine):
        @initialize()
        def start(self):
            self.catalogue = mortdb.open(new_location())
            self.past = {}
            for name in "xy":
                self.catalogue.import_(files[0], name)
            self.do("fit", ["x", "y"], "gompertz")
            self.revise("x", files[1])
            self.refresh()

        def do(self, method, *arguments, **options):
            attempt(getattr(self.catalogue, method), *arguments, **options)
            now = self.catalogue.sql("SELECT MAX(recorded_at) FROM events").iat[0, 0]
            if now not in self.past:
                self.past[now] = answers(self.catalogue)
                seen.update([method], (key for key, rows in self.past[now].items() if rows))

        @rule(name=NAMES, file=st.sampled_from(files))
        def revise(self, name, file):
            self.do("import_", file, name)

        @rule(name=st.sampled_from(["x", "y", "sum"]), law=st.sampled_from(["weibull", "gompertz"]))
        def fit(self, name, law):
            self.do("fit", name, law)

        @rule()
        def refresh(self):
            self.do("refresh")

        @rule()
        def combine(self):
            self.do("combine", "sum", ["x", "y"])

        @rule(name=NAMES, undo=st.booleans())
        def retract_dataset(self, name, undo):
            self.do("retract", name, "A mistake", undo=undo)

        @rule(position=st.integers(0, 5), undo=st.booleans())
        def retract_run(self, position, undo):
            runs = self.catalogue.sql("SELECT hash FROM runs ORDER BY id").hash
            self.do("retract", runs[position % len(runs)], "A mistake", undo=undo)

        def teardown(self):
            for time, answered in getattr(self, "past", {}).items():
                with self.catalogue.as_of(time) as then:
                    assert answers(then) == answered
            if hasattr(self, "catalogue"):
                self.catalogue.close()

    run_state_machine_as_test(Lab, settings=settings(max_examples=3, stateful_step_count=15))
    assert seen >= {"import_", "fit", "refresh", "retract", "v_changes", "v_marks"}
