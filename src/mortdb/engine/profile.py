"""The profile-likelihood interval of an endpoint."""

import numpy as np
from scipy.special import chdtri

from mortdb import laws
from mortdb.data import Floats
from mortdb.engine.descent import descend
from mortdb.engine.problem import Problem
from mortdb.engine.search import Search
from mortdb.laws import Law
from mortdb.question import Spec

_FAR = 1e-7  # a nearness at which the endpoint is as good as none


def endpoint_interval(
    search: Search, law: Law, spec: Spec, endpoint: Floats, best: Floats, alpha: float
) -> Floats | None:
    """The least and greatest x of the endpoints that the data do not reject: a row each.

    NaN is no limit. The search is on the nearness of the endpoint, which is 1 at the oldest age
    reached and 0 at infinity. None if the spec leaves no endpoint to profile.
    """
    if law.profile is None or ((spec.fixed or spec.bounds) and law.profile != law.name):
        return None
    law = laws.get(law.profile)
    at = next(j for j, parameter in enumerate(law.parameters) if parameter.endpoint)
    name, seen = law.names[at], search.seen
    if name in dict(spec.fixed) or any(name == bounded for bounded, _, _ in spec.bounds):
        return None
    held = Spec(law.name, fixed=(*spec.fixed, (name, 1.0)), bounds=spec.bounds)
    twice = np.tile(np.arange(len(best)), 2)
    problem = Problem.of(law, held, search.sample, seen)
    span = (seen.last * (1 + 1e-9) - seen.first)[:, 0]
    target = np.sqrt(chdtri(1, alpha))

    def excess(nearness: Floats, rows: "np.typing.NDArray[np.intp]") -> Floats:
        """The root of the rise in the objective, less that of the critical value."""
        omega = np.tile(seen.first + span[:, None], (2, 1))
        omega[rows, 0] = seen.first + span[twice[rows]] / nearness
        values = np.repeat(problem.held, len(rows), axis=0)
        values[:, at] = omega[rows, 0]
        some = problem.take(twice[rows])._replace(held=values)
        # What is left to fit is a factor of the hazard, near the one that gives the deaths seen.
        factor = seen.level[twice[rows]] * np.maximum(
            omega[rows] - seen.centre[twice[rows]], 1e-3 * span[twice[rows], None]
        )
        start = some.point(np.repeat(factor, len(some.free), axis=1))
        rise = descend(some, start, 100, 1e-10).value - best[twice[rows]]
        return np.asarray(np.sqrt(np.maximum(rise, 0)) - target)

    everything = np.arange(len(twice))
    inner = np.tile(np.clip(span / (endpoint[:, 0] - seen.first), _FAR, 1), 2)
    outer = np.repeat([1.0, _FAR], len(best))
    below, above = excess(inner, everything), excess(outer, everything)
    found = np.where(below > 0, np.nan, outer)
    rows = np.flatnonzero((below <= 0) & (above > 0))
    for _ in range(60):
        if not len(rows):
            break
        # The Illinois method, which bisects while the outer end is impossible.
        share = np.where(np.isfinite(above), below / (below - above), 0.5)[rows]
        found[rows] = inner[rows] + np.clip(share, 0.01, 0.99) * (outer - inner)[rows]
        value = excess(found[rows], rows)
        out, within = rows[value > 0], rows[value <= 0]
        outer[out], above[out], below[out] = found[out], value[value > 0], below[out] * 0.8
        inner[within], below[within] = found[within], value[value <= 0]
        above[within] *= 0.8
        rows = rows[(np.abs(value) > 1e-4) & (np.abs(outer - inner)[rows] > 1e-8)]
    x = seen.first + span[twice] / np.where(found > _FAR, found, np.nan)
    return np.asarray(x.reshape(2, -1).T)
