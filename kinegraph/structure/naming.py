"""What textbooks call a chain or a mechanism."""

from __future__ import annotations

from collections import Counter

from kinegraph.model.mechanism import Mechanism
from kinegraph.model.result import MechanismLike, as_mechanism

# The joints of one loop, from the ground round to the ground, in the direction that sorts first.
_FOUR_LINKS = {
    "RRRR": "four-bar",
    "PRRR": "slider-crank",
    "RPRR": "swinging block",
    "PRRP": "elliptic trammel",
    "PPRR": "Scotch yoke",
    "RPPR": "Oldham coupling",
    "PRPR": "Rapson's slide",
}


def link_assortment(mechanism: MechanismLike) -> dict[int, int]:
    """How many links are binary, ternary, and so on.

    Parameters
    ----------
    mechanism : Mechanism
        A chain, or any mechanism. Its ground counts as a link.

    Returns
    -------
    dict
        Joints per link → number of such links: what :func:`chains` takes as ``assortment``.

    Raises
    ------
    InputError
        If the argument is no mechanism.

    Examples
    --------
    >>> import kinegraph as kg
    >>> kg.link_assortment(kg.example("watt"))
    {2: 4, 3: 2}
    """
    mechanism = as_mechanism(mechanism)
    held = Counter(link for joint in mechanism.joints.values() for link in joint.links)
    return dict(sorted(Counter(held.values()).items()))


def textbook_name(mechanism: Mechanism) -> str | None:
    """The name of a planar four-link or six-link mechanism of pins and sliders; else None.

    A six-bar keeps the name of its inversion, whichever of its joints slide.
    """
    ground, joints = mechanism.ground, mechanism.joints.values()
    plain = all(joint.type in ("R", "P") and len(joint.links) == 2 for joint in joints)
    size = len(mechanism.links), len(joints)
    if not (ground and plain and mechanism.space == "planar" and size in ((4, 4), (6, 7))):
        return None
    near: dict[str, dict[str, str]] = {link: {} for link in mechanism.links}
    for pair in mechanism.pairs:
        near[pair.first][pair.second] = near[pair.second][pair.first] = pair.type
    degrees = sorted(map(len, near.values()))
    if degrees == [2] * 4:
        first, last = near[ground]
        (coupler,) = near[first].keys() - {ground}
        loop = near[ground][first] + near[first][coupler] + near[coupler][last] + near[last][ground]
        return _FOUR_LINKS.get(min(loop, loop[::-1]))
    triangle = any(near[pair.first].keys() & near[pair.second].keys() for pair in mechanism.pairs)
    if degrees != [2, 2, 2, 2, 3, 3] or triangle:
        return None
    one, other = ternary = [link for link in near if len(near[link]) == 3]
    if other in near[one]:
        return "Watt II" if ground in ternary else "Watt I"
    if ground in ternary:
        return "Stephenson III"
    return "Stephenson I" if near[ground].keys() == {one, other} else "Stephenson II"
