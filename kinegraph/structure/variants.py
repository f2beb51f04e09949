"""The mechanisms that one chain gives: by its choice of ground, and by sliders."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

from kinegraph.errors import InputError
from kinegraph.model import values
from kinegraph.model.mechanism import Mechanism
from kinegraph.model.result import MechanismLike, as_mechanism
from kinegraph.structure.canonical import canonical_key, canonise
from kinegraph.structure.edits import default_slider, to_slider
from kinegraph.structure.sliders import slider_sets, warn_of_kept_pins


def inversions(mechanism: MechanismLike) -> Iterator[Mechanism]:
    """The chain with each structurally different link as its ground.

    Parameters
    ----------
    mechanism : Mechanism
        A topology is enough.

    Returns
    -------
    iterator of Mechanism

    Raises
    ------
    InputError
        If the argument is not a mechanism.

    Examples
    --------
    >>> import kinegraph as kg
    >>> len(list(kg.inversions(kg.example("stephenson"))))
    3
    """
    mechanism = as_mechanism(mechanism)
    classes = canonise(mechanism, ground=None)[1].links
    return (mechanism.replace(ground=links[0]) for links in classes)


def slider_variants(
    mechanism: MechanismLike, max_sliders: int | None = None, *, distinct: bool = True
) -> Iterator[Mechanism]:
    """The mechanism itself, then with every valid set of pins made prismatic, fewest first.

    A pin that has limits, a coupling or a force on its angle stays a pin, with a warning.

    Parameters
    ----------
    mechanism : Mechanism
        A topology is enough.
    max_sliders : int, optional
        The most pins to change.
    distinct : bool
        Whether to keep only the first of those that differ by names alone.

    Returns
    -------
    iterator of Mechanism

    Raises
    ------
    InputError
        If it is not planar, or has joints other than R and P.

    Examples
    --------
    >>> import kinegraph as kg
    >>> len(list(kg.slider_variants(kg.example("four-bar"))))
    7
    """
    mechanism = as_mechanism(mechanism)
    if mechanism.space != "planar" or {p.type for p in mechanism.pairs} - {"R", "P"}:
        raise InputError("mechanism: sliders are listed for planar mechanisms of R and P joints")
    if max_sliders is not None:
        values.integer(max_sliders, "max_sliders")
    warn_of_kept_pins(mechanism, max_sliders)

    def variants() -> Iterator[Mechanism]:
        reached: dict[tuple[str, ...], Mechanism] = {(): mechanism}
        seen: set[Hashable] = set()
        for joints in slider_sets(mechanism, max_sliders):
            if joints:
                before = reached[joints[:-1]]
                reached[joints] = to_slider(before, joints[-1], default_slider(before, joints[-1]))
            if (key := canonical_key(reached[joints]) if distinct else joints) not in seen:
                seen.add(key)
                yield reached[joints]

    return variants()
