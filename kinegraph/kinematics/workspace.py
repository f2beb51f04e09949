"""Where a point of the mechanism can get to."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np
from scipy.optimize import minimize

from kinegraph._core.columns import headed
from kinegraph._core.types import Arrays, FloatArray, array_field, frozen, rebuilt
from kinegraph.errors import InputError
from kinegraph.kinematics.sweeping import checked_count
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, geometry_of
from kinegraph.solvers.continuation.branch import SHOWN
from kinegraph.solvers.continuation.sampling import reduction, sample_motion, steps_for_a_turn
from kinegraph.solvers.continuation.start import checked_size
from kinegraph.solvers.drive import all_inputs
from kinegraph.solvers.loops.freedoms import freedoms_at
from kinegraph.solvers.loops.surface import Linear, Surface
from kinegraph.solvers.loops.system import System
from kinegraph.solvers.starting import starting_pose

WALKS = 16


@attrs.frozen(repr=False, eq=False)
class Workspace:
    """Sampled ``points`` with their ``inputs``, and polished extents, which may be infinite.

    ``reach`` is the least and greatest distance from ``center``; the rows of ``bounds`` are the
    least and greatest of each coordinate.
    """

    inputs: Arrays
    reach: tuple[float, float]
    points: FloatArray = array_field()
    center: FloatArray = array_field()
    bounds: FloatArray = array_field()

    __reduce__ = rebuilt

    def table(self) -> dict[str, FloatArray]:
        """Columns by heading, ready for ``pandas.DataFrame``: the inputs and the point."""
        return headed(self.inputs, dict(zip("xyz", self.points.T, strict=False)))

    def __repr__(self) -> str:
        near, far = self.reach
        return f"Workspace({len(self.points)} points, reach {near:.6g} to {far:.6g})"


def _least(surface: Surface, states: FloatArray, cost: Callable[[FloatArray], FloatArray]) -> float:
    """Go downhill over the closed poses from the best few of ``states``."""
    costs = cost(states)
    least, stride = float(costs.min()), 0.3 * reduction(surface)
    for state in states[np.argsort(costs)[[0, len(costs) // 200, len(costs) // 50]]]:
        for _ in range(40):
            here = surface.at(state)

            def moved(step: FloatArray, here: Linear = here) -> FloatArray:
                closed = surface.close(guess := here.state + step @ here.motions, here)
                return here.state if closed is None or np.abs(closed - guess).max() > 1 else closed

            def height(step: FloatArray) -> float:
                return float(cost(moved(step)[None])[0])

            box = [(-stride, stride)] * len(here.motions)
            best = minimize(
                height,
                np.zeros(len(box)),
                bounds=box,
                tol=1e-14,
            )
            state, least = moved(best.x), min(least, best.fun)
            if np.abs(state * surface.system.sliding).max() > SHOWN:
                return -math.inf if best.fun < cost(here.state[None])[0] - 1e-2 else least
            if np.abs(best.x).max() < 0.97 * stride:
                break
    return least


def workspace(
    mechanism: Mechanism, point: str, samples: int = 5000, *, center: Sequence[float] | None = None
) -> Workspace:
    """The places that a joint or named point reaches from the starting pose, by any inputs.

    There are at most ``samples`` points. ``center`` defaults to the first joint on the ground.
    """
    geometry = geometry_of(mechanism)
    values.choice(point, "point", "point", geometry.carriers)
    checked_count(values.integer(samples, "samples", 1), mechanism, "samples")
    ground = geometry.frames[str(mechanism.ground)]
    pivot = next(at for name, at in ground.items() if name in mechanism.joints)
    middle = np.array(pivot if center is None else values.vector(center, "center"))
    if len(middle) != mechanism.dimension:
        raise InputError(f"center: expected {mechanism.dimension} numbers")
    system = System(mechanism, all_inputs(mechanism), starting_pose(mechanism))
    regular, size = freedoms_at(checked_size(system), system.start).regular, mechanism.size
    surface = Surface(regular[0].system if regular else system)
    walks = 1 if len(surface.at(system.start).motions) == 1 else WALKS  # a curve needs just one
    steps = steps_for_a_turn(surface, max(200 * WALKS, samples // 2) // walks)
    states = sample_motion(system, WALKS, steps, 2 * SHOWN)

    def offsets(states: FloatArray) -> FloatArray:
        at = system.point(system.placed(states)[0], point)
        return np.asarray((system.origin + size * at)[:, : len(middle)] - middle) / size

    def extent(measure: Callable[[FloatArray], FloatArray]) -> tuple[float, float]:
        low = _least(surface, states, lambda each: measure(offsets(each)))
        return low, -_least(surface, states, lambda each: -measure(offsets(each)))

    near, far = (size * math.sqrt(max(0, x)) for x in extent(lambda at: (at**2).sum(axis=1)))
    bounds = np.array([extent(axis.__rmatmul__) for axis in np.eye(len(middle))]).T
    shown = states[:: math.ceil(len(states) / samples)]
    inputs = dict(zip(system.inputs, (shown[:, system.driven] * system.units).T, strict=True))
    points = middle + size * offsets(shown)
    return Workspace(frozen(inputs), (near, far), points, middle, middle + size * bounds)
