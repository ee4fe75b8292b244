import pytest

from driver import Mortdb

FRENCH_LAWS = "-m wstar2 gompertz weibull"


@pytest.fixture(scope="session")
def norway(new_location, papers):
    """The Norwegian cohorts with four laws. Tests only read it."""
    cli = Mortdb(new_location())
    cli("import", papers / "norway.csv")
    cli("fit norway -m gompertz makeham kannisto weibull")
    return cli


@pytest.fixture(scope="session")
def france(new_location, papers):
    """The French cohort, fitted, revised and refreshed. Tests only read it."""
    cli = Mortdb(new_location())
    cli("import --name france", papers / "france_women_born_to_1902.csv")
    cli(f"fit france {FRENCH_LAWS} --pool none")
    revised = papers / "france_women_born_to_1902_revised.csv"
    cli("import --name france --note 'Recounted in 2021'", revised)
    cli("refresh")
    return cli
