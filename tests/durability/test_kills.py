"""SIGKILL at seeded moments. MORTDB_TEST_KILLS sets how many there are in all."""

import math
import os
import random
import signal

import pytest

from driver import Mortdb
from durability import lab
from durability.processes import Process, finish
from store import future, sample

JOBS = ("import", "fit", "merge", "upgrade")
KILLS = math.ceil(int(os.environ.get("MORTDB_TEST_KILLS", "16")) / len(JOBS) / 2)


@pytest.mark.parametrize("job", JOBS)
def test_a_killed_command_leaves_a_sound_catalogue_and_carries_on(
    job, new_location, work, tmp_path
):
    start, words, end = {
        "import": (None, lab.importing(work.file), work.imported),
        "fit": (work.imported, lab.FIT, work.fitted),
        "merge": (work.imported, ("merge", work.fitted), work.fitted),
        "upgrade": (work.fitted, ("db", "upgrade"), work.fitted),
    }[job]
    migrations = future.write_migrations(tmp_path / "migrations") if job == "upgrade" else None
    expected, dice = lab.contents(end), random.Random(job)

    def prepared():
        location = new_location()
        if start:
            Mortdb(location)("merge", start)
        return location

    def checked(location):
        """The contents, once `db check` has passed under the release whose format they have."""
        with sample.opened(location) as db:
            state = db.state().name
        if state != "empty":
            finish(location, ("db", "check"), migrations=migrations if state == "newer" else None)
        return lab.contents(location)

    undisturbed = finish(prepared(), words, migrations=migrations)
    kills = 0
    for _ in range(3 * KILLS):
        location = prepared()
        stored = lab.contents(location)
        for _ in range(min(2, KILLS - kills)):  # the second strikes while the first is made good
            # Half fall in or just after a commit, which is too brief to be hit by chance.
            steps = dice.choice([undisturbed.commits, range(1, undisturbed.steps + 1)])
            moment = {"step": dice.choice(steps), "delay": dice.uniform(0, 0.003)}
            process = Process(
                location, words, signal=signal.SIGKILL, migrations=migrations, **moment
            ).wait()
            assert process.status in (0, -signal.SIGKILL), process.output
            kills += process.status != 0
            found = checked(location)
            assert stored <= found <= expected, moment
            assert job == "fit" or found in (stored, expected), moment
            assert process.status or found == expected, moment
            stored = found
        finish(location, words, migrations=migrations)
        assert checked(location) == expected
        if kills == KILLS:
            break
    assert kills == KILLS
