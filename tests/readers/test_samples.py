"""The providers' real files give the facts that their manifest states."""

import csv
import gzip
import io
import re
from functools import cache
from math import inf

import numpy as np
import pytest

from readers.reading import at, fingerprint, left_out, named, read, refusal, workbook

CZE, DNK = "hmd/CZE_2021-05-23/CZE.", "hmd/DNK_2022-03-22/DNK."
EIGHT = {
    "DNK": ("Denmark", 0.07033, 0.06794, 48280),
    "GBRTENW": ("England and Wales, Total Population", 0.07069, 0.06828, 52866),
    "FIN": ("Finland", 0.06559, 0.06351, 53877),
    "FRATNP": ("France, Total Population", 0.05115, 0.04987, 58931),
    "JPN": ("Japan", 0.04591, 0.04488, 63892),
    "NLD": ("Netherlands", 0.06671, 0.06456, 53542),
    "NOR": ("Norway", 0.06400, 0.06201, 56569),
    "SWE": ("Sweden", 0.05851, 0.05685, 59208),
}
# The number of series; one of them, with its rows and its last edge; an age and its values.
TABLES = {
    CZE + "Deaths_1x1.txt": (210, "Czechia, 2000, female", 111, inf, 80, {"deaths": 2254}),
    CZE + "Exposures_1x1.txt": (210, "Czechia, 2000, male", 111, inf, 80, {"exposure": 14790.16}),
    CZE + "fltper_1x1.txt": (
        70,
        "Czechia, 2000, female",
        111,
        inf,
        80,
        {"mx": 0.07548, "qx": 0.07274, "lx": 53903},
    ),
    CZE + "mltper_1x1.txt": (
        70,
        "Czechia, 2000, male",
        111,
        inf,
        80,
        {"mx": 0.1121, "qx": 0.10615, "lx": 31538},
    ),
    "hmd/DNK_2018-04-23/DNK.Deaths_1x1.txt": (
        546,
        "Denmark, 2003, female",
        111,
        inf,
        90,
        {"deaths": 946},
    ),
    DNK + "Deaths_1x1.txt": (561, "Denmark, 2003, female", 111, inf, 90, {"deaths": 1098}),
    DNK + "Exposures_1x1.txt": (561, "Denmark, 2003, male", 111, inf, 90, {"exposure": 2276.72}),
    DNK + "cExposures_1x1.txt": (
        153,
        "Denmark, born 1900, female",
        111,
        inf,
        80,
        {"exposure": 13839},
    ),
    DNK + "cMx_1x1.txt": (153, "Denmark, born 1900, male", None, None, 80, {"mx": 0.112977}),
    "hmd/NOR_2024-08-01/NOR.Deaths_lexis.txt": (None, "Norway, born 1881, male", 81, 110, 80, {}),
    "hmd/NOR_2021-04-15/NOR.fltcoh_1x1.txt": (
        84,
        "Norway, born 1900, female",
        111,
        inf,
        80,
        {"mx": 0.06586, "qx": 0.0638, "lx": 40679},
    ),
    "hmd/NOR_2019-11-21/NOR.fltcoh_1x1.txt": (
        82,
        "Norway, born 1900, female",
        111,
        inf,
        80,
        {"mx": 0.06586, "qx": 0.0638, "lx": 40679},
    ),
    "hmd/AUS_2019-03-15/AUS.Deaths_5x10.txt": (
        30,
        "Australia, 2000-2009, male",
        24,
        inf,
        80,
        {"deaths": 116944.69, "age_hi": 85},
    ),
    "hmd/AUS_2019-03-15/AUS.Exposures_1x10.txt": (
        30,
        "Australia, 2000-2009, female",
        111,
        inf,
        80,
        {"exposure": 521643.52},
    ),
    "hmd/USA_2013-06-24/USA.bltper_5x1.txt": (
        78,
        "The United States of America, 2000, both",
        24,
        inf,
        80,
        {"mx": 0.07574, "qx": 0.31939, "lx": 51418},
    ),
    "hmd/pooled_2025-09-25/bltper_5x1.txt": (
        101,
        "Australia, 2000, both",
        24,
        inf,
        80,
        {"mx": 0.06813, "qx": 0.29244, "lx": 59801},
    ),
    "hmd/BEL_2021-09-25/BEL.Deaths_1x1.txt": (
        24,
        "Belgium, 1910, female",
        111,
        inf,
        0,
        {"deaths": 11128},
    ),
    "hmd/edited/CZE.Deaths_1x1.no_title.txt": (
        216,
        "Czechia, 2000, male",
        111,
        inf,
        80,
        {"deaths": 1658},
    ),
    "national/uk_ons/nationallifetables3yruk.xlsx": (
        78,
        "2018-2020, male",
        101,
        101,
        80,
        {"qx": 0.056143, "lx": 57717.6},
    ),
    "national/us_ssa/PerLifeTables_F_Hist_TR2020.csv": (
        118,
        "2000, female",
        120,
        120,
        80,
        {"qx": 0.051017, "lx": 58339},
    ),
    "national/de_destatis/12621-0001_2022-24_wide.csv": (
        2,
        "2022-2024, male",
        101,
        101,
        100,
        {"qx": 0.42042179},
    ),
    "national/cz_czso/UT_Kannisto_2019M.csv": (
        1,
        "2019, male",
        106,
        inf,
        80,
        {"deaths": 1538, "exposure": 21432, "mx": 0.0736507383},
    ),
    "national/un_wpp/WPP2024_Life_Table_Abridged_subset.csv.gz": (
        27,
        "Japan, 2023, both",
        22,
        inf,
        100,
        {"lx": 5033.511},
    ),
    "national/us_wonder/single_age_by_sex_2016.txt": (
        2,
        "2016, female",
        101,
        inf,
        84,
        {"deaths": 38253, "exposure": 602402},
    ),
    "national/us_wonder/age_groups_2016.txt": (
        1,
        "2016",
        13,
        inf,
        85,
        {"deaths": 854462, "exposure": 6380331},
    ),
    "national/us_nchs/Table01.user_edited.xlsx": (
        1,
        "the table",
        101,
        inf,
        0,
        {"qx": 0.0055746231228113174, "age_hi": 1},
    ),
    "national/fr_insee/fm_t68.xlsx": (
        116,
        "2017-2019, male",
        105,
        105,
        80,
        {"qx": 0.04416, "lx": 59879},
    ),
    "nonhuman/medfly_deaths_by_day.csv": (
        2,
        "male",
        171,
        172 / 365.25,
        1 / 365.25,
        {"deaths": 898},
    ),
} | {
    f"hmd/eight_countries/{code}.bltper_1x1.txt": (
        5,
        f"{name}, 2000, both",
        111,
        inf,
        80,
        {"mx": mx, "qx": qx, "lx": lx},
    )
    for code, (name, mx, qx, lx) in EIGHT.items()
}
PEOPLE = {
    "idl/by_country_fra.txt": {"FRA": (4000, 3512)},
    "idl/pooled.csv": {"DEU": (800, 708), "UK": (300, 252), "USA": (200, 170)},
    "idl/early_uk.csv": {"UK": (60, 51)},
}
REFUSED = {
    "hmd/FRATNP_2022-04-11/FRATNP.Population.txt": "head counts",
    "national/ca_statcan/1310011401-eng.csv": "life expectancies only",
    "eurostat/estat_demo_mlexpec.tsv.gz": "life expectancies only",
}


