"""The public R → P step. The graph edit needs a pose, which the solver above it can supply."""

from __future__ import annotations

from collections.abc import Sequence

from kinegraph.model.mechanism import Mechanism
from kinegraph.solvers.starting import drawn_form
from kinegraph.structure import edits


def to_slider(
    mechanism: Mechanism, joint: str, link: str, axis: Sequence[float] | None = None
) -> Mechanism:
    """Turn a revolute ``joint`` into a prismatic one in which ``link`` slides.

    A binary link shrinks to a block: its mass and the new joint move to its other joint. The
    default guide is at right angles to the line from the pin to the centroid of the link's other
    joints, and is turned if that would leave the drawn pose singular. A mechanism by dimensions
    is assembled first. A spring that ends at the pin stays where it is. Limits, couplings and
    torsion springs at the pin have no meaning for a travel, and are refused.
    """
    return edits.to_slider(drawn_form(mechanism), joint, link, axis)
