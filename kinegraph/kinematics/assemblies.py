"""Every way of putting a mechanism together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from kinegraph.errors import InputError, Problem
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism, geometry_of, input_pair
from kinegraph.solvers.assembling import all_assemblies, completed_inputs, no_assembly
from kinegraph.solvers.assembly import Assembly
from kinegraph.solvers.drive import all_inputs


def assemblies(mechanism: Mechanism, at: Mapping[str, float] | None = None) -> tuple[Assembly, ...]:
    """All real assemblies of a planar truss, or of a mechanism with its inputs ``at`` values.

    Without ``at``, each input is held at zero. The assembly nearest to the joints' ``near``
    hints, or else to the drawn pose, comes first. Raises :class:`AssemblyError` if there is none.

    >>> import kinegraph as kg
    >>> len(assemblies(kg.example("truss5")))
    4
    """
    geometry_of(mechanism)
    if mechanism.space != "planar":
        cause = "all assemblies are listed for planar mechanisms only"
        hint = (
            "in space, sweep to the inputs' values, or search with circuits or inverse_kinematics"
        )
        raise InputError(Problem("mechanism", cause, "spatial assemblies", hint))
    if at is not None and not isinstance(at, Mapping):
        raise InputError(f"at: expected a mapping of inputs to values, got {type(at).__name__}")
    given = {name: values.number(value, f"at.{name}") for name, value in (at or {}).items()}
    given = given or dict.fromkeys(_default_inputs(mechanism), 0.0)
    if not (found := all_assemblies(mechanism, given)):
        raise no_assembly(given)
    return found


def _default_inputs(mechanism: Mechanism) -> Sequence[str]:
    """The named inputs; failing those, the ground joint that stops a one-freedom mechanism."""
    if mechanism.inputs:
        return mechanism.inputs
    found = all_inputs(mechanism) if mechanism.form == "drawn" else completed_inputs(mechanism)
    grounded = len(found) == 1 and mechanism.ground in input_pair(mechanism, found[0])[2:]
    return found if grounded else ()
