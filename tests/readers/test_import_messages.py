"""What `mortdb import` says of ignored columns, and of the names that it gives."""

import pytest


@pytest.fixture
def write(tmp_path):
    def written(name, text):
        (path := tmp_path / name).write_text(text)
        return path

    return written


def said(result):
    return " ".join(result.output.split())


def test_a_real_import_names_the_columns_that_it_ignores(sqlite_cli, write):
    path = write("a.csv", "age,deaths,exposure,Scheme,Remark\n80,5,90,N,a\n81,4,70,N,b")
    assert "Ignored: Scheme and Remark" in said(sqlite_cli("import", path))


def test_no_dataset_is_the_parent_of_another(sqlite_cli, write):
    path = write("a.csv", "sex,age\nf,100.5\nU,101.25\nm,103.75")
    for outcome in ("new", "unchanged"):
        assert [(row["dataset"], row["outcome"]) for row in sqlite_cli.rows("import", path)] == [
            (name, outcome) for name in ("a/female", "a/male", "a/unlabelled")
        ]


@pytest.mark.parametrize("half", ["deaths", "exposure"])
def test_half_of_a_revision_says_where_it_went(sqlite_cli, write, half):
    def file(column, value):
        return write(f"{column}.csv", f"country,year,age,{column}\nDenmark,2003,80,{value}")

    sqlite_cli("import", file("deaths", 5), file("exposure", 90))
    found = said(sqlite_cli("import", file(half, 60)))
    assert f"go under 'denmark/{half.removesuffix('s')}s' and do not revise 1 stored" in found
    assert "1 new, 0 revised" in found
    found = said(sqlite_cli("import", file("deaths", 6), file("exposure", 90)))
    assert "0 new, 1 revised" in found
    assert "do not revise" not in found
