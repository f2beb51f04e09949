"""The public R → P step. The graph edit needs a pose, which the solver above it can supply."""

from __future__ import annotations

from collections.abc import Sequence

from kinegraph.model import units
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.solvers.starting import drawn_form
from kinegraph.structure import edits


def to_slider(
    mechanism: MechanismLike, joint: str, link: str, axis: Sequence[float] | None = None
) -> Mechanism:
    """Turn a pin into a slider.

    A binary link shrinks to a block: its mass and the new joint move to its other joint. A spring
    that ends at the pin stays where it is.

    Parameters
    ----------
    mechanism : Mechanism
        One given by dimensions is assembled first.
    joint : str
        The revolute joint that becomes prismatic.
    link : str
        Which of its links slides.
    axis : vector, optional
        The guide's direction. By default it is at right angles to the line from the pin to the
        centroid of the link's other joints, and is turned if that leaves the drawn pose singular.

    Returns
    -------
    Mechanism

    Raises
    ------
    InputError
        If the joint is not a pin of that link; or if it has limits, a coupling or a torsion spring,
        which have no meaning for a travel.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.to_slider(kg.example("four-bar"), "D", "rocker").joints["D"].type
    'P'
    """
    mechanism = as_mechanism(mechanism)
    axis = units.convert(axis, "axis", "length", mechanism.length_unit)
    return edits.to_slider(drawn_form(mechanism), joint, link, axis)
