"""Writing the design equation of a mechanism, in the plane or in space."""

from __future__ import annotations

from collections.abc import Sequence

from kinegraph.balancing.equation import tree as trees
from kinegraph.balancing.equation.equation import DesignEquation, planar_equation
from kinegraph.balancing.equation.spatial_loops import spatial_equation
from kinegraph.model.mechanism import geometry_of
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.solvers.starting import drawn_form


def design_equation(
    mechanism: MechanismLike, joint_space: Sequence[str] | None = None
) -> DesignEquation:
    """Write the equation from which a mechanism's balancing springs follow.

    Parameters
    ----------
    mechanism : Mechanism
        A planar mechanism or truss, or a mechanism in space. One given by dimensions is assembled
        first, and the equation's ``mechanism`` is that drawing.
    joint_space : sequence of str, optional
        The joints of a spanning tree; by default a shallowest one.

    Returns
    -------
    DesignEquation

    Raises
    ------
    InputError
        If the mechanism has no geometry, or the joints are not a spanning tree.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.design_equation(kg.example("four-bar"), ["A", "B", "D"]).J.tolist()
    [[1, 0, 0], [1, 1, 0], [0, 0, 1]]
    """
    mechanism = as_mechanism(mechanism)
    geometry_of(mechanism := drawn_form(mechanism))
    if mechanism.space == "spatial":
        equation = spatial_equation(mechanism)
        return equation if joint_space is None else equation.in_joint_space(joint_space)
    trees.positions(mechanism)
    if joint_space is None:
        return planar_equation(mechanism, trees.grow_tree(mechanism))
    return planar_equation(mechanism, trees.read_tree(mechanism, joint_space))
