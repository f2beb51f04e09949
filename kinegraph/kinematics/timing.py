"""Inputs that follow motion laws in time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from kinegraph._core.tolerances import DRAWING, ROOT
from kinegraph._core.types import FloatArray
from kinegraph.errors import InputError, warn
from kinegraph.kinematics.input_path import checked_count
from kinegraph.model import units, values
from kinegraph.model.measures import measure_name
from kinegraph.model.mechanism import Mechanism, measure_of
from kinegraph.model.motion_laws import in_units, is_segment, motion_law, read_law
from kinegraph.solvers.drive import Input, drive_of, single_drive


def timed_samples(
    mechanism: Mechanism, law: object, input: Input, steps: int
) -> tuple[FloatArray, dict[str, Any]]:
    """Even times, and the ``values``, ``speed`` and ``acceleration`` of a sweep at those.

    Segments set out from the mechanism's starting pose. A table gives the values themselves.
    """
    if not isinstance(law, Mapping):
        given = {single_drive(mechanism, input).inputs[0]: law}
    elif input is not None or not law:
        raise InputError("law: a mapping names the inputs that move; give one, and no `input`")
    else:
        given = {measure_name(name, "law"): rows for name, rows in law.items()}
    checked_count(values.integer(steps, "steps", 1) + 1, mechanism, "steps")
    times, found = np.zeros(0), {}
    for name, typed in given.items():
        place = f"law.{name}" if isinstance(law, Mapping) else "law"
        kinds = "time", units.at_joint("value", measure_of(mechanism, name, "law").slides)
        rows = in_units(read_law(typed, place), place, kinds, mechanism.length_unit)
        moves, segments = motion_law(rows, place), is_segment(rows[0])
        times = times if len(times) else np.linspace(moves.start, moves.end, steps + 1)
        if np.abs(times[[0, -1]] - [moves.start, moves.end]).max() > DRAWING * np.ptp(times):
            raise InputError(
                f"{place}: runs from {moves.start:g} to {moves.end:g} s, and the first law from"
                f" {times[0]:g} to {times[-1]:g} s; add a dwell to the shorter"
            )
        if segments and steps > 8 * len(rows):  # with fewer, only a few poses are wanted
            least = min((row[1] for row in rows if row[0] != "dwell"), default=np.inf)
            if (enough := np.ceil(8 * np.ptp(times) / least)) > steps:
                warn(f"{place}: a brief move falls between the samples; take {enough:.0f} steps")
        found[name] = lifts = moves(times)
        lifts[np.abs(lifts) < ROOT * np.abs(lifts).max(axis=1, keepdims=True)] = 0  # truly at rest
        lifts[0] += segments * drive_of(mechanism, tuple(given)).zero[name]
    keys = ("values", "speed", "acceleration")
    return times, {key: {name: x[k] for name, x in found.items()} for k, key in enumerate(keys)}
