import re

from driver import Mortdb
from durability import lab
from durability.processes import CONTEXT, Process
from store import sample


def together(location, commands):
    start = CONTEXT.Barrier(len(commands))
    processes = [Process(location, words, start=start) for words in commands]
    for process in processes:
        assert process.wait().status == 0, process.output
    return [process.output for process in processes]


def reported_new(outputs):
    return sum(int(re.search(r"s: (\d+) new,", output)[1]) for output in outputs)


def test_eight_writers_at_once_from_the_first_use_on(cli, work, tmp_path):
    own = [lab.write_cohorts(tmp_path / f"{i}.csv", 3, seed=i) for i in range(4)]
    imports = [lab.importing(path, path.stem) for path in own] + [lab.importing(work.file)] * 4
    assert reported_new(together(cli.location, imports)) == 4 * 3 + 12
    assert cli.value("SELECT COUNT(*) FROM v_datasets") == 24

    fits = [("fit", path.stem, *lab.FIT[2:]) for path in own] + [lab.FIT] * 4
    backup = ("db", "backup", tmp_path / "backup.sqlite")
    assert reported_new(together(cli.location, [*fits, backup])[:8]) == 48
    assert cli.value("SELECT COUNT(*) FROM v_results") == 48
    assert lab.contents(work.fitted) < lab.contents(cli.location)
    cli("db check")
    Mortdb(backup[-1])("db check")


def test_merges_and_rival_revisions_at_once_lose_nothing(cli, work, tmp_path):
    files = [lab.write_cohorts(tmp_path / f"{i}.csv", 1, seed=i) for i in range(4)]
    commands = [lab.importing(path, "rival") for path in files] + [("merge", work.fitted)] * 3
    together(cli.location, [*commands, ("db", "upgrade")])
    rows = cli.sql("SELECT version FROM v_datasets WHERE dataset = 'rival' ORDER BY 1")
    assert [row["version"] for row in rows] == [1, 2, 3, 4]
    assert lab.contents(work.fitted) < lab.contents(cli.location)
    cli("db check")


def test_a_reader_neither_blocks_a_writer_nor_sees_its_work(cli, work):
    cli("merge", work.imported)
    with sample.opened(cli.location) as db, db.read() as snapshot:
        together(cli.location, [lab.FIT])
        assert snapshot.value("SELECT COUNT(*) FROM v_results") == 0
    assert cli.value("SELECT COUNT(*) FROM v_results") == 24
