"""The pose that a mechanism starts from. A drawn one needs no solver, and loads none."""

from __future__ import annotations

from kinegraph.model.mechanism import Mechanism, checked, geometry_of, per_mechanism
from kinegraph.solvers.assembly import Assembly


@per_mechanism
def _assembled(mechanism: Mechanism) -> Assembly:
    from kinegraph.solvers.first_pose import first_pose  # slow to load

    return first_pose(mechanism)


def starting_pose(mechanism: Mechanism) -> Assembly | None:
    """The assembly that a motion starts from; None for the drawn pose."""
    return None if geometry_of(mechanism).drawn else _assembled(mechanism)


@per_mechanism
def _redrawn(mechanism: Mechanism) -> Mechanism:
    return _assembled(mechanism).mechanism


def drawn_form(mechanism: Mechanism) -> Mechanism:
    """A mechanism by dimensions, drawn at its starting pose; any other as it is."""
    return _redrawn(mechanism) if checked(mechanism).form == "dimensions" else mechanism
