"""The inputs of a derived mechanism that has several freedoms."""

from __future__ import annotations

import numpy as np

from kinegraph._core.tolerances import RANK_FOR_RATES
from kinegraph.model.mechanism import Mechanism, drivable, input_pair
from kinegraph.solvers.drive import starting_freedoms


def deciding_inputs(mechanism: Mechanism) -> list[str]:
    """One for each freedom at a regular drawn pose: those named already, then ground joints.

    A link that only cam pairs hold has no joint to drive, so links' angles come last.
    """
    pose = starting_freedoms(mechanism).here
    system, motions, chosen = pose.system, pose.motions, []
    joints = [*drivable(mechanism)]
    angles = [link for link in mechanism.links if link not in mechanism.joints]
    for name in sorted(joints, key=lambda name: name not in mechanism.inputs) + angles:
        if name in angles:
            rates = motions @ system.turning(name)
        else:
            rates = system.value(motions, pair := input_pair(mechanism, name))
            rates /= system.size if pair.slides else 1
        if np.linalg.norm(rates) > RANK_FOR_RATES:
            motions = np.linalg.svd(rates[None])[2][1:] @ motions
            chosen.append(name)
    return chosen
