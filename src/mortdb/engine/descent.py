"""Bounded Levenberg-Marquardt on many problems at once (Madsen, Nielsen and Tingleff, 2004).

The curvature is at first that of Gauss-Newton or Fisher scoring. The searches that this leaves
unfinished, as a law that fits badly does, go on with the exact one.
"""

import numpy as np

from mortdb.data import Floats
from mortdb.engine.problem import Found, Problem
from mortdb.engine.steps import Attempt, attempt, quadratic
from mortdb.laws.calculus import Flags

_LEAST_DAMPING = 1e-12
_PATIENCE = 10  # iterations between two looks at whether a search still gets anywhere
_SAME_BOWL = 0.2  # of the objective's noise


def descend(
    problem: Problem,
    point: Floats,
    iterations: int = 500,
    tolerance: float = 1e-10,
    *,
    rivals: int = 1,
    near: bool = False,
) -> Found:
    """Search downhill from one point a row.

    Each run of `rivals` rows is one dataset's, of which only the best counts: a search ends early
    when it joins that one, or cannot catch up with it. One that is `near` starts undamped.
    """
    count, k = point.shape
    parts = [(part.sample, part.cells(point[rows])) for rows, part in problem.blocks(count)]
    value = np.concatenate([sample.value(cells) for sample, cells in parts])
    found = Found(point.copy(), value.copy(), np.full(count, k == 0), np.ones(count, np.int64))
    rows = np.flatnonzero(np.isfinite(value) & (k > 0))
    if not len(rows):
        return found
    problem, point, value = problem.take(rows), point[rows], value[rows]
    cells = np.concatenate([cells for _, cells in parts])[rows]
    scale, before, hoped = problem.first_scale(point), value, np.zeros(len(rows))
    damping, growth = np.full(len(rows), 1e-8 if near else 1e-4), np.full(len(rows), 2.0)
    # A log-likelihood is large however well the law fits, so its size says less than a deviance's.
    exact_from, telling = (min(k, 6) * k, 1.0) if problem.sample.curved else (4, 1e-3)
    for iteration in range(1, iterations + 1):
        new = _attempts(problem, (point, cells, value), scale, damping, iteration > exact_from)
        scale = problem.rescaled(point, new.size, new.curvature)
        better, promised = new.value < value, new.promised
        ratio = np.clip((value - new.value) / promised, 0, 1)
        enough = tolerance * (np.abs(value) * telling + 1e-4 * new.size[:, 0])
        # What is left after a good step shrinks as the promises have been shrinking.
        left = promised * np.where(ratio > 0.75, np.fmin(10 * promised / hoped, 1), 1)
        flat = ~(left > enough) & (promised > -enough)
        # Damping may hide a gain, so a search ends only undamped or after a step has failed.
        done = (flat & ((damping <= 1e-7) | (growth > 2))) | (damping > 1e12)
        damping, growth = _adapted(damping, growth, ratio, better, flat)
        worse = np.flatnonzero(~better)
        for tried, kept in zip(new[:3], (point, cells, value), strict=True):
            tried[worse] = kept[worse]
        point, cells, value, hoped = new.point, new.cells, new.value, promised
        found.point[rows], found.value[rows] = point, value
        found.evaluations[rows] += new.evaluations.astype(np.int64)

        dataset = rows // rivals
        leader = dataset * rivals + found.value.reshape(-1, rivals).argmin(axis=1)[dataset]
        behind = value - found.value[leader]
        apart = quadratic(new.curvature, point - found.point[leader])
        noise = problem.sample.noise(found.value[leader])
        beaten = (leader != rows) & (np.maximum(apart, behind) < _SAME_BOWL * noise)
        if iteration % _PATIENCE == 0:
            gain = before - value
            done |= (gain < 1e3 * enough) & (iteration > _PATIENCE)
            hopeless = (behind > 30 * gain) & ((behind > noise) | (iteration >= 3 * _PATIENCE))
            crawling = (leader != rows) & (gain < 1e-3 * noise) & (iteration >= 5 * _PATIENCE)
            beaten |= hopeless | crawling
            before = value
        if (ended := done | beaten).any():
            found.converged[rows[done]] = True
            going = np.flatnonzero(~ended)
            if not len(going):
                break
            problem, rows = problem.take(going), rows[going]
            state = (point, value, cells, scale, before, hoped, damping, growth)
            point, value, cells, scale, before, hoped, damping, growth = (
                array.take(going, axis=0) for array in state
            )
    return found


def _attempts(
    problem: Problem,
    here: tuple[Floats, Floats, Floats],
    scale: Floats,
    damping: Floats,
    exact: bool,
) -> Attempt:
    point, cells, value = here
    parts = [
        attempt(part, (point[rows], cells[rows], value[rows]), scale[rows], damping[rows], exact)
        for rows, part in problem.blocks(len(point))
    ]
    return parts[0] if len(parts) == 1 else Attempt(*map(np.concatenate, zip(*parts, strict=True)))


def _adapted(
    damping: Floats, growth: Floats, ratio: Floats, better: Flags, flat: Flags
) -> tuple[Floats, Floats]:
    """Less damping the more a step kept its promise, and ever more after each failure."""
    kept = 2 * ratio - 1
    shrink = np.where(ratio > 0.9, 0.03, np.maximum(0.2, 1 - kept * kept * kept))
    damping = np.where(better, damping * shrink, np.maximum(damping, 1e-9) * growth)
    damping = np.where(flat, _LEAST_DAMPING, np.maximum(damping, _LEAST_DAMPING))
    return damping, np.where(better | flat, 2.0, np.maximum(2 * growth, 8))
