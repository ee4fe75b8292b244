"""One damped Newton step within bounds, for many problems at once."""

from typing import NamedTuple

import numpy as np

from mortdb.data import Floats
from mortdb.engine.problem import Problem, correlation, products
from mortdb.engine.samples import Rows
from mortdb.laws.calculus import Flags

_LONGEST_LOG_STEP = 4.0


class Attempt(NamedTuple):
    """Where a step led, and what was learnt on the way."""

    point: Floats
    cells: Floats
    value: Floats
    promised: Floats  # the gain if the objective were quadratic
    curvature: Floats
    size: Floats
    evaluations: Floats


def attempt(
    problem: Problem,
    here: tuple[Floats, Floats, Floats],
    scale: Floats,
    damping: Floats,
    exact: bool,
) -> Attempt:
    """Step from each row's point, cells and value. `exact` pays for the true curvature."""
    (point, cells, value), sample, k = here, problem.sample, len(problem.free)
    slopes = problem.jacobian(point, cells, scale)
    slope, weight = sample.loss.slopes(sample.observed, cells)
    weighted = slopes * weight[:, None]
    gradient, curvature = products(slopes, slope[:, None])[:, :, 0], products(weighted, slopes)
    low, high = problem.box()
    reach = np.where(problem.log, np.maximum(_LONGEST_LOG_STEP, np.abs(point) / 4), np.inf)
    floor, ceiling = np.maximum(low, point - reach), np.minimum(high, point + reach)
    pinned = ((point <= low) & (gradient > 0)) | ((point >= high) & (gradient < 0))
    model = curvature
    if exact:
        second = sample.loss.second(sample.observed, cells)
        full = products(slopes * second[:, None], slopes)
        model = _if_positive(full + problem.bending(point, cells, slope, scale), curvature, pinned)
    trial, promised, pinned = _step(point, gradient, model, damping, (floor, ceiling), pinned)
    new = problem.cells(trial)
    tried = sample.value(new)
    spent = np.full(len(point), k + 1.0 + exact * k * (k + 1))

    # A straight step leaves a curved valley. Take back what the cells did beyond their slopes
    # (the second-order correction of Fletcher, 1982).
    rows = np.flatnonzero((value - tried < promised / 2) & (promised > 1e-9 * np.abs(value)))
    if len(rows):
        linear = (slopes[rows] * (trial - point)[rows, :, None]).sum(axis=1)
        pull = products(weighted[rows], (new[rows] - cells[rows] - linear)[:, None])[:, :, 0]
        box = floor[rows], ceiling[rows]
        back, _, _ = _step(trial[rows], pull, curvature[rows], damping[rows], box, pinned[rows])
        some = problem.take(rows)
        corrected = some.cells(back)
        outcome = some.sample.value(corrected)
        spent[rows] += 1
        better = outcome < tried[rows]
        rows = rows[better]
        trial[rows], new[rows], tried[rows] = back[better], corrected[better], outcome[better]
    return Attempt(trial, new, tried, promised, curvature, sample.size(cells, weight), spent)


def _if_positive(exact: Floats, approximate: Floats, pinned: Flags) -> Floats:
    """The exact curvature where it is positive along the coordinates that can move."""
    _, root = correlation(approximate)
    moving = ~pinned & (root < np.inf)
    exact = np.where(moving[:, :, None] & moving[:, None, :], exact, 0.0)
    scaled = exact / (root[:, :, None] * root[:, None, :])
    finite = np.isfinite(scaled).all(axis=(1, 2), keepdims=True)
    lowest = np.linalg.eigvalsh(np.where(finite, scaled, 0.0))[:, :1, None]
    return np.where(finite & (lowest > -1e-14), exact, approximate)


def _step(
    point: Floats,
    gradient: Floats,
    curvature: Floats,
    damping: Floats,
    box: tuple[Floats, Floats],
    pinned: Flags,
) -> tuple[Floats, Floats, Flags]:
    """Where the damped step ends in the box, the gain it promises, and what a bound holds."""
    matrix, root = correlation(curvature)
    slope = gradient / root
    slope[~np.isfinite(slope)] = 0.0
    unit = np.eye(slope.shape[1])
    damped = matrix + damping[:, None, None] * unit
    pinned = pinned | (root == np.inf)
    root = np.where(root < np.inf, root, 1.0)
    least, most = ((edge - point) * root for edge in box)
    step = np.zeros_like(slope)
    rows: Rows = slice(None)
    while True:
        # Go as far as the first bound in the way, hold that coordinate there, and solve again.
        held, now = pinned[rows], step[rows]
        system = np.where(held[:, :, None], unit, damped[rows])
        aim = np.where(held, now, _solved(system, np.where(held, now, -slope[rows])))
        out = np.flatnonzero(((aim < least[rows]) | (aim > most[rows])).any(axis=1))
        now, step[rows] = now[out], aim
        if not len(out):
            break
        rows, aim = np.arange(len(step))[rows][out], aim[out]
        wall = np.clip(aim, least[rows], most[rows])
        share = np.where(wall == aim, np.inf, np.nan_to_num((wall - now) / (aim - now)))
        first = share.min(axis=1, keepdims=True)
        inside = np.clip(now + first * (aim - now), least[rows], most[rows])
        step[rows] = np.where(share == first, wall, inside)
        pinned[rows] |= share == first
    promised = -(step * slope).sum(axis=1) - quadratic(matrix, step)
    reached = np.where(step <= least, box[0], np.where(step >= most, box[1], point + step / root))
    return reached, promised, pinned


def quadratic(curvature: Floats, step: Floats) -> Floats:
    """What a step from the bottom of each bowl would cost."""
    return np.asarray((step[:, None] @ curvature @ step[:, :, None])[:, 0, 0] / 2)


def _solved(systems: Floats, sides: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(systems, sides[:, :, None])[:, :, 0])
    except np.linalg.LinAlgError:
        if len(systems) == 1:
            return np.zeros_like(sides)
        halves = zip(np.array_split(systems, 2), np.array_split(sides, 2), strict=True)
        return np.concatenate([_solved(*half) for half in halves])
