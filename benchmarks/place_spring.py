"""One strut, and one spring, on a lid: ``place_spring`` beside SciPy's differential evolution.

The peer has the lid's torque in closed form, vectorised, on 81 poses. Each answer is scored by that
formula on 2,001 poses. Times are CPU time, and ours includes the advice and the check by statics.
"""

import time

import numpy as np
from scipy.optimize import differential_evolution

import kinegraph as kg

OPEN, WEIGHT, RATIO = np.radians(80), 12 * 9.80665 * 400, 1.7
CASES = {  # the regions on the ground and the lid, the peer's other bounds, and the best known peak
    "gas_strut": ([(-50, 150), (-300, -50)], [(100, 400), (-40, -10)], [(0, 3000)], 2453),
    "extension_spring": ([(-60, 60), (100, 300)], [(100, 500), (0, 30)], [(0, 20), (20, 600)], 928),
}


def peak(x, poses=81):
    """Of the ends, then a force, or a stiffness and a free length. A misfit costs much."""
    angles = np.linspace(0, OPEN, poses)[:, None]
    foot, eye = x[0] + 1j * x[1], (x[2] + 1j * x[3]) * np.exp(1j * angles)
    span = np.abs(eye - foot)
    shortest, longest = span.min(0), span.max(0)
    misfit = np.maximum(longest - RATIO * shortest, 0)
    if len(x) == 5:
        push = x[4] * (1 + 0.3 * (longest - span) / (longest - shortest))
    else:
        push = x[4] * (x[5] - span)
        misfit += np.maximum(x[5] - shortest, 0) + np.maximum(longest - 2 * x[5], 0)
    left = WEIGHT * np.cos(angles) - push * (foot.conjugate() * eye).imag / span
    return np.abs(left).max(0) + WEIGHT * misfit


def ours(kind, ground, top):
    lid = kg.Builder().joint("A", "R", "ground", "lid", at=(0, 0), limits=(0, OPEN))
    lid, more = lid.link("lid", mass=12, com=(400, 0)).build(), {}
    if kind == "gas_strut":
        more = {"progression": 1.3}
    found = kg.place_spring(lid, kind, {"ground": ground, "lid": top}, length_ratio=RATIO, **more)
    (spring,) = found.springs
    sizes = [spring.force.force] if more else [spring.force.stiffness, spring.force.free_length]
    return [*np.ravel(spring.ends), *sizes]


def theirs(bounds, seed):
    options = {"vectorized": True, "updating": "deferred"}
    return differential_evolution(peak, bounds, seed=seed, **options).x


def timed(work, *arguments):
    start = time.process_time()
    found = work(*arguments)
    return time.process_time() - start, peak(np.array(found)[:, None], 2001)[0]


for kind, (ground, top, sizes, best) in CASES.items():
    own, left = timed(ours, kind, ground, top)
    other, others = np.median([timed(theirs, ground + top + sizes, seed) for seed in range(5)], 0)
    print(
        f"{kind}: {left:.0f} N·mm (target {1.02 * best:.0f}) in {own:.2f} s (target 2 s);"
        f" differential evolution, median of five: {others:.0f} N·mm in {other:.2f} s"
    )
