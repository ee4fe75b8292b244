"""Bounded Levenberg-Marquardt on many problems at once (Madsen, Nielsen and Tingleff, 2004).

The curvature is at first that of Gauss-Newton or Fisher scoring. The searches that this leaves
unfinished, as a law that fits badly does, go on with the exact one.
"""

import numpy as np

from mortdb.data import Floats
from mortdb.engine import losses
from mortdb.engine.problem import Found, Problem, correlation, products

_LEAST_DAMPING = 1e-12
_LONGEST_LOG_STEP = 4.0
_PATIENCE = 25  # iterations over which a search along a flat ridge must still gain something


def descend(problem: Problem, point: Floats, iterations: int, tolerance: float) -> Found:
    """Search downhill from one point a row."""
    count, k = point.shape
    value = problem.value(point)
    found = Found(point.copy(), value.copy(), np.full(count, k == 0), np.ones(count, np.int64))
    rows = np.flatnonzero(np.isfinite(value) & (k > 0))
    problem, point, value = problem.take(rows), point[rows], value[rows]
    if not len(rows):
        return found
    cells = np.concatenate([part.cells(point[r]) for r, part in problem.blocks(len(rows))])
    low, high = (np.broadcast_to(edge, point.shape) for edge in problem.box())
    scale, before = problem.first_scale(point), value
    damping, growth = np.full(len(rows), 1e-4), np.full(len(rows), 2.0)
    exact_from = 5 if problem.sample.loss is losses.LOG_LIKELIHOOD else 6 * k
    spent = 1
    for iteration in range(1, iterations + 1):
        exact = iteration > exact_from
        spent += k + 1 + exact * k * (k + 1)
        gradient, curvature, size = _local(problem, point, cells, scale, exact)
        scale = problem.rescaled(point, size, curvature)
        reach = np.where(problem.log, _LONGEST_LOG_STEP, np.inf)
        down, up = np.maximum(low - point, -reach), np.minimum(high - point, reach)
        step, promised = _step(gradient, curvature, damping, down, up)
        trial = np.where(
            step <= low - point, low, np.where(step >= high - point, high, point + step)
        )
        tried = np.empty(len(rows))
        for block, part in problem.blocks(len(rows)):
            new = part.cells(trial[block])
            tried[block] = part.sample.value(new)
            np.copyto(cells[block], new, where=(tried[block] < value[block])[:, None])
        better = tried < value
        ratio = np.clip((value - tried) / promised, 0, 1)
        enough = tolerance * (np.abs(value) + 1e-4 * size[:, 0])
        flat = ~(promised > enough) & (promised >= 0)
        # Damping may hide a gain, so a search ends only undamped or after a step has failed.
        done = (flat & ((damping <= 1e-7) | (growth > 2))) | (damping > 1e12)
        shrink = np.maximum(0.1, 1 - (2 * ratio - 1) ** 2 * (2 * ratio - 1))
        damping = np.where(better, damping * shrink, np.maximum(damping, 1e-9) * growth)
        damping = np.where(flat, _LEAST_DAMPING, np.maximum(damping, _LEAST_DAMPING))
        growth = np.where(better | flat, 2.0, np.maximum(2 * growth, 8))
        point, value = np.where(better[:, None], trial, point), np.where(better, tried, value)
        if iteration % _PATIENCE == 0:
            done |= before - value < 1e4 * enough
            before = value
        ended = done | (iteration == iterations)
        if ended.any():
            at = rows[ended]
            found.point[at], found.value[at] = point[ended], value[ended]
            found.converged[at], found.evaluations[at] = done[ended], spent
            going = np.flatnonzero(~ended)
            if not len(going):
                break
            problem, rows = problem.take(going), rows[going]
            state = (point, value, cells, low, high, scale, before, damping, growth)
            point, value, cells, low, high, scale, before, damping, growth = (
                array.take(going, axis=0) for array in state
            )
    return found


def _local(
    problem: Problem, point: Floats, cells: Floats, scale: Floats, exact: bool
) -> tuple[Floats, Floats, Floats]:
    """The objective's gradient, a positive curvature, and the size of the cells."""
    count, k = point.shape
    gradient, curvature, size = np.empty((count, k)), np.empty((count, k, k)), np.empty((count, 1))
    for rows, part in problem.blocks(count):
        sample, here = part.sample, (point[rows], cells[rows])
        slopes = part.jacobian(*here, scale[rows])
        slope, weight = sample.loss.slopes(sample.observed, cells[rows])
        gradient[rows] = products(slopes, slope[:, None])[:, :, 0]
        curvature[rows] = products(slopes * weight[:, None], slopes)
        size[rows] = sample.size(cells[rows], weight)
        if exact:
            second = sample.loss.second(sample.observed, cells[rows])
            full = products(slopes * second[:, None], slopes) + part.bending(
                *here, slope, scale[rows]
            )
            curvature[rows] = _made_positive(full, curvature[rows])
    return gradient, curvature, size


def _made_positive(exact: Floats, approximate: Floats) -> Floats:
    usable = np.isfinite(exact).all(axis=(1, 2), keepdims=True)
    _, root = correlation(approximate)
    outer = root[:, :, None] * root[:, None, :]
    scaled = np.nan_to_num(exact / outer, posinf=0, neginf=0)
    lowest = np.linalg.eigvalsh(scaled)[:, :1, None]
    return np.where(usable & (lowest >= 0), exact, approximate)


def _step(
    gradient: Floats, curvature: Floats, damping: Floats, down: Floats, up: Floats
) -> tuple[Floats, Floats]:
    """The damped Newton step between `down` and `up`, and the gain that it promises."""
    matrix, root = correlation(curvature)
    slope = gradient / root
    slope[~np.isfinite(slope)] = 0.0
    k = slope.shape[1]
    damped = matrix + damping[:, None, None] * np.eye(k)
    pinned = ((down >= 0) & (slope > 0)) | ((up <= 0) & (slope < 0)) | (root == np.inf)
    root = np.where(root < np.inf, root, 1.0)
    least, most = down * root, up * root
    step, edge = np.zeros_like(slope), np.zeros_like(slope)
    rows: slice | np.typing.NDArray[np.intp] = slice(None)
    for _ in range(k + 1):
        # Go as far as the first bound in the way, hold that coordinate there, and solve again.
        held, now = pinned[rows], step[rows]
        system = np.where(held[:, :, None], np.eye(k), damped[rows])
        aim = _solved(system, np.where(held, now, -slope[rows]))
        aim = np.where(held, now, aim)
        wall = np.where(aim < now, least[rows], most[rows])
        share = np.where(held | (aim == now), np.inf, (wall - now) / (aim - now))
        first = share.min(axis=1, keepdims=True)
        hit = (share == first) & (first < 1)
        edge[rows] += hit * np.sign(aim - now)
        step[rows] = np.where(first < 1, now + np.maximum(first, 0) * (aim - now), aim)
        pinned[rows] |= hit
        rows = np.arange(len(step))[rows][first[:, 0] < 1]
        if not len(rows):
            break
    promised = -(step * (slope + (matrix * step[:, None]).sum(axis=2) / 2)).sum(axis=1)
    return np.where(edge < 0, down, np.where(edge > 0, up, step / root)), promised


def _solved(systems: Floats, sides: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(systems, sides[:, :, None])[:, :, 0])
    except np.linalg.LinAlgError:
        if len(systems) == 1:
            return np.zeros_like(sides)
        halves = zip(np.array_split(systems, 2), np.array_split(sides, 2), strict=True)
        return np.concatenate([_solved(*half) for half in halves])
