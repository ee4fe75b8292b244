import math
import re

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import gamma

from engine.support import TRUTHS
from mortdb import laws

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the engine silences them too
SPREADSHEET = {
    **{name: getattr(math, name) for name in ("exp", "atan", "sqrt", "erf")},
    "ln": math.log,
    "pi": lambda: math.pi,
    "gammadist": lambda x, k, scale, cumulative: gamma.cdf(x, k, scale=scale),
}


def at(function, x, values):
    columns = [np.array([[value]], dtype=float) for value in values.values()]
    return function(np.atleast_2d(np.asarray(x, dtype=float)), *columns)[0]


def variants(name, count=5):
    """A law's usual parameters, and seeded ones around them."""
    random, truth = np.random.default_rng(0), TRUTHS[name][2]
    near = [{k: v * random.uniform(0.98, 1.02) for k, v in truth.items()} for _ in range(count)]
    return [truth, *near]


def span(name):
    return 0.9 * (TRUTHS[name][1] - TRUTHS[name][0])


def test_every_built_in_law_has_a_truth_to_be_tested_on():
    built_in = {name: law for name, law in laws.registry().items() if law.citation}
    assert {name: law.names for name, law in built_in.items()} == {
        name: tuple(values) for name, (_, _, values) in TRUTHS.items()
    }


@pytest.mark.parametrize("name", TRUTHS)
def test_the_hazard_is_the_slope_of_the_cumulative_hazard(name):
    law, x = laws.get(name), np.arange(0.3, span(name))
    for values in variants(name):
        slope = (at(law.H, x + 1e-5, values) - at(law.H, x - 1e-5, values)) / 2e-5
        assert at(law.h, x, values) == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize("name", TRUTHS)
def test_survival_falls_from_one(name):
    for values in variants(name):
        survival = np.exp(-at(laws.get(name).H, np.linspace(0, span(name), 300), values))
        assert survival[0] == pytest.approx(1, abs=1e-12)
        assert (np.diff(survival) < 0).all()


@pytest.mark.parametrize("name", TRUTHS)
def test_the_printed_formulas_are_the_law(name):
    law, values, x = laws.get(name), TRUTHS[name][2], 7.0
    H, h = at(law.H, x, values)[0], at(law.h, x, values)[0]
    sides = {"h(x)": h, "H(x)": H, "S(x)": math.exp(-H), "q(x)/(1 - q(x))": math.expm1(h)}
    for formula in filter(None, (law.formula, law.integral)):
        left, right = formula.split(" = ")
        python = re.sub(r"\^", "**", right)
        assert eval(python, {**SPREADSHEET, **values, "x": x}) == pytest.approx(
            sides[left], rel=1e-9
        )


@pytest.mark.parametrize(
    ("name", "nested"), [(name, n) for name in TRUTHS for n in laws.get(name).nested]
)
def test_a_nested_law_is_a_special_case(name, nested):
    law, smaller = laws.get(name), laws.get(nested.law).configured(nested.options)
    values = {key: TRUTHS[nested.law][2][key] for key in smaller.names}
    embedded = {**TRUTHS[name][2], **nested.embed(values)}
    x = np.arange(1.0, 15)
    assert at(law.H, x, {key: embedded[key] for key in law.names}) == pytest.approx(
        at(smaller.H, x, values)
    )


@pytest.mark.parametrize("b", [-0.2, -1e-12, 0, 1e-12, 0.2])
@pytest.mark.parametrize("c", [-0.05, -1e-9, 0, 1e-9, 0.002])
def test_cumulative_hazards_stay_exact_as_their_slopes_vanish_or_turn(b, c):
    for name, values in [
        ("gompertz", {"a": 0.1, "b": b}),
        ("log-quadratic", {"a": -2, "b": b, "c": c}),
    ]:
        law = laws.get(name)
        exact = quad(lambda x, law=law, values=values: at(law.h, x, values)[0], 0, 20)[0]
        assert at(law.H, 20, values)[0] == pytest.approx(exact, rel=1e-8)
