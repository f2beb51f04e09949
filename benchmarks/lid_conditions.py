"""Struts for cold days, and round a pipe: ``place_spring`` beside SciPy's differential evolution.

The peer has the lid in closed form, vectorised, on 81 poses, and the same bounds on the strut. Each
answer is scored by that formula on 2,001 poses, as the greatest force at the handle; a missed
demand counts a hundredfold. Times are CPU time, and ours includes the advice and the checks.
"""

import time
from typing import NamedTuple

import numpy as np
from scipy.optimize import differential_evolution

import kinegraph as kg

DIAMETER, RADIUS, PAST = 20, 15, np.radians(25)


class Case(NamedTuple):
    mass: float
    reach: float  # to the mass centre, and half that to the handle
    opening: float
    ground: list
    lid: list
    temperatures: tuple = (20, 20)
    friction: float = 0
    biased: bool = False
    pipe: complex | None = None


CASES = {
    "hatch, 0 to 35 °C": Case(
        18,
        450,
        np.radians(75),
        [(0, 200), (-250, -60)],
        [(150, 500), (-40, -25)],
        (0, 35),
        40,
        True,
    ),
    "lid, round a pipe": Case(
        12, 400, np.radians(80), [(-50, 150), (-300, -50)], [(100, 400), (-40, -10)], pipe=120 - 60j
    ),
}


def hand(x, case, poses=81):
    """Of the two ends and the force."""
    angles, weight = np.linspace(0, case.opening, poses)[:, None], case.mass * 9.80665
    foot, eye = x[0] + 1j * x[1], (x[2] + 1j * x[3]) * np.exp(1j * angles)
    span = np.abs(eye - foot)
    low, high, lever = span.min(0), span.max(0), (foot.conjugate() * eye).imag / span
    push = x[4] * (1 + 0.3 * (high - span) / (high - low))
    cold, hot = (
        weight * case.reach * np.cos(angles) - push * lever * (t + 273.15) / 293.15
        for t in case.temperatures
    )
    rubs, handle = case.friction * np.abs(lever), 2 * case.reach
    missed = [high - 2 * low + 4 * DIAMETER, 1.3 * x[4] - 10 * weight]
    if case.biased:
        spare = 0.02 * weight * case.reach
        opens = (np.maximum(cold, hot) + rubs)[angles[:, 0] >= PAST - 1e-9].max(0)
        missed += [(spare - (np.minimum(cold, hot) + rubs)[0]) / handle, (spare + opens) / handle]
    if case.pipe:
        share = (((case.pipe - foot) / (eye - foot)).real).clip(0, 1)
        missed.append(
            RADIUS + DIAMETER / 2 - np.abs(foot + share * (eye - foot) - case.pipe).min(0)
        )
    peak = (np.maximum(np.abs(cold), np.abs(hot)) + rubs).max(0) / handle
    return peak + 100 * (np.array(missed) - 1e-2).clip(0).sum(0)


def ours(case, seed):
    lid = kg.Builder(length_unit="mm")
    lid.joint("A", "R", "ground", "lid", at=(0, 0), limits=(0, case.opening))
    lid.link("lid", mass=case.mass, com=(case.reach, 0), points={"grip": (2 * case.reach, 0)})
    if case.pipe:
        lid.solid("pipe", "ground", ends=[(case.pipe.real, case.pipe.imag)] * 2, radius=RADIUS)
    asked = {"stays_shut": True, "opens_past": PAST} if case.biased else {}
    asked |= {"friction": case.friction, "temperatures": case.temperatures, "handle": "grip"}
    room = {"ground": case.ground, "lid": case.lid}
    found = kg.place_spring(lid.build(), "gas_strut", room, progression=1.3, seed=seed, **asked)
    return [*np.ravel(found.springs[0].ends), found.springs[0].force.force]


def theirs(case, seed):
    options = {"vectorized": True, "updating": "deferred", "seed": seed}
    bounds = [*case.ground, *case.lid, (0, 3000)]
    return differential_evolution(hand, bounds, args=(case,), **options).x


def timed(work, case, seed):
    start = time.process_time()
    found = np.array(work(case, seed))
    return time.process_time() - start, hand(found[:, None], case, 2001)[0], found[4]


for name, case in CASES.items():
    print(f"{name}, medians of five seeds:")
    for who, work in {"kinegraph": ours, "differential evolution": theirs}.items():
        seconds, force, strut = np.median([timed(work, case, seed) for seed in range(5)], axis=0)
        print(f"  {who}: {force:.2f} N by hand, a strut of {strut:.0f} N, {seconds:.2f} s")
