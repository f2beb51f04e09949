"""The pose to draw a robot in, whose zero may leave a loop open or lie outside its limits."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from kinegraph._core.tolerances import CLOSED, DRAWING, NEAR_CALL
from kinegraph._core.types import FloatArray, Span
from kinegraph.errors import InputError
from kinegraph.io.common import note
from kinegraph.io.robots.tree import JointValues, Robot
from kinegraph.model import values

STARTS = 16  # of the search for a closed pose
MOST_COORDINATES = 300  # with loops; the search is dense
BALL_WEIGHTS = (1e-2, 1e-4, 1e-6)  # of a ball's turn against the gaps, in one fit after another
ENDLESS = (-math.inf, math.inf)


def followers(robot: Robot) -> dict[str, tuple[str, float, float]]:
    """For each tied joint: the joint that leads it in the end, the ratio and the offset."""
    ties = {tie.driven: tie for tie in robot.ties.values()}
    found: dict[str, tuple[str, float, float]] = {}
    for name in ties:
        trail: dict[str, None] = {}
        while name in ties and name not in found:
            if name in trail:
                raise InputError(f"joints.{name}: follows itself")
            trail[name], name = None, ties[name].driver
        for name in reversed(trail):
            driver, _, ratio, offset = ties[name]
            leader, gain, start = found.get(driver, (driver, 1.0, 0.0))
            start = values.number(ratio * start + offset, f"joints.{name}")
            found[name] = leader, values.number(ratio * gain, f"joints.{name}"), start
    return found


def agreed_limits(robot: Robot, lost: list[str]) -> dict[str, Span]:
    """The joints' limits. Those of a coupled joint are dropped if they leave no travel."""
    limits = {name: joint.limits for name, joint in robot.joints.items() if joint.limits}
    dropped = []
    for name, (leader, ratio, offset) in followers(robot).items():
        if name not in limits:
            continue
        low, high = limits.get(leader, ENDLESS)
        least, most = sorted((end - offset) / ratio for end in limits[name]) if ratio else (0, 0)
        if max(low, least) >= min(high, most):
            dropped.append(name)
            del limits[name]
        elif not least <= np.clip(0, low, high) <= most:  # a motion starts within the leader's
            limits[leader] = max(low, least), min(high, most)
    note(lost, "limits that would keep a coupled joint from following", dropped)
    return limits


def spread(space: JointValues, leading: dict[str, float]) -> FloatArray:
    """The state with these values, the other joints at zero, and the tied ones following."""
    state, given = np.zeros(space.count), dict(leading)
    for name, (leader, ratio, offset) in followers(space.robot).items():
        given[name] = ratio * leading.get(leader, 0.0) + offset
    for name, value in given.items():
        state[space.first[name]] = value / space.unit(name)
    return state


def closed_pose(space: JointValues, limits: dict[str, Span], held: Iterable[str]) -> FloatArray:
    """A state near zero that closes the loops within the limits, ``held`` unmoved if it can."""
    start = spread(space, {name: float(np.clip(0, *ends)) for name, ends in limits.items()})
    if np.abs(space.residuals(start)).max(initial=0) <= DRAWING:
        return start
    from scipy.optimize import least_squares  # slow to load

    low, high = np.full((space.count, 2), ENDLESS).T
    for name, ends in limits.items():
        low[space.first[name]], high[space.first[name]] = np.divide(ends, space.unit(name))

    # A rod between balls can spin idly. Unless balls are held back, rounding errors set it going.
    balls = np.zeros(space.count, dtype=bool)
    for name in (name for name, joint in space.robot.joints.items() if joint.type == "S"):
        balls[space.first[name] :][:3] = True

    def nearer(
        state: FloatArray, free: np.ndarray, weight: float, anchor: FloatArray
    ) -> FloatArray:
        state = state.copy()

        def residuals(part: FloatArray) -> FloatArray:
            state[free] = part
            return np.append(space.residuals(state), weight * (state - anchor)[balls])

        def jacobian(part: FloatArray) -> FloatArray:
            state[free] = part
            return np.vstack([space.jacobian(state), weight * np.eye(space.count)[balls]])[:, free]

        bounds = low[free], high[free]
        state[free] = least_squares(
            residuals, state[free], jacobian, bounds, xtol=1e-15, gtol=1e-15, max_nfev=100
        ).x
        return state

    def settled(guess: FloatArray, free: np.ndarray) -> FloatArray:
        state, anchor = np.where(free, guess, start).clip(low, high), start
        for weight in (BALL_WEIGHTS if balls.any() else (0.0,)) if free.any() else ():
            state = anchor = nearer(state, free, weight, anchor)
        return state

    def miss(state: FloatArray) -> float:
        return float(np.abs(space.residuals(state)).max())

    movable, random, tried = low < high, np.random.default_rng(0), []
    passive = movable.copy()
    passive[[space.first[name] for name in held]] = False
    for number in range(STARTS):
        noise = number // 2 * 0.3 * random.normal(size=space.count)
        tried.append(settled(start + noise, movable if number % 2 else passive))
        if miss(tried[-1]) <= CLOSED:
            break
    if miss(best := min(tried, key=miss)) <= DRAWING:
        return best
    place, gap = max(space.gaps(best).items(), key=lambda item: float(np.abs(item[1]).max()))
    apart = space.size * float(np.linalg.norm(gap[:3]))
    left = f"; its ends stay {apart:.3g} m apart" * (len(gap) > 1 and apart > DRAWING * space.size)
    raise InputError(
        f"{place}: no pose was found that closes it{' within the limits' * bool(limits)}{left}"
    )


def independent(
    space: JointValues, state: FloatArray, joints: Iterable[str], locked: Iterable[str]
) -> list[str]:
    """Those of ``joints`` that can still move while the ones before them are held."""
    from scipy.linalg import null_space  # slow to load

    rows = np.eye(space.count)
    matrix = np.vstack([space.jacobian(state), *(rows[space.first[name]] for name in locked)])
    motions, chosen = null_space(matrix, DRAWING), []
    for name in joints:
        if np.linalg.norm(share := motions[space.first[name]]) > NEAR_CALL * DRAWING:
            chosen.append(name)
            motions = motions @ null_space(share[None])
    return chosen