@pytest.fixture(scope="module")
def sample(samples):
    return cache(lambda *paths: read(*(samples / path for path in paths)))


def test_every_file_of_the_manifest_is_covered(samples):
    with (samples / "MANIFEST.tsv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream, delimiter="\t"))
    assert {row["path"] for row in rows} == {*TABLES, *PEOPLE, *REFUSED}
    assert {row["path"] for row in rows if row["expected"].startswith("refuse")} == set(REFUSED)


@pytest.mark.parametrize("path", TABLES)
def test_tables(sample, path):
    count, name, rows, end, age, values = TABLES[path]
    found = named(sample(path))
    table = found[name]
    assert count in (len(found), None)
    assert (rows, end) in ((len(table.age_lo), table.age_hi[-1]), (None, None))
    assert {column: at(table, age, column) for column in values} == values
    if "lx" in values:
        assert (table.kind, table.deaths) == ("lifetable", None)


@pytest.mark.parametrize("path", PEOPLE)
def test_people(sample, path):
    found = named(sample(path))
    assert len(found) == 2 * len(PEOPLE[path])
    for country, (everyone, women) in PEOPLE[path].items():
        assert (found[f"{country}, female"].n, found[f"{country}, male"].n) == (
            women,
            everyone - women,
        )


@pytest.mark.parametrize("path", REFUSED)
def test_refusals(samples, path):
    assert REFUSED[path] in refusal(samples / path)


def test_life_expectancies_are_refused_under_any_name(samples):
    start = gzip.decompress((samples / "eurostat/estat_demo_mlexpec.tsv.gz").read_bytes())[:30_000]
    assert "life expectancies only" in refusal(start.rpartition(b"\n")[0])


def test_norwegians_born_in_1881(sample):
    found = named(sample("hmd/NOR_2024-08-01/NOR.Deaths_lexis.txt"))
    men, women = found["Norway, born 1881, male"], found["Norway, born 1881, female"]
    assert [round(t.deaths[t.age_lo >= 80].sum(), 1) for t in (men, women)] == [4780.0, 6498.0]
    assert men.extinct
    assert not found["Norway, born 1930, male"].extinct


def test_the_danish_revision_changes_six_datasets(sample):
    old, new = (
        fingerprint(sample(deaths, DNK + "Exposures_1x1.txt"))
        for deaths in ("hmd/DNK_2018-04-23/DNK.Deaths_1x1.txt", DNK + "Deaths_1x1.txt")
    )
    assert {name for name in old if old[name] != new[name]} == {
        f"denmark, {year}, {sex}" for year in (2003, 2004) for sex in ("female", "male", "both")
    }


def test_single_ages_are_regrouped_to_five_years(sample):
    fine = named(sample("hmd/AUS_2019-03-15/AUS.Exposures_1x10.txt"))["Australia, 2000-2009, male"]
    paired = named(sample("hmd/AUS_2019-03-15"))["Australia, 2000-2009, male"]
    assert at(paired, 80, "exposure") == pytest.approx(fine.exposure[80:85].sum())
    assert at(paired, 80, "deaths") == 116944.69


def test_what_is_left_out_is_accounted_for(sample):
    assert "15 series: every value is missing" in left_out(
        sample("hmd/BEL_2021-09-25/BEL.Deaths_1x1.txt")
    )
    wonder = sample("national/us_wonder/single_age_by_sex_2016.txt")
    assert sum(s.numbers.n for s in wonder.series) + 40 + 97 == 2744248
    assert "2 rows: the age is not known" in left_out(wonder)
    women = named(wonder)["2016, female"]
    assert np.isnan(women.exposure[85:]).all()
    assert women.deaths[-1] == 22790
    flies = named(sample("nonhuman/medfly_deaths_by_day.csv"))
    assert (flies["male"].n, flies["female"].n) == (598118, 605528)


@pytest.mark.parametrize("case", [str.lower, str.upper])
@pytest.mark.parametrize(
    "path",
    ["national/cz_czso/UT_Kannisto_2019M.csv", "national/us_ssa/PerLifeTables_F_Hist_TR2020.csv"],
)
def test_symbols_that_differ_only_in_case_survive_its_loss(samples, path, case):
    text = "\n".join((samples / path).read_text().splitlines()[:245])
    assert fingerprint(read(case(text))) == fingerprint(read(text))


RESAVED = {
    CZE + "Deaths_1x1.txt": None,
    "hmd/USA_2013-06-24/USA.bltper_5x1.txt": None,
    "hmd/NOR_2024-08-01/NOR.Deaths_lexis.txt": None,
    "national/de_destatis/12621-0001_2022-24_wide.csv": ";",
    "national/us_wonder/single_age_by_sex_2016.txt": "\t",
    "national/us_ssa/PerLifeTables_F_Hist_TR2020.csv": ",",
    "nonhuman/medfly_deaths_by_day.csv": ",",
    "idl/pooled.csv": ";",
    "idl/by_country_fra.txt": ";",
}


@pytest.mark.parametrize("path", RESAVED)
def test_a_providers_file_saved_again_by_excel(samples, path):
    lines = (samples / path).read_text("utf-8-sig").splitlines(keepends=True)
    lines = lines[: 445 if "lexis" in path else 245]
    name, separator = path.rpartition("/")[2], RESAVED[path]
    if separator:
        rows = list(csv.reader(lines, delimiter=separator))
    else:
        rows = [lines[0].strip().split("\t"), *(line.split() for line in lines[1:])]

    def typed(cell):
        number = re.fullmatch(r"\d+([.,]\d+)?", cell)
        return float(cell.replace(",", ".")) if number else cell or None

    cells = [[typed(cell) for cell in row] for row in rows]
    width = max(map(len, cells))
    writer = csv.writer(german := io.StringIO(), delimiter=";")
    for row in cells:
        texts = [f"{c:.15g}".replace(".", ",") if isinstance(c, float) else c for c in row]
        writer.writerow(texts + [None] * (width - len(row)))
    expected = fingerprint(read((name, "".join(lines).encode())))
    assert fingerprint(read(workbook({"Sheet1": cells}))) == expected
    assert fingerprint(read(german.getvalue().encode("cp1252"))) == expected
    assert fingerprint(read(german.getvalue().upper().encode("utf-16"))) == expected
